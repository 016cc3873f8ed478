//! `strata study --whole`: every allocator against a lower bound on whole functions.
//!
//! A function that the bound or any allocator refuses is left out of every row.

use std::cmp::Reverse;
use std::io::{self, Write};
use std::time::Duration;

use serde_json::{Value as Json, json};
use strata_capture::Capture;
use strata_cranelift::Effort;
use strata_driver::catch_panic;
use strata_lab::study::ratio;
use strata_lab::whole::{Allocator, Comparison, Cost, Outcome};

use super::Name;
use super::table::{print_key, print_names};
use crate::output::count;

/// How many of the functions where Strata is furthest from the bound are listed.
const FURTHEST_LISTED: usize = 10;
const KINDS: [&str; 4] = ["moves", "loads", "stores", "saves"];

pub(super) struct Report {
    effort: Effort,
    compared: Vec<(Name, Comparison)>,
    /// Each with the reason.
    left_out: Vec<(Name, String)>,
}

/// A total over the functions that were compared.
struct Row {
    name: &'static str,
    cost: Cost,
    time: Duration,
}

/// A function in which Strata's cost is above the bound.
struct Distance<'a> {
    name: &'a Name,
    bound: u64,
    layered: u64,
    /// The allocator that did best there, and its cost.
    best: (&'static str, u64),
}

/// Compares the allocators on `capture`, or says why not. regalloc2's refuse by panicking.
pub(super) fn examine(capture: &Capture, effort: Effort) -> Result<Comparison, String> {
    let comparison = catch_panic(|| Comparison::new(capture, effort));
    comparison.map_err(|panic| format!("{panic:#}"))?.map_err(|refusal| refusal.to_string())
}

impl Report {
    pub fn new(effort: Effort, findings: Vec<(Name, Result<Comparison, String>)>) -> Self {
        let mut report = Self { effort, compared: Vec::new(), left_out: Vec::new() };
        for (name, finding) in findings {
            match finding {
                Ok(comparison) => report.compared.push((name, comparison)),
                Err(reason) => report.left_out.push((name, reason)),
            }
        }
        report
    }

    pub fn print_table(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}", count(self.compared.len() + self.left_out.len(), "function"))?;
        writeln!(out, "{} left out of every row", self.left_out.len())?;
        print_names(self.left_out.iter().map(|(name, reason)| format!("{name}: {reason}")), out)?;
        if self.compared.is_empty() {
            return Ok(());
        }
        let weak = self.weakly_bounded().count();
        writeln!(out, "{weak} with a weaker bound, as the budget ran out; it is still a bound")?;
        print_names(self.weakly_bounded().map(Name::to_string), out)?;

        writeln!(
            out,
            "\nMoves, loads, stores and saves, by estimated frequency, over the lower bound\n"
        )?;
        writeln!(out, "  algorithm        total    moves    loads   stores    saves       time")?;
        let bound = self.bound();
        for Row { name, cost, time } in [self.bound()].into_iter().chain(self.rows()) {
            write!(
                out,
                "  {name:13} {:8.3}",
                ratio(cost.total() as f64, bound.cost.total() as f64)
            )?;
            for kind in cost.kinds() {
                write!(
                    out,
                    " {:8.3}",
                    if kind == 0 { 0.0 } else { kind as f64 / bound.cost.total() as f64 }
                )?;
            }
            writeln!(out, " {:8.3} s", time.as_secs_f64())?;
        }

        let furthest = self.furthest();
        if !furthest.is_empty() {
            writeln!(out, "\nWhere Strata is furthest from the bound\n")?;
            writeln!(out, "       bound    layered       best  by            function")?;
        }
        for Distance { name, bound, layered, best: (by, best) } in furthest {
            writeln!(out, "  {bound:10} {layered:10} {best:10}  {by:13} {name}")?;
        }
        let key = Allocator::all(self.effort).map(Allocator::key);
        print_key(
            [(bound.name, "proved: no correct allocation costs less in total")]
                .into_iter()
                .chain(key),
            out,
        )
    }

    pub fn print_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let bound = self.bound().cost.total();
        let row = |Row { name, cost, time }| {
            let mut row = json!({
                "algorithm": name,
                "cost": cost.total(),
                "cost_ratio": ratio(cost.total() as f64, bound as f64),
                "seconds": time.as_secs_f64(),
            });
            KINDS.into_iter().zip(cost.kinds()).for_each(|(kind, cost)| row[kind] = cost.into());
            row
        };
        let left_out = self.left_out.iter().map(|(Name { file, function }, reason)| {
            json!({ "file": file, "function": function, "reason": reason })
        });
        let furthest =
            self.furthest().into_iter().map(|Distance { name, bound, layered, best }| {
                json!({
                    "file": name.file,
                    "function": name.function,
                    "bound": bound,
                    "cost": layered,
                    "best_algorithm": best.0,
                    "best_cost": best.1,
                })
            });
        let report = json!({
            "functions": self.compared.len() + self.left_out.len(),
            "left_out": self.left_out.len(),
            "left_out_functions": left_out.collect::<Json>(),
            "weakly_bounded_functions": self.weakly_bounded().map(Name::json).collect::<Json>(),
            "bound": row(self.bound()),
            "whole": self.rows().map(row).collect::<Json>(),
            "furthest": furthest.collect::<Json>(),
        });
        writeln!(out, "{report:#}")
    }

    fn weakly_bounded(&self) -> impl Iterator<Item = &Name> {
        self.compared.iter().filter(|(_, it)| !it.bound.is_converged).map(|(name, _)| name)
    }

    fn bound(&self) -> Row {
        self.row("bound", |it| Outcome { cost: it.bound.cost, time: it.bound_time })
    }

    fn rows(&self) -> impl Iterator<Item = Row> {
        let allocators = Allocator::all(self.effort).into_iter().enumerate();
        allocators.map(|(index, allocator)| self.row(allocator.name(), |it| it.outcomes[index].1))
    }

    fn row(&self, name: &'static str, outcome: impl Fn(&Comparison) -> Outcome) -> Row {
        let outcomes = || self.compared.iter().map(|(_, comparison)| outcome(comparison));
        Row {
            name,
            cost: outcomes().map(|it| it.cost).sum(),
            time: outcomes().map(|it| it.time).sum(),
        }
    }

    /// By the difference, since a ratio would bring up the functions that cost next to nothing.
    fn furthest(&self) -> Vec<Distance<'_>> {
        let distances = self.compared.iter().filter_map(|(name, comparison)| {
            let costs =
                comparison.outcomes.iter().map(|(allocator, it)| (*allocator, it.cost.total()));
            let (_, layered) = costs.clone().find(|it| it.0 == Allocator::Layered(self.effort))?;
            let (by, best) =
                costs.min_by_key(|it| (it.1, it.0 != Allocator::Layered(self.effort)))?;
            let bound = comparison.bound.cost.total();
            (layered > bound).then_some(Distance { name, bound, layered, best: (by.name(), best) })
        });
        let mut distances: Vec<_> = distances.collect();
        distances.sort_by_key(|it| Reverse(it.layered - it.bound));
        distances.truncate(FURTHEST_LISTED);
        distances
    }
}
