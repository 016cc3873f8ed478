//! The measures that strata-replay takes on recorded and generated functions.

use anyhow::Result;
use strata_replay::corpus::{Entry, Set};
use strata_replay::cost::Cost;
use strata_replay::hottest::{self, Grain, Order};
use strata_replay::recording::{Part, Recorded};
use strata_replay::summary::Trial;
use strata_replay::table::Table;
use strata_replay::target::Target;
use strata_replay::{cost, phases, resources, scaling, techniques};

use crate::report::{Comparison, Report};
use crate::{Measure, Plan};

const HOTTEST_BLOCKS: usize = 20;
/// A block is on a shape's hot path if it runs in at least one turn in this many.
const HOT_ONE_IN: u64 = 1000;
/// A shape with fewer turns has no loop, and tests only the allocator's speed.
const LEAST_TURNS: u64 = 100_000;

pub fn measure(plan: &Plan, report: &mut Report) -> Result<()> {
    let trial = Trial::new(plan.contenders[plan.featured], Target::X86_64);
    let of =
        |set| -> Vec<Entry> { plan.entries.iter().filter(|it| it.set == set).cloned().collect() };
    if plan.wants(Measure::Aarch64) {
        aarch64(plan, report)?;
    }
    if plan.wants(Measure::Hottest) {
        let list =
            hottest::list(trial, &of(Set::Tuning), Grain::Blocks, Order::Overhead, HOTTEST_BLOCKS);
        report.section("hottest blocks", list?);
    }
    if plan.wants(Measure::Shapes) {
        report.section("shapes", shapes(trial, &of(Set::Shapes))?);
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
    if plan.wants(Measure::Scaling) {
        eprintln!("scaling");
        let families: Vec<_> = strata_shapes::FAMILIES.iter().collect();
        report.section("scaling", scaling::table(trial.contender, &families)?);
    }
    Ok(())
}

/// aarch64's loads, stores and moves, weighted by the counts from x86-64.
fn aarch64(plan: &Plan, report: &mut Report) -> Result<()> {
    let mut comparison = Comparison::new(plan, "millions");
    let (mut hot, mut carried) = (0, 0);
    for entry in plan.entries.iter().filter(|entry| entry.runs()) {
        let trial = |target| Trial::new(plan.contenders[0], target);
        let functions = trial(Target::Aarch64).load(entry, Part::Hot)?;
        hot += trial(Target::X86_64).load(entry, Part::Hot)?.len();
        carried += functions.len();
        let mut totals = vec![Cost::default(); plan.contenders.len()];
        for (contender, total) in plan.contenders.iter().zip(&mut totals) {
            let mut runner = contender.start();
            for Recorded { capture, counts } in &functions {
                let costs = cost::block_costs(capture, runner.allocate(capture)?, Target::Aarch64);
                *total += cost::weighted(&costs, counts);
            }
        }
        comparison.row(entry, totals.iter().map(|total| total.overhead() as f64 / 1e6));
    }
    report.compare("weighted overhead, aarch64", comparison);
    let coverage =
        format!("{carried} of the {hot} hot functions have the same blocks on both targets.\n");
    report.section("counts carried to aarch64", coverage);
    Ok(())
}

/// What one turn along each shape's hot path costs.
fn shapes(trial: Trial, entries: &[Entry]) -> Result<Table> {
    let mut table = Table::new(["shape", "hot path, each turn", "(bt)", "slots", "(bt)"]);
    for entry in entries {
        let functions = trial.load(entry, Part::Hot)?;
        let turns =
            functions.iter().flat_map(|function| &function.counts).max().copied().unwrap_or(0);
        if turns < LEAST_TURNS {
            continue;
        }
        let [ours, theirs] = trial.outcomes(&functions)?.map(|outcomes| {
            let blocks = (outcomes.iter().zip(&functions))
                .flat_map(|(outcome, function)| outcome.blocks.iter().zip(&function.counts));
            let hot = blocks.filter(|&(_, &count)| count * HOT_ONE_IN >= turns);
            let cost: Cost = hot.map(|(&cost, &count)| cost * count).sum();
            let slots: u64 = outcomes.iter().map(|outcome| outcome.slots).sum();
            (cost.describe(turns), slots.to_string())
        });
        table.row([entry.name.clone(), ours.0, theirs.0, ours.1, theirs.1]);
    }
    Ok(table)
}
