//! The optimum, by dynamic programming on the spilled intervals.
//!
//! The points are visited in order. A state is the set of spilled intervals that
//! cover the current point, with the least cost of reaching it. Where a state
//! spills too few, it branches on one more interval. Only an interval that no other beats
//! in both end and weight is worth trying, which keeps the states few: with equal
//! weights this is Belady's furthest-first rule.

use alloc::vec::Vec;
use core::cmp::Reverse;

use super::{Interval, Outcome, Problem};
use crate::collections::{Buffer, Index, LinkedLists, index};

index!(Point, "point");

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct State {
    /// One bit for each spilled interval that covers the current point.
    spilled: u64,
    cost: u64,
    last_choice: u32,
}

/// An interval that covers the current point.
#[derive(Clone, Copy)]
struct Active {
    end: u32,
    weight: u32,
    index: u32,
    bit: u64,
}

/// The algorithm's buffers.
#[derive(Default)]
pub struct Exact {
    order: Buffer<u32>,
    /// The intervals that start at each point.
    starting: LinkedLists<Point, u32>,
    /// Furthest end first, then least weight.
    active: Buffer<Active>,
    states: Buffer<State>,
    branched: Buffer<State>,
    /// A spilled interval, and the choice before it.
    choices: Buffer<(u32, u32)>,
}

impl Exact {
    /// Decides each interval of `problem`, none of which may be empty. Returns false,
    /// with `outcomes` undefined, if that takes more than `steps` steps or more
    /// than 64 intervals cover one point. Intervals that all cover the same points need no steps.
    pub fn solve(&mut self, problem: &Problem, steps: usize, outcomes: &mut Vec<Outcome>) -> bool {
        let intervals = &problem.intervals[..];
        outcomes.clear();
        outcomes.resize(intervals.len(), Outcome::Exact);
        if intervals.iter().all(|interval| interval.points() == (0..problem.capacities.len())) {
            self.spill_lightest(problem, outcomes);
            return true;
        }
        let Some(mut choice) = self.search(problem, steps) else {
            return false;
        };
        while let Some(&(interval, earlier)) = self.choices.get(choice as usize) {
            outcomes[interval as usize] = Outcome::Spilled;
            choice = earlier;
        }
        true
    }

    /// Solves a `problem` whose intervals all cover every point, as those over a single call do.
    fn spill_lightest(&mut self, problem: &Problem, outcomes: &mut [Outcome]) {
        let (intervals, capacity) = (&problem.intervals, problem.capacities.iter().min());
        let excess = intervals.len().saturating_sub(capacity.map_or(0, |&least| least as usize));
        self.order.refill(0..intervals.len() as u32);
        if excess < intervals.len() {
            let weight = |&index: &u32| (intervals[index as usize].weight, index);
            self.order.select_nth_unstable_by_key(excess, weight);
        }
        for &index in &self.order[..excess] {
            outcomes[index as usize] = Outcome::Spilled;
        }
    }

    /// Returns the last choice of the cheapest state.
    fn search(&mut self, problem: &Problem, mut steps: usize) -> Option<u32> {
        if steps == 0 {
            return None;
        }
        self.starting.reset(problem.capacities.len());
        for (index, interval) in (0..).zip(&problem.intervals) {
            self.starting.push(Point::new(interval.start as usize), index);
        }
        self.active.clear();
        self.choices.clear();
        self.states.clear();
        self.states.push(State { spilled: 0, cost: 0, last_choice: NONE });
        let mut bits_in_use = 0u64;
        for (point, &capacity) in (0..).zip(&problem.capacities) {
            while let Some(ended) = self.active.pop_if(|active| active.end <= point) {
                bits_in_use &= !ended.bit;
            }
            self.states.iter_mut().for_each(|state| state.spilled &= bits_in_use);
            for index in self.starting.iter(Point::new(point as usize)) {
                let Interval { end, weight, .. } = problem.intervals[index as usize];
                let bit = 1u64.checked_shl(bits_in_use.trailing_ones())?;
                bits_in_use |= bit;
                activate(&mut self.active, Active { end, weight, index, bit });
            }
            let excess = (self.active.len() as u32).saturating_sub(capacity);
            loop {
                self.states.sort_unstable();
                self.states.dedup_by_key(|state| state.spilled);
                steps = steps.checked_sub(self.states.len())?;
                if !self.branch(excess) {
                    break;
                }
            }
        }
        self.states.iter().min_by_key(|state| state.cost).map(|state| state.last_choice)
    }

    /// Spills one more interval in each state that has the fewest, if that is under `excess`.
    fn branch(&mut self, excess: u32) -> bool {
        let fewest = self.states.iter().map(|state| state.spilled.count_ones()).min();
        let Some(fewest) = fewest.filter(|&fewest| fewest < excess) else {
            return false;
        };
        self.branched.clear();
        for &state in &self.states {
            if state.spilled.count_ones() > fewest {
                self.branched.push(state);
                continue;
            }
            let mut lightest = u64::MAX;
            for interval in &self.active {
                if state.spilled & interval.bit == 0 && u64::from(interval.weight) < lightest {
                    lightest = interval.weight.into();
                    self.branched.push(State {
                        spilled: state.spilled | interval.bit,
                        cost: state.cost + lightest,
                        last_choice: self.choices.len() as u32,
                    });
                    self.choices.push((interval.index, state.last_choice));
                }
            }
        }
        core::mem::swap(&mut self.states, &mut self.branched);
        true
    }
}

/// Inserts `interval` in its place among the `active`.
#[inline]
fn activate(active: &mut Buffer<Active>, interval: Active) {
    let mut place = active.len();
    active.push(interval);
    while let Some(&other) = active[..place].last()
        && (Reverse(other.end), other.weight) > (Reverse(interval.end), interval.weight)
    {
        active[place] = other;
        place -= 1;
    }
    active[place] = interval;
}
