//! The blocks in scan order, with their dominators, loops and frequencies.
//!
//! Scan order puts a block after its dominator and keeps each loop contiguous. Unreachable
//! blocks come last, with no edges.

mod build;
mod dominators;
mod frequency;
mod loops;
mod order;
mod search;

use crate::collections::{Buffer, Index, Span, Table};
use crate::ir::{Block, Instruction, Node};
use build::Tally;
use dominators::Dominators;
use frequency::Estimator;
pub(crate) use frequency::TRIPS;
use loops::Loops;
use order::Order;
use search::{Edge, Search};

/// What is known of a block.
#[derive(Clone, Copy, Debug, Default)]
pub struct BlockData {
    /// The block in the client's numbering.
    pub node: Node,
    /// Its instructions.
    pub instructions: Span<Instruction>,
    /// How often it is expected to run for each call of the function.
    pub frequency: f32,
    /// If it has one predecessor, the part of that block's runs that go on to it.
    pub share: f32,
    /// The join that it jumps to, or [`Block::NONE`].
    join: Block,
    /// Its immediate dominator, or [`Block::NONE`].
    pub dominator: Block,
    /// The header of the innermost loop that holds it, or [`Block::NONE`].
    pub header: Block,
    /// Whether it has other than one predecessor; the function's entry counts as a join.
    pub is_join: bool,
    /// Whether it only splits a critical edge. Without edits it needs no code, not even its jump.
    pub is_edge: bool,
    /// Whether it is an edge block that the client does not lay out just before its join, so that
    /// an edit in it costs a jump.
    pub needs_jump: bool,
    /// Its number in a preorder of the dominator tree.
    preorder: u32,
    /// How many blocks it dominates, itself included.
    dominated: u32,
    successors: Span<Edge>,
    predecessors: Span<Edge>,
}

impl BlockData {
    /// Whether some loop holds it.
    #[inline]
    pub fn is_in_loop(&self) -> bool {
        self.header != Block::NONE
    }

    /// Whether it is in a loop that begins after `definition`, a block that dominates it.
    #[inline]
    pub fn is_in_loop_after(&self, definition: Block) -> bool {
        self.is_in_loop() & (self.header > definition)
    }

    /// Whether it jumps back to the header of its loop.
    #[inline]
    pub fn is_latch(&self) -> bool {
        self.is_in_loop() & (self.join == self.header)
    }

    /// The block's terminator.
    #[inline]
    pub fn terminator(&self) -> Instruction {
        Instruction::new(self.instructions.end.index() - 1)
    }
}

/// The control flow of a function.
#[derive(Default)]
pub struct Cfg {
    blocks: Table<Block, BlockData>,
    block_of: Table<Node, Block>,
    /// The edges' targets, by source; and their sources, by target.
    targets: Table<Edge, Block>,
    sources: Table<Edge, Block>,
    search: Search,
    dominators: Dominators,
    loops: Loops,
    estimator: Estimator,
    order: Order,
    /// Each block that jumps to a join, with the join.
    jumps: Buffer<(Block, Block)>,
    tallies: Table<Block, Tally>,
    /// Each block that a later one jumps to, with the last that does, in order.
    back_edges: Buffer<(Block, Block)>,
    /// The spans of the order that hold loops, each as wide as possible. No back edge leaves one.
    cycles: Buffer<Span<Block>>,
}

impl Cfg {
    /// How many blocks there are.
    #[inline]
    pub fn block_count(&self) -> usize {
        self.blocks.len()
    }

    /// Every block in scan order.
    #[inline]
    pub fn blocks(&self) -> impl DoubleEndedIterator<Item = Block> + use<> {
        self.blocks.indices()
    }

    /// Every block but the entry, last first, going over each nest of loops twice if it `repeats`.
    pub(crate) fn backward_sweeps(&self, repeats: bool) -> impl Iterator<Item = Block> {
        let (mut cycles, mut next) =
            (if repeats { &self.cycles[..] } else { &[] }, self.blocks.len());
        core::iter::from_fn(move || {
            if let [earlier @ .., cycle] = cycles
                && cycle.start.index() == next
            {
                (cycles, next) = (earlier, cycle.end.index());
            }
            next = next.checked_sub(1).filter(|&next| next > 0)?;
            Some(Block::new(next))
        })
    }

    /// Each block that a later one jumps to, with the last that does, in order.
    pub(crate) fn back_edges(&self) -> &[(Block, Block)] {
        &self.back_edges
    }

    /// The spans of the order that hold loops, each as wide as possible, in order.
    pub(crate) fn cycles(&self) -> &[Span<Block>] {
        &self.cycles
    }

    /// The block that the client calls `node`.
    #[inline]
    pub fn block_of(&self, node: Node) -> Block {
        self.block_of[node]
    }

    /// Each block that jumps to a join, with the join, in scan order.
    #[inline]
    pub(crate) fn jumps(&self) -> &[(Block, Block)] {
        &self.jumps
    }

    /// Whether a path leads from the entry to `block`.
    #[inline]
    pub fn is_reachable(&self, block: Block) -> bool {
        block.index() < self.search.visits.len()
    }

    /// The successors of `block`, in the client's order.
    #[inline]
    pub fn successors(&self, block: Block) -> &[Block] {
        &self.targets[self.blocks[block].successors]
    }

    /// The predecessors of `block`, in scan order.
    #[inline]
    pub fn predecessors(&self, block: Block) -> &[Block] {
        &self.sources[self.blocks[block].predecessors]
    }

    /// The predecessors of `block` that come before it.
    #[inline]
    pub fn earlier_predecessors(&self, block: Block) -> &[Block] {
        let all = self.predecessors(block);
        match all.last() {
            Some(&last) if last >= block => &all[..all.partition_point(|&from| from < block)],
            _ => all,
        }
    }

    /// The others: the sources of its back edges.
    #[inline]
    pub(crate) fn later_predecessors(&self, block: Block) -> &[Block] {
        &self.predecessors(block)[self.earlier_predecessors(block).len()..]
    }

    /// The join that `block` jumps to, if it does.
    #[inline]
    pub fn join_after(&self, block: Block) -> Option<Block> {
        Some(self.blocks[block].join).filter(|&join| join != Block::NONE)
    }

    /// Whether `block` heads a loop.
    #[inline]
    pub fn is_header(&self, block: Block) -> bool {
        self.blocks[block].header == block
    }

    /// Whether every path to `block` passes `dominator`.
    #[inline]
    pub fn dominates(&self, dominator: Block, block: Block) -> bool {
        let dominator = &self.blocks[dominator];
        self.blocks[block].preorder.wrapping_sub(dominator.preorder) < dominator.dominated
    }
}

impl core::ops::Index<Block> for Cfg {
    type Output = BlockData;

    #[inline]
    fn index(&self, block: Block) -> &BlockData {
        &self.blocks[block]
    }
}

impl core::fmt::Debug for Cfg {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        let rows = self.blocks().map(|block| (block, (&self[block], self.successors(block))));
        f.debug_map().entries(rows).finish()
    }
}
