//! Which values are live into each block.
//!
//! The sets are bit rows over the columns of [`columns`](super::columns): within
//! one block a column names one value. One backward sweep solves the acyclic part;
//! a worklist, latest block first, then carries the headers' sets round their loops.
//! A block's parameters are not live into it, and its arguments are live out of it.

use alloc::collections::BinaryHeap;

use super::columns::Columns;
use crate::cfg::Cfg;
use crate::collections::{Bit, BitMatrix, Span, Table, fold_few, for_each_word};
use crate::ir::{Block, Code, Value};

/// The liveness of one class's values at block boundaries.
#[derive(Default)]
pub struct Liveness {
    columns: Columns,
    pub(crate) live_in: BitMatrix<Block>,
    /// The columns of the values that each block defines.
    pub(crate) defined: BitMatrix<Block>,
    worklist: BinaryHeap<Block>,
    queued: Table<Block, bool>,
}

impl Liveness {
    /// Analyses `code`.
    pub fn compute(&mut self, cfg: &Cfg, code: &Code) {
        self.columns.compute(cfg, code);
        let width = self.columns.column_count.div_ceil(64).max(1);
        self.live_in.reset(cfg.block_count(), width);
        self.defined.reset(cfg.block_count(), width);
        if self.columns.column_count == 0 {
            return;
        }
        for &(block, value) in code.exposed_uses() {
            self.live_in.set(block, self.columns.bits[value], true);
        }
        for &value in &self.columns.globals {
            self.defined.set(code.block_of(value), self.columns.bits[value], true);
        }
        self.queued.reset(cfg.block_count(), false);
        for position in (0..self.columns.active.len()).rev() {
            let block = self.columns.active[position];
            self.pull(cfg, block);
        }
        for &(header, _) in cfg.back_edges() {
            for &latch in cfg.later_predecessors(header) {
                if self.extent(header).is_some() {
                    self.queue(latch);
                }
            }
        }
        while let Some(block) = self.worklist.pop() {
            self.queued[block] = false;
            if self.pull(cfg, block) {
                for &predecessor in cfg.predecessors(block) {
                    self.queue(predecessor);
                }
            }
        }
    }

    /// Whether `value` is live into `block`. For an untracked value the answer errs towards yes.
    #[inline]
    pub fn is_live_in(&self, code: &Code, block: Block, value: Value) -> bool {
        let reach = self.reach(value);
        (reach != Block::NONE)
            & (code.block_of(value) < block)
            & (block <= reach)
            & (self.is_untracked(value) | self.live_in.contains(block, self.bit(value)))
    }

    /// Whether `value` crosses blocks but has no column.
    #[inline]
    pub fn is_untracked(&self, value: Value) -> bool {
        (self.bit(value) == Bit::NONE) & (self.reach(value) != Block::NONE)
    }

    /// Whether any value is untracked.
    #[inline]
    pub(super) fn has_untracked(&self) -> bool {
        !self.columns.untracked.is_empty()
    }

    /// The last block where `value` can be live, or [`Block::NONE`] if it never leaves its own.
    #[inline]
    pub fn reach(&self, value: Value) -> Block {
        self.columns.reaches[value]
    }

    /// The blocks where the class has values, in scan order. No later phase need visit the others.
    #[inline]
    pub fn active_blocks(&self) -> impl DoubleEndedIterator<Item = Block> {
        self.columns.active.iter().copied()
    }

    /// One more than the highest column that `block` uses; none if it is not active.
    #[inline]
    pub(crate) fn extent(&self, block: Block) -> Option<usize> {
        Some(self.columns.extents[block])
            .filter(|&extent| extent != Columns::INACTIVE)
            .map(usize::from)
    }

    /// The width of a row, in words.
    #[inline]
    pub(crate) fn width(&self) -> usize {
        self.live_in.width()
    }

    #[inline]
    pub(crate) fn bits(&self, values: Span<Value>) -> impl Iterator<Item = Bit> {
        self.columns.bits[values].iter().copied()
    }

    #[inline]
    pub(crate) fn bit(&self, value: Value) -> Bit {
        self.columns.bits[value]
    }

    /// Writes the values that are live out of `block` into `row`.
    #[inline(always)]
    pub(crate) fn live_out(&self, cfg: &Cfg, code: &Code, block: Block, row: &mut [u64]) {
        for_each_word(row.len(), |word| row[word] = self.live_in_successors(cfg, block, word));
        for &argument in code.arguments(block) {
            self.bit(argument).add_to(row);
        }
    }

    /// The values that cross a block boundary, in order.
    #[inline]
    pub(super) fn globals(&self) -> &[Value] {
        &self.columns.globals
    }

    /// Adds what the successors of `block` need to its set, and tells whether it grew.
    #[inline(always)]
    fn pull(&mut self, cfg: &Cfg, block: Block) -> bool {
        let mut grown = 0;
        for_each_word(self.width(), |word| {
            let needed = self.live_in_successors(cfg, block, word) & !self.defined[(block, word)];
            let live = &mut self.live_in[(block, word)];
            grown |= needed & !*live;
            *live |= needed;
        });
        grown != 0
    }

    #[inline(always)]
    fn live_in_successors(&self, cfg: &Cfg, block: Block, word: usize) -> u64 {
        fold_few(cfg.successors(block), 0, |all, next| all | self.live_in[(next, word)])
    }

    fn queue(&mut self, block: Block) {
        if !core::mem::replace(&mut self.queued[block], true) {
            self.worklist.push(block);
        }
    }
}
