//! Algorithms for a line of points, where every live range is an interval.
//!
//! They work on the core's own [`Interval`]s; interval `n` is variable `n`. Layers and
//! an exact dynamic program for the same problems are in
//! [`strata_core::spill::solver`].

mod flow;
mod scan;

use strata_core::spill::solver::Interval;

pub use flow::weighted_optimum;
pub use scan::{belady_linear_scan, furthest_first, linear_scan};

use crate::{Colouring, Spills, Variable};

/// Colours `intervals` with as many colours as cover the fullest point: by rising
/// start, each takes a colour that an earlier one has given back, if there is any.
pub fn colour(intervals: &[Interval]) -> Colouring {
    // An empty interval meets no other, so any colour suits it.
    let mut colours = vec![Some(0); intervals.len()];
    let mut busy_until: Vec<u32> = Vec::new();
    for variable in by_start(intervals) {
        let Interval { start, end, .. } = intervals[variable];
        let colour = busy_until.iter().take_while(|&&until| until > start).count();
        busy_until.resize(busy_until.len().max(colour + 1), 0);
        busy_until[colour] = end;
        colours[variable] = Some(colour);
    }
    Colouring(colours)
}

/// The cheapest spills that lower Maxlive by one (theorem 3.8 of Bouchez, Darte and
/// Rastello): a cover of the fullest points, by dynamic programming from left to right.
pub fn incremental_optimum(intervals: &[Interval]) -> Spills {
    let mut covering =
        vec![Vec::new(); intervals.iter().map(|it| it.end as usize).max().unwrap_or(0)];
    for variable in Variable::all(intervals.len()) {
        intervals[variable].points().for_each(|point| covering[point].push(variable));
    }
    let maxlive = covering.iter().map(Vec::len).max().unwrap_or(0);

    // For each count of points, the cost of covering those and the last interval chosen.
    let mut best: Vec<(u64, Option<Variable>)> = vec![(0, None)];
    for (point, candidates) in covering.iter().enumerate() {
        let ending_with = |&variable: &Variable| {
            let Interval { start, weight, .. } = intervals[variable];
            (best[start as usize].0 + u64::from(weight), Some(variable))
        };
        let cheapest = candidates.iter().map(ending_with).min();
        best.push(cheapest.filter(|_| candidates.len() == maxlive).unwrap_or(best[point]));
    }
    let mut spills = vec![false; intervals.len()];
    let mut covered = covering.len();
    while let (_, Some(variable)) = best[covered] {
        spills[variable] = true;
        covered = intervals[variable].start as usize;
    }
    spills
}

/// The intervals that cover some point, by rising start.
fn by_start(intervals: &[Interval]) -> Vec<Variable> {
    let mut order: Vec<Variable> = Variable::all(intervals.len()).collect();
    order.retain(|&variable| !intervals[variable].points().is_empty());
    order.sort_by_key(|&variable| intervals[variable].start);
    order
}
