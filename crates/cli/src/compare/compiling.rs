//! The figures that take only compiling.
//!
//! Counts are exact, so one round gives them; further rounds only better the times.

use std::time::{Duration, Instant};

use anyhow::Result;
use indicatif::ProgressBar;
use strata_driver::{Compiled, CompiledFunction, Compiler, Input};
use strata_explain::{Frequencies, WeightedEdits};

use super::measures::{ALLOCATORS, BASELINE, Column, LAYERED, SINGLE_PASS};
use super::results::{FileComparison, FunctionComparison};

/// A time is the best of this many interleaved rounds, or of as many as begin within the budget.
const ROUNDS: usize = 5;
const ROUNDS_BUDGET: Duration = Duration::from_millis(500);

/// Each allocator's code; `None` where one of regalloc2's failed.
pub type Builds = [Option<Compiled>; ALLOCATORS.len()];

/// With `weigh`, the edits are also weighted by estimated frequency.
pub fn compare(
    input: &Input,
    compilers: &[Compiler; ALLOCATORS.len()],
    weigh: bool,
    bar: &ProgressBar,
) -> Result<(FileComparison, Builds)> {
    let start = Instant::now();
    // Every allocator is given the same functions in the same order.
    let mut frequencies: Vec<Option<Frequencies>> = Vec::new();
    let mut compile = |compiler: &Compiler| -> Result<(Compiled, Column)> {
        let (mut weighted, mut seen) = (WeightedEdits::default(), 0);
        let compiled = compiler.compile_observed(input, |name, function, env, output| {
            bar.inc(name.is_some().into());
            if weigh && seen == frequencies.len() {
                frequencies.push(Frequencies::estimate(function, env).ok());
            }
            if let Some(Some(frequencies)) = frequencies.get(seen) {
                weighted += frequencies.weigh(output, env);
            }
            seen += 1;
        })?;
        let (stats, weighted) = (compiled.total, weigh.then_some(weighted));
        Ok((compiled, Column { stats, weighted, ..Column::default() }))
    };
    // Strata's failure is the file's. Another allocator's only empties its column.
    let layered = compile(&compilers[LAYERED])?;
    let target = layered.0.triple().map(ToString::to_string);
    let names = layered.0.functions.clone();
    let results = [Ok(layered), compile(&compilers[BASELINE]), compile(&compilers[SINGLE_PASS])];
    let errors = results.each_ref().map(|it| it.as_ref().err().map(|error| format!("{error:#}")));
    let mut total = results.each_ref().map(|result| result.as_ref().ok().map(|it| it.1));
    let builds = results.map(|result| result.ok().map(|it| it.0));

    for _ in (1..ROUNDS).take_while(|_| start.elapsed() < ROUNDS_BUDGET) {
        for (compiler, column) in compilers.iter().zip(&mut total) {
            if let Some(Column { stats: best, .. }) = column {
                best.time = best.time.min(compiler.compile(input)?.total.time);
            }
        }
    }

    let function = |(ordinal, function): (usize, CompiledFunction)| FunctionComparison {
        name: function.name,
        index: function.index,
        columns: builds.each_ref().map(|build| {
            Some(Column { stats: build.as_ref()?.functions[ordinal].stats, ..Column::default() })
        }),
    };
    let functions = names.into_iter().enumerate().map(function).collect();
    let name = input.name.clone();
    Ok((FileComparison { name, target, total, functions, errors, exit_status: None }, builds))
}
