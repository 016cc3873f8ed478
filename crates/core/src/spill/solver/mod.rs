//! Chooses which pieces of live ranges stay in registers.
//!
//! A [`Problem`] is a line of points, each with a capacity, and weighted pieces
//! that each cover an interval of them. The answer is a set of pieces of greatest
//! weight that overfills no point.
//!
//! Only overfull points matter, and a piece that covers none is kept for free.
//! What is left falls into independent regions. Each is solved exactly by dynamic
//! programming if that fits a budget of steps, and by layered allocation if not.

mod exact;
mod layers;
mod stable_set;

use alloc::vec::Vec;

pub use exact::Exact;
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
        let mut counts = Vec::new();
        let kept = self
            .pieces
            .iter()
            .zip(outcomes)
            .filter(|(_, outcome)| outcome.is_kept());
        count_cover(
            &mut counts,
            self.capacities.len(),
            kept.map(|(&piece, _)| piece),
        );
        counts
            .iter()
            .zip(&self.capacities)
            .all(|(count, capacity)| count <= capacity)
    }
}

/// What was decided for a piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Kept: there was room for it and all its rivals.
    Free,
    /// Kept as part of this layer, counted from 0.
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
}

/// The solver and its buffers.
#[derive(Default)]
pub struct Solver {
    outcomes: Vec<Outcome>,
    /// For each point, how many overfull points come before it.
    ranks: Vec<u32>,
    overfull: Vec<u32>,
    /// The pieces that cover an overfull point, over those points only, with their indices.
    contested: Vec<(Piece, u32)>,
    region: Problem,
    region_outcomes: Vec<Outcome>,
    exact: Exact,
    layers: Layers,
}

impl Solver {
    /// Decides each piece of `problem`.
    pub fn solve(&mut self, problem: &Problem, budget: Budget) -> &[Outcome] {
        self.outcomes.clear();
        self.outcomes.resize(problem.pieces.len(), Outcome::Free);
        self.find_contested(problem);
        let mut first = 0;
        while first < self.contested.len() {
            let count = self.load_region(first);
            let steps = count * budget.steps_per_piece;
            if !self
                .exact
                .solve(&self.region, steps, &mut self.region_outcomes)
            {
                self.layers
                    .solve(&self.region, budget, &mut self.region_outcomes);
            }
            for (&(_, index), &outcome) in self.contested[first..].iter().zip(&self.region_outcomes)
            {
                self.outcomes[index as usize] = outcome;
            }
            first += count;
        }
        debug_assert!(problem.is_feasible(&self.outcomes));
        &self.outcomes
    }

    fn find_contested(&mut self, problem: &Problem) {
        count_cover(
            &mut self.ranks,
            problem.capacities.len(),
            problem.pieces.iter().copied(),
        );
        self.overfull.clear();
        self.contested.clear();
        for (rank, &capacity) in self.ranks.iter_mut().zip(&problem.capacities) {
            if core::mem::replace(rank, self.overfull.len() as u32) > capacity {
                self.overfull.push(capacity);
            }
        }
        if self.overfull.is_empty() {
            return;
        }
        self.ranks[problem.capacities.len()] = self.overfull.len() as u32;
        for (index, piece) in problem.pieces.iter().enumerate() {
            let (start, end) = (
                self.ranks[piece.start as usize],
                self.ranks[piece.end as usize],
            );
            if start < end {
                self.contested.push((
                    Piece {
                        start,
                        end,
                        weight: piece.weight,
                    },
                    index as u32,
                ));
            }
        }
        self.contested
            .sort_unstable_by_key(|&(piece, index)| (piece.start, index));
    }

    /// Loads the region that begins with contested piece `first`, and returns its size.
    fn load_region(&mut self, first: usize) -> usize {
        let Piece {
            start: base,
            end: mut limit,
            ..
        } = self.contested[first].0;
        self.region.clear();
        for &(piece, _) in &self.contested[first..] {
            if piece.start >= limit {
                break;
            }
            limit = limit.max(piece.end);
            self.region.pieces.push(Piece {
                start: piece.start - base,
                end: piece.end - base,
                ..piece
            });
        }
        self.region
            .capacities
            .extend(&self.overfull[base as usize..limit as usize]);
        self.region.pieces.len()
    }
}

/// Sets `counts[point]` to how many of `pieces` cover it, with one spare entry at the end.
fn count_cover(counts: &mut Vec<u32>, points: usize, pieces: impl Iterator<Item = Piece>) {
    counts.clear();
    counts.resize(points + 1, 0);
    for piece in pieces {
        counts[piece.start as usize] = counts[piece.start as usize].wrapping_add(1);
        counts[piece.end as usize] = counts[piece.end as usize].wrapping_sub(1);
    }
    let mut total = 0u32;
    for count in counts {
        total = total.wrapping_add(*count);
        *count = total;
    }
}
