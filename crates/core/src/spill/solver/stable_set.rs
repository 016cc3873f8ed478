//! Maximum-weight stable sets of intervals: one layer, or one register's worth.
//!
//! This is Frank's algorithm with the order of end points as the elimination
//! order. No graph is built: what an interval's earlier neighbours take off its weight
//! is the growth of the best total between its start and its end.

use super::Interval;
use crate::collections::Buffer;

/// The algorithm's buffers.
#[derive(Default)]
pub struct StableSet {
    /// For each point, the best weight of intervals that end at or before it.
    best: Buffer<u64>,
    /// The candidates whose weight stayed positive, in order.
    marked: Buffer<u32>,
}

impl StableSet {
    /// Finds disjoint intervals of greatest total `weight` among `candidates`, which
    /// index non-empty `intervals` in order of their ends. Calls `choose` with each,
    /// last first, and returns the total.
    pub fn find(
        &mut self,
        intervals: &[Interval],
        candidates: &[u32],
        weight: impl Fn(u32) -> u64,
        mut choose: impl FnMut(u32),
    ) -> u64 {
        self.best.clear();
        self.marked.clear();
        let mut total = 0;
        for &candidate in candidates {
            let interval = intervals[candidate as usize];
            self.best.resize(interval.end as usize, total);
            let with = self.best[interval.start as usize] + weight(candidate);
            self.marked.push_if(with > total, candidate);
            total = total.max(with);
        }
        let mut limit = u32::MAX;
        for &candidate in self.marked.iter().rev() {
            let interval = intervals[candidate as usize];
            if interval.end <= limit {
                limit = interval.start;
                choose(candidate);
            }
        }
        total
    }
}
