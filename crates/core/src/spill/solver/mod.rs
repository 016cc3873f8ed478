//! Chooses which intervals of live ranges stay in registers.
//!
//! A [`Problem`] is a line of points, each with a capacity, and weighted intervals
//! that each cover an interval of them. The answer is a set of intervals of greatest
//! weight that overfills no point.
//!
//! The intervals fall into independent regions. Each is solved exactly by dynamic
//! programming if that fits a budget of steps, and by layered allocation if not.

mod exact;
mod layers;
mod stable_set;

use alloc::vec::Vec;

use crate::collections::{Buffer, select};
pub use crate::effort::Budget;
pub use exact::Exact;
pub use layers::Layers;
pub use stable_set::StableSet;

/// A stretch of one value's live range that is kept or spilled as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    /// The first point that it covers.
    pub start: u32,
    /// The point after the last that it covers.
    pub end: u32,
    /// What spilling it costs.
    pub weight: u32,
}

impl Interval {
    /// The points that it covers.
    #[inline]
    pub fn points(self) -> core::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    /// Whether it covers a point with no room, going by [`find_clearings`].
    #[inline]
    fn covers_full(self, clearings: &[u32]) -> bool {
        self.start < clearings[self.end as usize]
    }
}

/// Finds, for each point and for the end, where the run of points with `room` before it begins.
fn find_clearings(room: &[u32], clearings: &mut Buffer<u32>) {
    clearings.clear();
    clearings.push(0);
    let mut start = 0;
    clearings.extend((1..).zip(room).map(|(next, &room)| {
        start = select(room == 0, next, start);
        start
    }));
}

/// Intervals that compete for registers.
#[derive(Clone, Debug, Default)]
pub struct Problem {
    /// How many intervals each point can hold.
    pub capacities: Vec<u32>,
    /// The intervals, in any order.
    pub intervals: Vec<Interval>,
}

impl Problem {
    /// Removes every point and interval.
    pub fn clear(&mut self) {
        self.capacities.clear();
        self.intervals.clear();
    }

    /// Whether the intervals that `outcomes` keeps overfill no point.
    pub fn is_feasible(&self, outcomes: &[Outcome]) -> bool {
        let mut counts = alloc::vec![0i64; self.capacities.len() + 1];
        let kept = self.intervals.iter().zip(outcomes).filter(|(_, outcome)| outcome.is_kept());
        for (interval, _) in kept {
            counts[interval.start as usize] += 1;
            counts[interval.end as usize] -= 1;
        }
        let mut count = 0;
        counts.iter().zip(&self.capacities).all(|(change, &capacity)| {
            count += change;
            count <= capacity.into()
        })
    }
}

/// What was decided for an interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Kept: it covers no point.
    Free,
    /// Kept as part of this layer, counted from 0.
    Layer(u8),
    /// Kept by an exact solution.
    Exact,
    /// Spilled.
    Spilled,
}

impl Outcome {
    /// Whether the interval stays in a register.
    #[inline]
    pub fn is_kept(self) -> bool {
        self != Self::Spilled
    }
}

/// The solver and its buffers.
#[derive(Default)]
pub struct Solver {
    outcomes: Vec<Outcome>,
    /// The intervals that cover a point, in order of their ends.
    order: Buffer<u32>,
    clearings: Buffer<u32>,
    region: Problem,
    region_outcomes: Vec<Outcome>,
    exact: Exact,
    layers: Layers,
}

impl Solver {
    /// Decides each interval of `problem`.
    pub fn solve(&mut self, problem: &Problem, budget: Budget) -> &[Outcome] {
        self.set_aside(problem);
        self.solve_regions(problem, budget);
        &self.outcomes
    }

    fn solve_regions(&mut self, problem: &Problem, budget: Budget) {
        if !problem.intervals.is_sorted_by_key(|interval| interval.end) {
            self.order
                .sort_unstable_by_key(|&index| (problem.intervals[index as usize].end, index));
        }
        let mut end = self.order.len();
        while end > 0 {
            let start = self.load_region(problem, end);
            if !self.exact.solve(
                &self.region,
                (end - start) * budget.steps_per_interval,
                &mut self.region_outcomes,
            ) {
                self.layers.solve(&self.region, budget, &mut self.region_outcomes);
            }
            for (&index, &outcome) in self.order[start..end].iter().zip(&self.region_outcomes) {
                self.outcomes[index as usize] = outcome;
            }
            end = start;
        }
    }

    /// Decides the intervals that cover no point, or one with no room, and lists the others.
    fn set_aside(&mut self, problem: &Problem) {
        find_clearings(&problem.capacities, &mut self.clearings);
        self.order.clear();
        self.outcomes.clear();
        self.outcomes.extend((0..).zip(&problem.intervals).map(|(index, interval)| {
            let is_hopeless = interval.covers_full(&self.clearings);
            self.order.push_if(!is_hopeless & (interval.start < interval.end), index);
            if is_hopeless { Outcome::Spilled } else { Outcome::Free }
        }));
    }

    /// Loads the region whose intervals come just before `end` in the order, and returns where they start.
    fn load_region(&mut self, problem: &Problem, end: usize) -> usize {
        let interval = |position: usize| problem.intervals[self.order[position] as usize];
        let (mut start, mut points) = (end - 1, interval(end - 1).points());
        while start > 0 && interval(start - 1).end as usize > points.start {
            start -= 1;
            points.start = points.start.min(interval(start).start as usize);
        }
        let base = points.start as u32;
        self.region.clear();
        self.region.intervals.extend((start..end).map(interval).map(
            |Interval { start, end, weight }| Interval {
                start: start - base,
                end: end - base,
                weight,
            },
        ));
        self.region.capacities.extend(&problem.capacities[points]);
        start
    }
}
