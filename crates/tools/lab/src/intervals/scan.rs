//! Scans from left to right that spill one interval whenever one too many is live.
//! They differ in which.

use std::cmp::Reverse;

use strata_core::spill::solver::Interval;

use super::by_start;
use crate::{Spills, Variable};

/// BLS takes an interval to be as cheap as the cheapest if it weighs at most this many times more.
const CLOSE_ENOUGH: f64 = 1.5;

/// Belady's rule: spills the interval that ends last. No answer spills fewer intervals
/// (theorem 1 of Bouchez, Darte and Rastello).
pub fn furthest_first(intervals: &[Interval], registers: usize) -> Spills {
    scan(intervals, registers, |interval, _| Reverse(interval.end))
}

/// LS: spills the cheapest interval.
pub fn linear_scan(intervals: &[Interval], registers: usize) -> Spills {
    scan(intervals, registers, |interval, _| interval.weight)
}

/// BLS: of the intervals that are nearly the cheapest, spills the one that ends last.
pub fn belady_linear_scan(intervals: &[Interval], registers: usize) -> Spills {
    scan(intervals, registers, |interval, least| {
        let is_dear = f64::from(interval.weight) > f64::from(least) * CLOSE_ENOUGH;
        (is_dear, Reverse(interval.end), interval.weight)
    })
}

/// Spills the live interval of least `rank`, which is also told the least weight among them.
fn scan<R: Ord>(
    intervals: &[Interval],
    registers: usize,
    rank: impl Fn(Interval, u32) -> R,
) -> Spills {
    let mut spills = vec![false; intervals.len()];
    let mut live: Vec<Variable> = Vec::new();
    for variable in by_start(intervals) {
        live.retain(|&other| !spills[other] && intervals[other].end > intervals[variable].start);
        live.push(variable);
        if live.len() > registers {
            let least = live.iter().map(|&it| intervals[it].weight).min().unwrap_or(0);
            let victim = live.iter().min_by_key(|&&it| rank(intervals[it], least));
            spills[*victim.unwrap_or(&variable)] = true;
        }
    }
    spills
}
