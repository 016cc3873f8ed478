//! The measures that strata-replay takes on recorded and generated functions.

use anyhow::Result;
use strata_driver::map_in_parallel;
use strata_replay::corpus::{Entry, Set};
use strata_replay::hottest::{self, Grain, Order};
use strata_replay::losses::Totals;
use strata_replay::recording::{Part, Recording};
use strata_replay::summary::Trial;
use strata_replay::table::Table;
use strata_replay::target::Target;
use strata_replay::{cost, growth, phases, resources, scaling, techniques};
use strata_shapes::FAMILIES;

use crate::report::{Comparison, Report};
use crate::{Measure, Plan};

const HOTTEST_BLOCKS: usize = 20;

pub fn measure(plan: &Plan, report: &mut Report) -> Result<()> {
    let trial = Trial::new(plan.contenders[plan.featured], Target::X86_64);
    if plan.wants(Measure::Weighted) {
        weighted(plan, report)?;
    }
    if plan.wants(Measure::Hottest) {
        let mut tuning = plan.entries.clone();
        tuning.retain(|entry| entry.set == Set::Tuning);
        let list = hottest::list(trial, &tuning, Grain::Blocks, Order::Overhead, HOTTEST_BLOCKS);
        report.section("hottest blocks", list?);
    }
    if plan.wants(Measure::Phases) && trial.contender.effort().is_some() {
        report.section("time by phase", phases::table(trial, &plan.entries)?);
    }
    if plan.wants(Measure::Techniques) {
        report.section("techniques", techniques::table(trial.target, &plan.entries)?);
    }
    if plan.wants(Measure::Memory) {
        report.section("peak memory", resources::memory(trial, &plan.entries)?);
        report.section("reuse of buffers", resources::reuse(trial, &plan.entries)?);
    }
    if plan.wants(Measure::Threads) {
        report.section("two threads", resources::threads(trial, &plan.entries)?);
    }
    if plan.wants(Measure::Growth) {
        eprintln!("counting the allocator's instructions");
        let sizes = growth::USUAL_SIZES;
        let rows = map_in_parallel(FAMILIES, |family| growth::row(trial.contender, family, sizes))?;
        report.section("instruction growth", growth::table(sizes, rows));
    }
    if plan.wants(Measure::Scaling) {
        eprintln!("scaling");
        report.section("scaling", scaling::table(trial.contender, &Vec::from_iter(FAMILIES))?);
    }
    Ok(())
}

/// What Valgrind cannot tell: x86-64's jumps in edge blocks, and the other targets' overhead.
fn weighted(plan: &Plan, report: &mut Report) -> Result<()> {
    let programs = plan.entries.iter().filter(|entry| entry.runs() && entry.set != Set::Shapes);
    let programs: Vec<&Entry> = programs.collect();
    let mut coverage = Table::new(["target", "hot functions with the blocks of x86-64"]);
    for target in Target::ALL {
        let rows = map_in_parallel(&programs, |entry| weigh(plan, entry, target))?;
        let functions: usize = rows.iter().map(|(functions, _)| functions).sum();
        coverage.row([target.name(), &functions.to_string()]);
        let rows = programs.iter().zip(rows.iter().map(|(_, totals)| totals));
        if target == Target::X86_64 {
            let mut jumps = Comparison::new(plan, "per 1,000 instructions").pooled();
            for (entry, totals) in rows {
                let thousands = totals[0].instructions as f64 / 1e3;
                jumps.row(entry, totals.iter().map(|it| it.cost.jumps as f64 / thousands));
            }
            report.compare("executed jumps in edge blocks", jumps);
        } else {
            let mut overhead = Comparison::new(plan, "millions");
            for (entry, totals) in rows {
                overhead.row(entry, totals.iter().map(|it| it.cost.overhead() as f64 / 1e6));
            }
            report.compare(&format!("weighted overhead, {}", target.name()), overhead);
        }
    }
    report.section("counts carried over", coverage);
    Ok(())
}

/// How many hot functions `entry` has on `target`, and each contender's totals over them.
fn weigh(plan: &Plan, entry: &Entry, target: Target) -> Result<(usize, Vec<Totals>)> {
    let functions = Recording::new(entry, target, Part::Hot).load()?;
    let mut all = vec![Totals::default(); plan.contenders.len()];
    for (contender, totals) in plan.contenders.iter().zip(&mut all) {
        let mut runner = contender.start();
        for function in &functions {
            let output = runner.allocate(&function.capture)?;
            totals.add(function, &cost::block_costs(&function.capture, output, target));
        }
    }
    Ok((functions.len(), all))
}
