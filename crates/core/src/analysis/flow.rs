//! The blocks in scan order, with their dominators, loops and frequencies.
//!
//! The analyses number the reachable nodes as the [`search`](super::search) finds them. This
//! module puts their results in [`order`](super::order). Unreachable blocks come last, with no edges.

use alloc::vec::Vec;
use core::cmp::Reverse;

use super::dominators::Dominators;
use super::frequency::{Estimator, Shape};
use super::loops::Loops;
use super::order::Order;
use super::scout::{DistantJumps, Scout};
use super::search::{Edge, Search, Visit};
use crate::Techniques;
use crate::collections::{Index, Span, Table, push_if, select};
use crate::model::{Block, Graph, Instruction, Node};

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
    /// Its number in a preorder of the dominator tree.
    preorder: u32,
    /// How many blocks it dominates, itself included.
    dominated: u32,
    successors: Span<Edge>,
    predecessors: Span<Edge>,
}

impl BlockData {
    /// The block's terminator.
    #[inline]
    pub fn terminator(&self) -> Instruction {
        Instruction::new(self.instructions.end.index() - 1)
    }
}

/// What a block's children need of it, while the blocks are linked.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// How many blocks have it for their one predecessor, and how often they run together.
    arms: u32,
    outflow: f32,
    /// The preorder number of its next child in the dominator tree.
    next_child: u32,
}

/// The control flow of a function.
#[derive(Default)]
pub struct Flow {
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
    distant: DistantJumps,
    /// Each block that jumps to a join, with the join.
    jumps: Vec<(Block, Block)>,
    tallies: Table<Block, Tally>,
    /// Each block that a later one jumps to, with the last that does, in order.
    back_edges: Vec<(Block, Block)>,
    /// The spans of the order that hold loops, each as wide as possible.
    cycles: Vec<Span<Block>>,
}

impl Flow {
    /// Analyses `graph`.
    pub fn compute(&mut self, graph: &Graph, techniques: &Techniques) {
        self.search.run(graph);
        self.dominators.compute(&self.search);
        self.loops.compute(&self.search);
        let shape = Shape {
            graph,
            search: &self.search,
            loops: &self.loops,
            guesses: techniques.branch_odds,
        };
        self.estimator.run(shape);
        self.order.compute(&self.search, &self.dominators, &self.loops);
        self.describe_blocks(graph);
        self.link_blocks();
        if self.blocks.len() < graph.nodes.len() {
            self.add_unreachable(graph);
        }
        self.find_cycles();
        self.distant.find(&self.jumps, |join| self.blocks[join].predecessors.len());
    }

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

    /// Every block but the entry, last first, going over each nest of loops twice.
    pub(crate) fn backward_sweeps(&self) -> impl Iterator<Item = Block> {
        let (mut cycles, mut next) = (&self.cycles[..], self.blocks.len());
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

    /// A scout for the distant joins that blocks jump to.
    #[inline]
    pub fn scout_joins(&self) -> Scout<'_> {
        Scout::new(&self.distant.by_source)
    }

