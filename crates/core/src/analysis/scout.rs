//! Overlaps the cache misses of a pass over a huge function.
//!
//! A pass streams through its tables in block order, but an edge to a distant block costs it
//! several misses, one after another. A [`Scout`] goes ahead and only [`touch`]es the far ends of
//! the next such edges, in a loop so short that many misses are under way at once. It changes no
//! result, and in a function with no distant edge it does nothing.

use alloc::vec::Vec;

use crate::collections::{Index, Span};
use crate::model::Block;

/// Blocks that are further apart than this are distant.
const DISTANCE: usize = 2048;
/// The edges of a join with more than this many are no trouble: it stays in the cache, and they
/// are read in order.
const MOST_PREDECESSORS: usize = 16;
/// How many blocks are scouted at a time. What they touch must fit in the cache.
const BATCH: usize = 256;

/// Reads a few of `items`, which brings a short slice into the cache. A loop over them all
/// would wait for their count.
#[inline(always)]
pub fn touch<T: Copy>(items: &[T]) {
    let Some(last) = items.len().checked_sub(1) else { return };
    let reads = if size_of::<T>() > 8 { 4 } else { 2 };
    for read in 0..reads {
        core::hint::black_box(items[last * read / (reads - 1)]);
    }
}

/// The jumps between distant blocks, each as the end where a pass meets it and the far end.
#[derive(Default)]
pub(super) struct DistantJumps {
    pub by_source: Vec<(Block, Block)>,
    /// Those that go forwards.
    pub by_target: Vec<(Block, Block)>,
}

impl DistantJumps {
    /// `jumps` are in order of their sources, and `degree` counts a join's predecessors.
    pub fn find(&mut self, jumps: &[(Block, Block)], degree: impl Fn(Block) -> usize) {
        self.by_source.clear();
        self.by_target.clear();
        if jumps.last().is_none_or(|&(source, _)| source.index() < DISTANCE) {
            return;
        }
        self.by_source.extend(jumps.iter().filter(|&&(source, join)| {
            source.index().abs_diff(join.index()) > DISTANCE && degree(join) <= MOST_PREDECESSORS
        }));
        let forward = self.by_source.iter().filter(|(source, join)| source < join);
        self.by_target.extend(forward.map(|&(source, join)| (join, source)));
        self.by_target.sort_unstable();
    }
}

/// Runs ahead of one pass over the blocks, in either direction.
pub struct Scout<'a> {
    jumps: &'a [(Block, Block)],
    /// The blocks that need no more scouting.
    done: Span<Block>,
}

impl<'a> Scout<'a> {
    #[inline]
    pub(super) fn new(jumps: &'a [(Block, Block)]) -> Self {
        let end = if jumps.is_empty() { Block::NONE } else { Block::new(0) };
        Self { jumps, done: Span::new(Block::new(0), end) }
    }

    /// Makes sure that `visit` has seen the far ends of the edges of `block` and its neighbours.
    #[inline]
    pub fn precede(&mut self, block: Block, visit: impl Fn(Block)) {
        if !self.done.contains(block) {
            self.scout_batch(block, visit);
        }
    }

    #[cold]
    #[inline(never)]
    fn scout_batch(&mut self, block: Block, visit: impl Fn(Block)) {
        let start = block.index() / BATCH * BATCH;
        self.done = Span::new(Block::new(start), Block::new(start + BATCH));
        let first = self.jumps.partition_point(|&(near, _)| near < self.done.start);
        for &(_, far) in self.jumps[first..].iter().take_while(|&&(near, _)| near < self.done.end) {
            visit(far);
        }
    }
}
