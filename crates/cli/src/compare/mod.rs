//! `strata compare`: compiles each file with all three allocators.
//!
//! Counts are exact, so one round gives them; further rounds only better the times.
//! The results are gathered first, and then printed as a table or as JSON.

mod json;
mod table;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::Result;
use indicatif::ProgressBar;
use strata_cranelift::{Allocator, Options};
use strata_driver::{CompiledFunction, Compiler, Input, Stats};

use crate::flags::{EffortFlag, TargetFlag};
use crate::{output, progress};

/// The columns. Ratios are to the one at `BASELINE`.
const ALLOCATORS: [Allocator; 3] =
    [Allocator::Layered, Allocator::Backtracking, Allocator::SinglePass];
const LAYERED: usize = 0;
const BASELINE: usize = 1;
const SINGLE_PASS: usize = 2;

/// A time is the best of this many interleaved rounds, or of as many as begin within the budget.
const ROUNDS: usize = 5;
const ROUNDS_BUDGET: Duration = Duration::from_millis(500);

/// How many functions are listed among the best, and again among the worst.
const DIFFERENCES_LISTED: usize = 5;

/// Compare Strata with regalloc2's two allocators
#[derive(clap::Args)]
pub struct Args {
    /// CLIF, WebAssembly or capture files, folders of them, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    target: TargetFlag,
    #[command(flatten)]
    effort: EffortFlag,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// One row of the comparison.
struct Measure {
    label: &'static str,
    key: &'static str,
    value: fn(&Stats) -> Value,
}

#[derive(Clone, Copy)]
enum Value {
    Time(Duration),
    Count(u64),
}

#[rustfmt::skip]
const MEASURES: [Measure; 7] = [
    Measure { label: "allocator time", key: "allocator_seconds", value: |stats| Value::Time(stats.time) },
    Measure { label: "moves", key: "moves", value: |stats| Value::Count(stats.moves) },
    Measure { label: "loads", key: "loads", value: |stats| Value::Count(stats.loads) },
    Measure { label: "stores", key: "stores", value: |stats| Value::Count(stats.stores) },
    Measure { label: "callee-saves", key: "callee_saves", value: |stats| Value::Count(stats.callee_saves) },
    Measure { label: "frame size", key: "frame_size", value: |stats| Value::Count(stats.frame_size) },
    Measure { label: "code size", key: "code_size", value: |stats| Value::Count(stats.code_size) },
];

/// Each allocator's counts; `None` where one of regalloc2's failed.
type Columns = [Option<Stats>; ALLOCATORS.len()];

impl Measure {
    /// The ratio to the baseline, unless one side is missing or the baseline is zero.
    fn ratio(&self, columns: &Columns, column: usize) -> Option<f64> {
        let amount = |stats: Stats| match (self.value)(&stats) {
            Value::Time(time) => time.as_secs_f64(),
            Value::Count(count) => count as f64,
        };
        let (value, baseline) = (amount(columns[column]?), amount(columns[BASELINE]?));
        (baseline > 0.0).then(|| value / baseline)
    }
}

struct FileComparison {
    name: String,
    /// A capture has none.
    target: Option<String>,
    total: Columns,
    functions: Vec<FunctionComparison>,
    /// Why a column is missing.
    errors: [Option<String>; ALLOCATORS.len()],
}

struct FunctionComparison {
    name: String,
    index: usize,
    columns: Columns,
}

impl FunctionComparison {
    /// The instructions that Strata adds, less those that the baseline adds.
    fn difference(&self) -> i64 {
        match (self.columns[LAYERED], self.columns[BASELINE]) {
            (Some(ours), Some(theirs)) => ours.overhead() as i64 - theirs.overhead() as i64,
            _ => 0,
        }
    }
}

pub fn run(args: Args) -> Result<ExitCode> {
    let compilers = ALLOCATORS.map(|allocator| {
        let options = Options::new().allocator(allocator);
        Compiler::new(args.target.target.clone(), options.effort(args.effort.effort))
    });
    let mut status = ExitCode::SUCCESS;
    let mut files = Vec::new();
    let paths = Input::find(&args.paths)?;
    for (done, path) in paths.iter().enumerate() {
        let compared = Input::read(path).and_then(|input| {
            let steps = compilers[LAYERED].function_names(&input)?.len() * ALLOCATORS.len();
            let message = format!("{} ({} of {})", input.name, done + 1, paths.len());
            compare(&input, &compilers, &progress::bar(steps as u64, &message))
        });
        match compared {
            Ok(file) => files.push(file),
            Err(error) => {
                output::report(&error);
                status = ExitCode::FAILURE;
            }
        }
    }
    if files.is_empty() {
        return Ok(status);
    }
    let print = if args.json { json::print } else { table::print };
    output::print(|out| print(&files, out))?;
    Ok(status)
}

fn compare(
    input: &Input,
    compilers: &[Compiler; ALLOCATORS.len()],
    bar: &ProgressBar,
) -> Result<FileComparison> {
    let start = Instant::now();
    let compile = |compiler: &Compiler| {
        compiler.compile_observed(input, |name, _, _, _| bar.inc(name.is_some().into()))
    };
    // Strata's failure is the file's. Another allocator's only empties its column.
    let layered = compile(&compilers[LAYERED])?;
    let target = layered.triple().map(ToString::to_string);
    let names = layered.functions.clone();
    let results = [Ok(layered), compile(&compilers[BASELINE]), compile(&compilers[SINGLE_PASS])];

    let mut total = (results.each_ref()).map(|result| result.as_ref().ok().map(|it| it.total));
    for _ in (1..ROUNDS).take_while(|_| start.elapsed() < ROUNDS_BUDGET) {
        for (compiler, best) in compilers.iter().zip(&mut total) {
            if let Some(best) = best {
                best.time = best.time.min(compiler.compile(input)?.total.time);
            }
        }
    }

    let function = |(ordinal, function): (usize, CompiledFunction)| FunctionComparison {
        name: function.name,
        index: function.index,
        columns: (results.each_ref())
            .map(|result| result.as_ref().ok().map(|it| it.functions[ordinal].stats)),
    };
    Ok(FileComparison {
        name: input.name.clone(),
        target,
        total,
        functions: names.into_iter().enumerate().map(function).collect(),
        errors: results.map(|result| result.err().map(|error| format!("{error:#}"))),
    })
}

/// The sum over `files`. A column that is missing from one is missing from the sum.
fn sum(files: &[FileComparison]) -> Columns {
    std::array::from_fn(|column| {
        files.iter().try_fold(Stats::default(), |mut sum, file| {
            sum += file.total[column]?;
            Some(sum)
        })
    })
}

/// The functions where Strata gains most, then those where it loses most.
fn differences(files: &[FileComparison]) -> Vec<(&FileComparison, &FunctionComparison)> {
    let mut all: Vec<_> = (files.iter())
        .flat_map(|file| file.functions.iter().map(move |function| (file, function)))
        .collect();
    all.sort_by_key(|(_, function)| function.difference());
    let gains = all.partition_point(|(_, function)| function.difference() < 0);
    let losses = all.len() - all.partition_point(|(_, function)| function.difference() <= 0);
    all.drain(gains.min(DIFFERENCES_LISTED)..all.len() - losses.min(DIFFERENCES_LISTED));
    all
}
