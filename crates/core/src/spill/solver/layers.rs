//! Layered allocation with the degree bias and the fixed point (BFPL).
//!
//! Every interval starts in memory. A layer is a maximum-weight stable set of the
//! intervals that still fit, and takes one register at each point that it covers.
//! Ties go to the intervals with the most neighbours. Layers are stacked until no
//! interval fits, so no spill is useless: each spilled interval covers a full point.

use alloc::vec::Vec;

use super::{Budget, Exact, Interval, Outcome, Problem, StableSet, find_clearings};
use crate::collections::Buffer;

/// The algorithm's buffers.
#[derive(Default)]
pub struct Layers {
    /// The capacity that the layers so far leave at each point.
    room: Buffer<u32>,
    /// The undecided intervals, in order of their ends.
    candidates: Buffer<u32>,
    biased: Buffer<u64>,
    /// For each point, how many intervals start before it and how many end by it.
    counts: Buffer<(u32, u32)>,
    clearings: Buffer<u32>,
    stable_set: StableSet,
    thick: ThickLayer,
}

impl Layers {
    /// Decides each interval of `problem`, none of which may be empty.
    pub fn solve(&mut self, problem: &Problem, budget: Budget, outcomes: &mut Vec<Outcome>) {
        let intervals = &problem.intervals[..];
        outcomes.clear();
        outcomes.resize(intervals.len(), Outcome::Spilled);
        self.room.refill(problem.capacities.iter().copied());
        self.candidates.refill(0..intervals.len() as u32);
        self.candidates.sort_unstable_by_key(|&index| (intervals[index as usize].end, index));
        self.bias(problem);

        let mut layer = 0u8;
        while self.discard_decided(intervals, outcomes) {
            let room = &mut self.room;
            let is_thick =
                budget.thickness > 1 && self.thick.solve(intervals, &self.candidates, room, budget);
            let mut keep = |index: u32| {
                outcomes[index as usize] = Outcome::Layer(layer);
                room[intervals[index as usize].points()].iter_mut().for_each(|room| *room -= 1);
            };
            if is_thick {
                self.thick.kept(&self.candidates).for_each(&mut keep);
            } else {
                let weight = |index: u32| self.biased[index as usize];
                self.stable_set.find(intervals, &self.candidates, weight, keep);
            }
            layer = layer.saturating_add(1);
        }
    }

    /// Scales the weights so that an interval's degree breaks ties and nothing else.
    fn bias(&mut self, problem: &Problem) {
        self.counts.reset(problem.capacities.len() + 1, (0, 0));
        for interval in &problem.intervals {
            self.counts[interval.start as usize + 1].0 += 1;
            self.counts[interval.end as usize].1 += 1;
        }
        for point in 1..self.counts.len() {
            self.counts[point].0 += self.counts[point - 1].0;
            self.counts[point].1 += self.counts[point - 1].1;
        }
        // Capped so that the total of any layer fits in 64 bits.
        let scale = (problem.intervals.len() as u64).min(1 << 8) + 1;
        self.biased.refill(problem.intervals.iter().map(|interval| {
            let degree =
                self.counts[interval.end as usize].0 - self.counts[interval.start as usize].1;
            u64::from(interval.weight) * scale + u64::from(degree).min(scale - 1)
        }));
    }

    /// Drops the candidates that are kept or cover a full point, and tells whether any is left.
    fn discard_decided(&mut self, intervals: &[Interval], outcomes: &[Outcome]) -> bool {
        find_clearings(&self.room, &mut self.clearings);
        self.candidates.retain(|&index| {
            !outcomes[index as usize].is_kept()
                && !intervals[index as usize].covers_full(&self.clearings)
        });
        !self.candidates.is_empty()
    }
}

/// A layer of several registers, solved exactly.
#[derive(Default)]
struct ThickLayer {
    problem: Problem,
    outcomes: Vec<Outcome>,
    exact: Exact,
}

impl ThickLayer {
    /// Tells whether the budget sufficed for a layer that keeps something.
    fn solve(
        &mut self,
        intervals: &[Interval],
        candidates: &[u32],
        room: &[u32],
        budget: Budget,
    ) -> bool {
        self.problem.clear();
        self.problem.capacities.extend(room.iter().map(|&room| room.min(budget.thickness)));
        self.problem.intervals.extend(candidates.iter().map(|&index| intervals[index as usize]));
        self.exact.solve(
            &self.problem,
            candidates.len() * budget.steps_per_interval,
            &mut self.outcomes,
        ) && self.kept(candidates).next().is_some()
    }

    fn kept(&self, candidates: &[u32]) -> impl Iterator<Item = u32> {
        let decided = candidates.iter().zip(&self.outcomes);
        decided.filter(|(_, outcome)| outcome.is_kept()).map(|(&index, _)| index)
    }
}
