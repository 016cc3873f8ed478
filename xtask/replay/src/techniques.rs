//! What each technique contributes: the executed overhead with that one left out.

use anyhow::Result;
use strata_adapter::Allocator;
use strata_core::Techniques;
use upstream::Output;

use crate::contender::Contender;
use crate::corpus::{Entry, Set};
use crate::cost;
use crate::recording::{Part, Recorded, Recording};
use crate::table::{self, Figure, Table};
use crate::target::Target;

type Omit = fn(&mut Techniques);

const OMISSIONS: &[(&str, Omit)] = &[
    ("nothing", |_| {}),
    ("branch odds", |it| it.branch_odds = false),
    ("removal of redundant parameters", |it| it.redundant_parameters = false),
    ("next uses", |it| it.next_use = false),
    ("next uses round back edges", |it| it.next_use_in_loops = false),
    ("the price of stores at joins", |it| it.stores_at_joins = false),
    ("the price of callee-saves", |it| it.save_pricing = false),
    ("dynamic programming", |it| it.budget.steps_per_interval = 0),
    ("preferences", |it| it.preferences = false),
    ("cuts", |it| it.cuts = false),
    ("coalescing the costliest copies first", |it| it.costliest_first = false),
    ("copies between webs", |it| it.neighbours = false),
    ("hoisting out of edge blocks", |it| it.hoisting = false),
    ("placement of stores", |it| it.store_placement = false),
    ("coalescing of slots", |it| it.slot_coalescing = false),
];

/// A row for each technique of the default effort, with means over the programs.
pub fn table(target: Target, entries: &[Entry]) -> Result<Table> {
    let mut ratios = vec![Vec::new(); OMISSIONS.len()];
    let (mut allocator, mut output) = (Allocator::default(), Output::default());
    for entry in entries.iter().filter(|entry| entry.runs() && entry.set != Set::Shapes) {
        let functions = Recording::new(entry, target, Part::Hot).load()?;
        let overhead = |function: &Recorded, output: &Output| {
            let costs = cost::block_costs(&function.capture, output, target);
            cost::weighted(&costs, &function.counts).overhead()
        };
        let (mut backtracking, mut baseline) = (Contender::Backtracking.start(), 0);
        for function in &functions {
            baseline += overhead(function, backtracking.allocate(&function.capture)?);
        }
        for ((_, omit), ratios) in OMISSIONS.iter().zip(&mut ratios) {
            let (mut techniques, mut total) = (Techniques::default(), 0);
            omit(&mut techniques);
            allocator.set_techniques(techniques);
            for function in &functions {
                allocator.allocate(&function.capture, function.capture.env(), &mut output)?;
                total += overhead(function, &output);
            }
            ratios.push(total as f64 / baseline as f64);
        }
    }

    let means: Vec<f64> = ratios.into_iter().map(table::geometric_mean).collect();
    let mut table = Table::new(["left out", "executed overhead", "increase"]);
    for ((name, _), &mean) in OMISSIONS.iter().zip(&means) {
        let increase = Figure::Share(mean / means[0] - 1.0);
        table.row([name.to_string(), Figure::Ratio(mean).to_string(), increase.to_string()]);
    }
    Ok(table)
}
