//! One layer as thick as the capacities, filled greedily.
//!
//! The pieces are taken by weight for their length, and each is kept if it covers no full
//! point. So no spill is useless. A piece is tested against 64 points at a time, which
//! would be quadratic on a problem of any length.

use alloc::vec::Vec;

use super::{Outcome, Piece, Problem};

/// Added to each length, since a short piece is seldom in another's way.
const LENGTH_BIAS: u32 = 3;

#[derive(Default)]
pub(super) struct Greedy {
    /// Each candidate's rank above its index.
    keys: Vec<u64>,
    room: Vec<u32>,
    /// One bit for each point with no room.
    full: Vec<u64>,
}

impl Greedy {
    pub const MOST_POINTS: usize = 4096;

    /// Decides the `candidates`, each of which covers some point, and none with no capacity.
    pub fn solve(&mut self, problem: &Problem, candidates: &[u32], outcomes: &mut [Outcome]) {
        self.room.clone_from(&problem.capacities);
        self.keys.clear();
        self.keys.extend(candidates.iter().map(|&index| {
            let Piece { start, end, weight } = problem.pieces[index as usize];
            u64::from(!(weight / (end - start + LENGTH_BIAS))) << 32 | u64::from(index)
        }));
        self.keys.sort_unstable();
        self.full.clear();
        self.full.resize(self.room.len().div_ceil(64), 0);
        for index in self.keys.iter().map(|&key| key as u32 as usize) {
            let points = problem.pieces[index].points();
            if any_set(&self.full, points.start, points.end - 1) {
                outcomes[index] = Outcome::Spilled;
                continue;
            }
            outcomes[index] = Outcome::Layer(0);
            for (point, room) in points.clone().zip(&mut self.room[points]) {
                *room -= 1;
                self.full[point / 64] |= u64::from(*room == 0) << (point % 64);
            }
        }
    }
}

/// Whether any bit from `first` to `last` is set.
#[inline]
fn any_set(bits: &[u64], first: usize, last: usize) -> bool {
    let (from_first, to_last) = (u64::MAX << (first % 64), u64::MAX >> (63 - last % 64));
    match &bits[first / 64..=last / 64] {
        [head, middle @ .., tail] => {
            (head & from_first) | (tail & to_last) != 0 || middle.iter().any(|&word| word != 0)
        }
        only => only[0] & from_first & to_last != 0,
    }
}
