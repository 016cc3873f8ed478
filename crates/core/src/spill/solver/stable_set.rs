//! Maximum-weight stable sets of intervals: one layer, or one register's worth.
//!
//! This is Frank's algorithm with the order of end points as the elimination
//! order. No graph is built: what a piece's earlier neighbours take off its weight
//! is the growth of the best total between its start and its end.

use alloc::vec::Vec;

use super::Piece;
use crate::collections::push_if;

/// A longer piece seldom outweighs all that it covers.
const NEARBY: u32 = 1024;

/// The algorithm's buffers.
#[derive(Default)]
pub struct StableSet {
    /// For each point, the best weight of pieces that end at or before it.
    best: Vec<u64>,
    /// The candidates whose weight stayed positive, in order.
    marked: Vec<u32>,
}

impl StableSet {
    /// Finds disjoint pieces of greatest total `weight` among `candidates`, which
    /// index non-empty `pieces` in order of their ends. Calls `choose` with each,
    /// last first, and returns the total.
    pub fn find(
        &mut self,
        pieces: &[Piece],
        candidates: &[u32],
        weight: impl Fn(u32) -> u64,
        mut choose: impl FnMut(u32),
    ) -> u64 {
        self.best.clear();
        self.marked.clear();
        let mut total = 0;
        for &candidate in candidates {
            let piece = pieces[candidate as usize];
            self.best.resize(piece.end as usize, total);
            // The best weight only grows, so a nearer point gives a bound that is in the cache.
            let nearer = piece.start.max(piece.end.saturating_sub(NEARBY));
            let mut with = self.best[nearer as usize] + weight(candidate);
            if (nearer > piece.start) & (with > total) {
                with = self.best[piece.start as usize] + weight(candidate);
            }
            push_if(&mut self.marked, with > total, candidate);
            total = total.max(with);
        }
        let mut limit = u32::MAX;
        for &candidate in self.marked.iter().rev() {
            let piece = pieces[candidate as usize];
            if piece.end <= limit {
                limit = piece.start;
                choose(candidate);
            }
        }
        total
    }
}

#[test]
fn a_long_piece_is_chosen_only_if_it_outweighs_all_that_it_covers() {
    let (start, end) = (500, 3 * NEARBY);
    for (weight, is_chosen) in [(1, false), (end - start - 1, false), (end - start + 1, true)] {
        let short = (0..end).map(|start| Piece { start, end: start + 1, weight: 1 });
        let pieces: Vec<Piece> = short.chain([Piece { start, end, weight }]).collect();
        let (candidates, mut chosen): (Vec<u32>, Vec<u32>) = ((0..=end).collect(), Vec::new());
        let weight = |index: u32| pieces[index as usize].weight.into();
        let total =
            StableSet::default().find(&pieces, &candidates, weight, |index| chosen.push(index));
        assert_eq!(total, u64::from(end) + u64::from(is_chosen));
        assert_eq!(chosen.contains(&end), is_chosen);
    }
}
