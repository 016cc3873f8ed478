//! One layer as thick as the capacities, filled greedily.
//!
//! The pieces are taken by weight for their length, and each is kept if it covers no full
//! point. So no spill is useless. The full points are one word, which limits the problem.

use alloc::vec::Vec;

use super::{Outcome, Piece, Problem};

/// Added to each length, since a short piece is seldom in another's way.
const LENGTH_BIAS: u32 = 3;

#[derive(Default)]
pub(super) struct Greedy {
    /// Each candidate's rank above its index.
    keys: Vec<u64>,
    room: Vec<u32>,
}

impl Greedy {
    pub const MOST_POINTS: usize = 64;

    /// Decides the `candidates`, each of which covers some point, and none with no capacity.
    pub fn solve(&mut self, problem: &Problem, candidates: &[u32], outcomes: &mut [Outcome]) {
        self.room.clone_from(&problem.capacities);
        self.keys.clear();
        self.keys.extend(candidates.iter().map(|&index| {
            let Piece { start, end, weight } = problem.pieces[index as usize];
            u64::from(!(weight / (end - start + LENGTH_BIAS))) << 32 | u64::from(index)
        }));
        self.keys.sort_unstable();
        let mut full = 0u64;
        for index in self.keys.iter().map(|&key| key as u32 as usize) {
            let points = problem.pieces[index].points();
            if (full >> points.start) << (Self::MOST_POINTS - points.len()) != 0 {
                outcomes[index] = Outcome::Spilled;
                continue;
            }
            outcomes[index] = Outcome::Layer(0);
            for point in points {
                self.room[point] -= 1;
                full |= u64::from(self.room[point] == 0) << point;
            }
        }
    }
}