    /// A scout for the distant earlier predecessors of joins.
    #[inline]
    pub(crate) fn scout_predecessors(&self) -> Scout<'_> {
        Scout::new(&self.distant.by_target)
    }

    /// The block that the client calls `node`.
    #[inline]
    pub fn block_of(&self, node: Node) -> Block {
        self.block_of[node]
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

    /// Leaves the lists of predecessors empty, with room to grow.
    fn describe_blocks(&mut self, graph: &Graph) {
        let (search, order, dominators) = (&self.search, &self.order, &self.dominators);
        self.targets.clear();
        self.targets.extend(search.targets.iter().map(|&target| order.block_of(target)));
        self.block_of.reset(graph.nodes.len(), Block::NONE);
        self.tallies.reset(order.visits.len(), Tally::default());
        self.blocks.clear();
        let mut sources = Edge::new(0);
        for (block, &visit) in order.visits.indices().zip(order.visits.iter()) {
            let (data, is_entry) = (&search.visits[visit], visit == Visit::new(0));
            let (dominator, frequency) =
                (order.block_of(dominators.immediate(visit)), self.estimator.frequency(visit));
            let is_join = is_entry | (data.other_count > 0);
            self.block_of[data.node] = block;
            self.tallies[dominator].arms += u32::from(!is_join);
            self.tallies[dominator].outflow += select(is_join, 0.0, frequency);
            self.blocks.push(BlockData {
                node: data.node,
                instructions: graph.nodes[data.node].instructions,
                frequency,
                share: 1.0,
                join: Block::NONE,
                dominator: select(is_entry, Block::NONE, dominator),
                header: order.block_of(self.loops.innermost(visit)),
                is_join,
                preorder: 0,
                dominated: dominators.dominated(visit) as u32,
                successors: data.edges,
                predecessors: Span::new(sources, sources),
            });
            sources =
                Edge::new(sources.index() + data.other_count as usize + usize::from(!is_entry));
        }
        self.sources.reset(sources.index(), Block::NONE);
    }

    /// Fills in the predecessors and the dominator tree's numbers. With no critical edge, a block
    /// either has its dominator for its one predecessor, or is the one successor of each.
    fn link_blocks(&mut self) {
        self.jumps.clear();
        self.tallies[Block::new(0)].next_child = 1;
        for block in self.blocks.indices() {
            let data = self.blocks[block];
            let next = self.targets.get(data.successors.start.index()).copied().unwrap_or(block);
            push_if(
                &mut self.jumps,
                data.successors.len() > self.tallies[block].arms as usize,
                (block, next),
            );
            if data.dominator == Block::NONE {
                continue;
            }
            let above = &mut self.tallies[data.dominator];
            let own = &mut self.blocks[block];
            own.share = select(data.is_join, 1.0, data.frequency / above.outflow);
            own.preorder = above.next_child;
            above.next_child += data.dominated;
            self.tallies[block].next_child = own.preorder + 1;
            self.sources[data.predecessors.start] = data.dominator;
            own.predecessors.end =
                Edge::new(data.predecessors.start.index() + usize::from(!data.is_join));
        }
        for &(block, join) in &self.jumps {
            self.blocks[block].join = join;
            let predecessors = &mut self.blocks[join].predecessors;
            self.sources[predecessors.end] = block;
            predecessors.end = predecessors.end.next();
        }
    }

    #[cold]
    fn add_unreachable(&mut self, graph: &Graph) {
        for node in graph.nodes.indices() {
            if self.block_of[node] == Block::NONE {
                self.block_of[node] = self.blocks.push(BlockData {
                    node,
                    instructions: graph.nodes[node].instructions,
                    dominator: Block::NONE,
                    header: Block::NONE,
                    frequency: 1.0,
                    join: Block::NONE,
                    is_join: true,
                    preorder: self.blocks.len() as u32,
                    dominated: 1,
                    ..BlockData::default()
                });
            }
        }
    }

    fn find_cycles(&mut self) {
        self.back_edges.clear();
        for &(block, join) in &self.jumps {
            push_if(&mut self.back_edges, join <= block, (join, block));
        }
        self.back_edges.sort_unstable_by_key(|&(header, latch)| (header, Reverse(latch)));
        self.back_edges.dedup_by_key(|&mut (header, _)| header);
        self.cycles.clear();
        for &(header, latch) in &self.back_edges {
            match self.cycles.last_mut() {
                Some(outer) if outer.contains(header) => outer.end = outer.end.max(latch.next()),
                _ => self.cycles.push(Span::new(header, latch.next())),
            }
        }
    }
}

impl core::ops::Index<Block> for Flow {
    type Output = BlockData;

    #[inline]
    fn index(&self, block: Block) -> &BlockData {
        &self.blocks[block]
    }
}

impl core::fmt::Debug for Flow {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        let rows = self.blocks().map(|block| (block, (&self[block], self.successors(block))));
        f.debug_map().entries(rows).finish()
    }
}
