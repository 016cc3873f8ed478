//! Chooses which pieces of live ranges stay in registers.
//!
//! A [`Problem`] is a line of points, each with a capacity, and weighted pieces
//! that each cover an interval of them. The answer is a set of pieces of greatest
//! weight that overfills no point.
//!
//! The pieces fall into independent regions. Each is solved exactly by dynamic
//! programming if that fits a budget of steps, and by layered allocation if not. At
//! the least effort all but a huge problem goes to [`greedy`] instead.

mod exact;
mod greedy;
mod layers;
mod stable_set;

use alloc::vec::Vec;

use crate::collections::{push_if, select};
pub use exact::Exact;
use greedy::Greedy;
pub use layers::Layers;
pub use stable_set::StableSet;

/// A stretch of one value's live range that is kept or spilled as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece {
    /// The first point that it covers.
    pub start: u32,
    /// The point after the last that it covers.
    pub end: u32,
    /// What spilling it costs.
    pub weight: u32,
}

impl Piece {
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
fn find_clearings(room: &[u32], clearings: &mut Vec<u32>) {
    clearings.clear();
    clearings.push(0);
    let mut start = 0;
    clearings.extend((1..).zip(room).map(|(next, &room)| {
        start = select(room == 0, next, start);
        start
    }));
}

/// Pieces that compete for registers.
#[derive(Clone, Debug, Default)]
pub struct Problem {
    /// How many pieces each point can hold.
    pub capacities: Vec<u32>,
    /// The pieces, in any order.
    pub pieces: Vec<Piece>,
}

impl Problem {
    /// Removes every point and piece.
    pub fn clear(&mut self) {
        self.capacities.clear();
        self.pieces.clear();
    }

    /// Whether the pieces that `outcomes` keeps overfill no point.
    pub fn is_feasible(&self, outcomes: &[Outcome]) -> bool {
        let mut counts = alloc::vec![0i64; self.capacities.len() + 1];
        let kept = self.pieces.iter().zip(outcomes).filter(|(_, outcome)| outcome.is_kept());
        for (piece, _) in kept {
            counts[piece.start as usize] += 1;
            counts[piece.end as usize] -= 1;
        }
        let mut count = 0;
        counts.iter().zip(&self.capacities).all(|(change, &capacity)| {
            count += change;
            count <= capacity.into()
        })
    }
}

/// What was decided for a piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Kept: it covers no point.
    Free,
    /// Kept as part of this layer, counted from 0. A greedy answer is one thick layer.
    Layer(u8),
    /// Kept by an exact solution.
    Exact,
    /// Spilled.
    Spilled,
}

impl Outcome {
    /// Whether the piece stays in a register.
    #[inline]
    pub fn is_kept(self) -> bool {
        self != Self::Spilled
    }
}

/// How much work a region may take.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// The steps of dynamic programming allowed for each piece.
    pub steps_per_piece: usize,
    /// How many registers one layer fills.
    pub thickness: u32,
    /// Whether all but huge problems are solved greedily instead.
    pub is_greedy: bool,
}

impl Budget {
    /// The budget for a block that runs this often. Hot blocks are few, and worth more.
    pub(crate) fn at(self, frequency: f32) -> Self {
        Self {
            steps_per_piece: self.steps_per_piece * if frequency >= 0.5 { 6 } else { 1 },
            ..self
        }
    }
}

/// The solver and its buffers.
#[derive(Default)]
pub struct Solver {
    outcomes: Vec<Outcome>,
    /// The pieces that cover a point, in order of their ends.
    order: Vec<u32>,
    clearings: Vec<u32>,
    greedy: Greedy,
    region: Problem,
    region_outcomes: Vec<Outcome>,
    exact: Exact,
    layers: Layers,
}

impl Solver {
    /// Decides each piece of `problem`.
    pub fn solve(&mut self, problem: &Problem, budget: Budget) -> &[Outcome] {
        self.set_aside(problem);
        if budget.is_greedy && problem.capacities.len() <= Greedy::MOST_POINTS {
            self.greedy.solve(problem, &self.order, &mut self.outcomes);
        } else {
            self.solve_regions(problem, budget);
        }
        debug_assert!(problem.is_feasible(&self.outcomes));
        &self.outcomes
    }

    fn solve_regions(&mut self, problem: &Problem, budget: Budget) {
        if !problem.pieces.is_sorted_by_key(|piece| piece.end) {
            self.order.sort_unstable_by_key(|&index| (problem.pieces[index as usize].end, index));
        }
        let mut end = self.order.len();
        while end > 0 {
            let start = self.load_region(problem, end);
            if !self.exact.solve(
                &self.region,
                (end - start) * budget.steps_per_piece,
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

    /// Decides the pieces that cover no point, or one with no room, and lists the others.
    fn set_aside(&mut self, problem: &Problem) {
        find_clearings(&problem.capacities, &mut self.clearings);
        self.order.clear();
        self.outcomes.clear();
        self.outcomes.extend((0..).zip(&problem.pieces).map(|(index, piece)| {
            let is_hopeless = piece.covers_full(&self.clearings);
            push_if(&mut self.order, !is_hopeless & (piece.start < piece.end), index);
            if is_hopeless { Outcome::Spilled } else { Outcome::Free }
        }));
    }

    /// Loads the region whose pieces come just before `end` in the order, and returns where they start.
    fn load_region(&mut self, problem: &Problem, end: usize) -> usize {
        let piece = |position: usize| problem.pieces[self.order[position] as usize];
        let (mut start, mut points) = (end - 1, piece(end - 1).points());
        while start > 0 && piece(start - 1).end as usize > points.start {
            start -= 1;
            points.start = points.start.min(piece(start).start as usize);
        }
        let base = points.start as u32;
        self.region.clear();
        self.region.pieces.extend((start..end).map(piece).map(|Piece { start, end, weight }| {
            Piece { start: start - base, end: end - base, weight }
        }));
        self.region.capacities.extend(&problem.capacities[points]);
        start
    }
}
