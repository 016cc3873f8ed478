//! Overlaps the cache misses of a pass over a huge function.
//!
//! A pass streams through its tables in order, but an edge to a distant block, or a use of a distant
//! value, costs it several misses, one after another. A scout goes ahead and only [`touch`]es the
//! far ends of the next few, in a loop so short that many misses are under way at once. It changes
//! no result, and in a function of ordinary size it does nothing.

use alloc::vec::Vec;

use crate::collections::{Index, Span};
use crate::model::{Block, Code, Step, Value};

/// Blocks that are further apart than this are distant.
const DISTANCE: usize = 2048;
/// The edges of a join with more than this many are no trouble: it stays in the cache, and they
/// are read in order.
const MOST_PREDECESSORS: usize = 16;
/// A table of up to this many items stays in the cache.
const CACHED: usize = 1 << 16;
/// How many blocks or steps are scouted at a time. What they touch must fit in the cache.
const BATCH: usize = 256;
/// Past every block, step and value.
const BEYOND_ALL: usize = 1 << 31;

/// Makes sure that `word` is read, which brings its line into the cache. That costs a store,
/// and the processor runs only so many stores ahead, so nothing wider is touched.
#[inline(always)]
pub fn touch<W: Copy>(word: W) {
    const { assert!(size_of::<W>() <= size_of::<u64>()) };
    core::hint::black_box(word);
}

/// Touches a `word` of a few `items`, which covers a short slice. A loop over them all would
/// wait for their count.
#[inline(always)]
pub fn touch_few<T, W: Copy>(items: &[T], word: impl Fn(&T) -> W) {
    let Some(last) = items.len().checked_sub(1) else { return };
    let reads = if size_of::<T>() > 8 { 4 } else { 2 };
    for read in 0..reads {
        touch(word(&items[last * read / (reads - 1)]));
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

/// Hands out the batches of a pass, which may go in either direction.
pub(crate) struct Batches<I> {
    /// What needs no more scouting.
    done: Span<I>,
}

impl<I: Index> Batches<I> {
    /// For a pass that reads anywhere in tables of this many `items`.
    #[inline]
    pub fn beside(items: usize) -> Self {
        Self::only_if(items > CACHED)
    }

    #[inline]
    fn only_if(is_needed: bool) -> Self {
        let end = if is_needed { 0 } else { BEYOND_ALL };
        Self { done: Span::new(I::new(0), I::new(end)) }
    }

    /// Calls `scout` with the batch that holds `next`, unless that was the latest. It may
    /// reach past the end of the pass.
    #[inline]
    pub fn precede(&mut self, next: I, scout: impl FnOnce(Span<I>)) {
        if !self.done.contains(next) {
            self.done = Self::scout_batch(next, scout);
        }
    }

    #[cold]
    #[inline(never)]
    fn scout_batch(next: I, scout: impl FnOnce(Span<I>)) -> Span<I> {
        let start = next.index() / BATCH * BATCH;
        let batch = Span::new(I::new(start), I::new(start + BATCH));
        scout(batch);
        batch
    }
}

/// Runs ahead of one pass over the blocks.
pub struct JumpScout<'a> {
    jumps: &'a [(Block, Block)],
    batches: Batches<Block>,
}

impl<'a> JumpScout<'a> {
    #[inline]
    pub(super) fn new(jumps: &'a [(Block, Block)]) -> Self {
        Self { jumps, batches: Batches::only_if(!jumps.is_empty()) }
    }

    /// Makes sure that `visit` has seen the far ends of the edges of `block` and its neighbours.
    #[inline]
    pub fn precede(&mut self, block: Block, visit: impl Fn(Block)) {
        let jumps = self.jumps;
        self.batches.precede(block, move |batch| {
            let first = jumps.partition_point(|&(near, _)| near < batch.start);
            for &(_, far) in jumps[first..].iter().take_while(|&&(near, _)| near < batch.end) {
                visit(far);
            }
        });
    }
}

/// Runs ahead of one pass over the steps of a block.
pub(crate) struct UseScout<'a> {
    code: &'a Code,
    batches: Batches<Step>,
}

impl<'a> UseScout<'a> {
    #[inline]
    pub fn new(code: &'a Code, steps: Span<Step>) -> Self {
        let is_needed = (code.value_count() > CACHED) & (steps.len() > BATCH);
        Self { code, batches: Batches::only_if(is_needed) }
    }

    /// Makes sure that `visit` has seen the values of `step` and its neighbours.
    #[inline]
    pub fn precede(&mut self, step: Step, visit: impl Fn(Value)) {
        let code = self.code;
        self.batches.precede(step, move |batch| {
            let steps = Span::new(batch.start, batch.end.min(Step::new(code.step_count())));
            for operand in code.operands_at(code.operand_span_of(steps)) {
                visit(operand.value);
            }
        });
    }
}
