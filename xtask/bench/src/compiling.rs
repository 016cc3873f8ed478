//! Allocator time, and the check of whole modules.
//!
//! The contenders take turns on one thread, and each function keeps its best time.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use strata_driver::{Compiler, map_in_parallel};
use strata_replay::corpus::{Entry, Set};
use strata_replay::summary::BySize;
use strata_replay::target::Target;

use crate::module::Module;
use crate::report::{Comparison, Report};
use crate::{Plan, engine};

const LEAST_ROUNDS: usize = 3;
const MOST_ROUNDS: usize = 10;
/// No round beyond the least starts after a module has had this long.
const PATIENCE: Duration = Duration::from_secs(4);

/// One function, with its best time under each compiler.
#[derive(Clone)]
struct Measured {
    instructions: usize,
    times: Vec<Duration>,
}

pub fn measure(plan: &Plan, target: Target, report: &mut Report) -> Result<()> {
    let mut options: Vec<_> = plan.contenders.iter().map(|&it| engine::options(it)).collect();
    let columns = options.len();
    // The verifier knows no target, so one is enough.
    let verifies = target == Target::X86_64;
    options.extend(verifies.then(|| options[plan.featured].clone().verify(true)));
    let compilers = options.into_iter().map(|options| engine::compiler_with(target, options));
    let compilers = compilers.collect::<Result<Vec<_>>>()?;

    let mut time = Comparison::new(plan, "ms");
    let mut verified = Comparison::of(&plan.featured_pair(), "ms");
    let mut by_size = BySize::new(&plan.contenders);
    for entry in plan.entries.iter().filter(|entry| entry.set != Set::Shapes) {
        eprintln!("timing {} for {}", entry.name, target.name());
        let functions = functions(plan, entry, &compilers)?;
        functions.iter().for_each(|it| by_size.add(it.instructions, &it.times[..columns]));
        let total = |column: usize| {
            functions.iter().map(|it| it.times[column]).sum::<Duration>().as_secs_f64() * 1e3
        };
        time.row(entry, (0..columns).map(total));
        if verifies {
            verified.row(entry, [0, columns].into_iter().map(total));
        }
    }
    let target = target.name();
    report.compare(&format!("allocator time, {target}"), time);
    report.section(&format!("allocator time by size of function, {target}"), by_size.table());
    if verifies {
        report.compare(&format!("allocator time with the verifier, {target}"), verified);
    }
    Ok(())
}

/// Compiles the chosen functions of `entry` with each compiler by turns.
fn functions(plan: &Plan, entry: &Entry, compilers: &[Compiler]) -> Result<Vec<Measured>> {
    let module = Module::open(entry)?;
    let kept = if plan.whole { module.all() } else { module.sample() };
    let input = module.only(&kept)?;
    let unmeasured = Measured { instructions: 0, times: vec![Duration::MAX; compilers.len()] };
    let mut functions = vec![unmeasured; kept.len()];

    let start = Instant::now();
    let goes_on = |&round: &usize| round < LEAST_ROUNDS || start.elapsed() < PATIENCE;
    for _ in (0..MOST_ROUNDS).take_while(goes_on) {
        for (column, compiler) in compilers.iter().enumerate() {
            let mut sizes = Vec::new();
            let mut compiled = compiler.compile_observed(&input, |name, function, _, _| {
                if name.is_some_and(|name| kept.contains(&name.index)) {
                    sizes.push(function.num_insts());
                }
            })?;
            compiled.functions.retain(|function| kept.contains(&function.index));
            for ((measured, new), size) in functions.iter_mut().zip(compiled.functions).zip(sizes) {
                measured.instructions = size;
                measured.times[column] = measured.times[column].min(new.stats.time);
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
