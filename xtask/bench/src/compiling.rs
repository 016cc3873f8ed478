//! The measures that only compile: allocator time, code size and frame size.
//!
//! The contenders take turns on one thread, and each function keeps its best time.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use strata_driver::{Stats, map_in_parallel};
use strata_replay::corpus::{Entry, Set};
use strata_replay::summary::BySize;
use strata_replay::target::Target;

use crate::module::Module;
use crate::report::{Comparison, Report};
use crate::{Plan, engine};

const LEAST_ROUNDS: usize = 3;
const MOST_ROUNDS: usize = 10;
/// No round beyond the least starts after a module has had this long.
const PATIENCE: Duration = Duration::from_secs(5);

/// One function under each contender, with its best time.
#[derive(Clone)]
struct Measured {
    instructions: usize,
    stats: Vec<Stats>,
}

pub fn measure(plan: &Plan, target: Target, report: &mut Report) -> Result<()> {
    let mut time = Comparison::new(plan, "ms");
    let mut code = Comparison::new(plan, "KB");
    let mut frames = Comparison::new(plan, "KB");
    let mut by_size = BySize::new(&plan.contenders);
    for entry in plan.entries.iter().filter(|entry| entry.set != Set::Shapes) {
        eprintln!("compiling {} for {}", entry.name, target.name());
        let mut totals = vec![Stats::default(); plan.contenders.len()];
        for Measured { instructions, stats } in functions(plan, entry, target)? {
            by_size.add(instructions, &stats.iter().map(|one| one.time).collect::<Vec<_>>());
            totals.iter_mut().zip(stats).for_each(|(total, one)| *total += one);
        }
        time.row(entry, totals.iter().map(|total| total.time.as_secs_f64() * 1e3));
        code.row(entry, totals.iter().map(|total| total.code_size as f64 / 1e3));
        frames.row(entry, totals.iter().map(|total| total.frame_size as f64 / 1e3));
    }
    let target = target.name();
    report.compare(&format!("allocator time, {target}"), time);
    report.section(&format!("allocator time by size of function, {target}"), by_size.table());
    report.compare(&format!("code size, {target}"), code);
    report.compare(&format!("frame size, {target}"), frames);
    Ok(())
}

/// Compiles the chosen functions of `entry` with each contender by turns.
fn functions(plan: &Plan, entry: &Entry, target: Target) -> Result<Vec<Measured>> {
    let module = Module::open(entry)?;
    let kept = if plan.whole { module.all() } else { module.sample() };
    let input = module.only(&kept)?;
    let mut functions = vec![Measured { instructions: 0, stats: Vec::new() }; kept.len()];

    let start = Instant::now();
    let goes_on = |&round: &usize| round < LEAST_ROUNDS || start.elapsed() < PATIENCE;
    for _ in (0..MOST_ROUNDS).take_while(goes_on) {
        for (column, &contender) in plan.contenders.iter().enumerate() {
            let mut sizes = Vec::new();
            let compiler = engine::compiler(target, contender)?;
            let mut compiled = compiler.compile_observed(&input, |name, function, _, _| {
                if name.is_some_and(|name| kept.contains(&name.index)) {
                    sizes.push(function.num_insts());
                }
            })?;
            compiled.functions.retain(|function| kept.contains(&function.index));
            for ((measured, new), size) in functions.iter_mut().zip(compiled.functions).zip(sizes) {
                measured.instructions = size;
                match measured.stats.get_mut(column) {
                    Some(best) => best.time = best.time.min(new.stats.time),
                    None => measured.stats.push(new.stats),
                }
            }
        }
    }
    Ok(functions)
}

/// Compiles whole modules for both targets, with the verifier and regalloc2's checker on.
pub fn check(plan: &Plan) -> Result<()> {
    let mut ours = plan.contenders.clone();
    ours.retain(|contender| contender.effort().is_some());
    ensure!(!ours.is_empty(), "only Strata is checked, and --allocators names none of its efforts");
    for entry in &plan.entries {
        let module = Module::open(entry)?;
        let functions = module.all();
        let input = module.only(&functions)?;
        for &contender in &ours {
            map_in_parallel(&Target::TUNED, |&target| {
                engine::compiler(target, contender)?.check(true).compile(&input).map(drop)
            })?;
            println!(
                "{}, {contender}: {} functions pass on both targets",
                entry.name,
                functions.len()
            );
        }
    }
    Ok(())
}

#[test]
fn a_check_of_no_effort_of_strata_does_not_pass() {
    use strata_replay::contender::Contender;

    let contenders = vec![Contender::Backtracking, Contender::SinglePass];
    let plan =
        Plan { entries: Vec::new(), measures: Vec::new(), contenders, featured: 1, whole: false };
    assert!(check(&plan).is_err());
}
