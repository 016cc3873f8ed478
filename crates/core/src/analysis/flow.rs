//! The blocks in scan order, with their dominators, loops and frequencies.
//!
//! Every block follows its dominators and at least one predecessor, so a pass over
//! the blocks in order is a scan of the dominator tree. The order starts from a reverse
//! postorder with contiguous loops. Then all but the largest arm of each branch are
//! pulled up, with the blocks that they dominate, to follow the branch at once: a value
//! that only a small arm needs is then not in everyone's way until that arm comes up.
//! Unreachable blocks come last, with no edges.

use alloc::vec::Vec;

use super::dominators::Dominators;
use super::frequency::{Estimator, Shape};
use super::loops::Loops;
use super::search::{Search, Visit};
use crate::Techniques;
use crate::collections::{Index, Lists, Span, Table};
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
}

impl BlockData {
    /// The block's terminator.
    #[inline]
    pub fn terminator(&self) -> Instruction {
        Instruction::new(self.instructions.end.index() - 1)
    }
}

#[derive(Clone, Copy)]
struct Placement {
    block: Block,
    /// The nearest dominator that was pulled up, or the entry.
    container: Visit,
    /// For a container, the next free place in its span of the order.
    cursor: Block,
}

/// The control flow of a function.
#[derive(Default)]
pub struct Flow {
    blocks: Table<Block, BlockData>,
    block_of: Table<Node, Block>,
    successors: Lists<Block, Block>,
    predecessors: Lists<Block, Block>,
    search: Search,
    dominators: Dominators,
    loops: Loops,
    estimator: Estimator,
    placements: Table<Visit, Placement>,
    edges: Vec<(Block, Block)>,
    next_child: Table<Block, u32>,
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
        self.place_blocks(graph);
        self.link_blocks(graph);
        self.number_dominator_tree();
        self.find_cycles();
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
        &self.successors[block]
    }

    /// The predecessors of `block`, in scan order.
    #[inline]
    pub fn predecessors(&self, block: Block) -> &[Block] {
        &self.predecessors[block]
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

    fn place_blocks(&mut self, graph: &Graph) {
        let unplaced =
            Placement { block: Block::NONE, container: Visit::new(0), cursor: Block::new(0) };
        self.placements.reset(self.search.visits.len(), unplaced);
        self.blocks.reset(graph.nodes.len(), BlockData::default());
        self.block_of.reset(graph.nodes.len(), Block::NONE);
        for position in 0..self.loops.order.len() {
            let visit = self.loops.order[position];
            if self.placements[visit].block == Block::NONE {
                let container = self.placements[self.dominators.immediate(visit)].container;
                self.placements[visit].container = container;
                self.placements[visit].block = take(&mut self.placements[container].cursor, 1);
            }
            self.describe(graph, visit);

            let arms = self.search.successors[visit].iter().copied();
            if arms.len() > 1 {
                let container = self.placements[visit].container;
                let largest = arms.clone().max_by_key(|&arm| self.dominators.dominated(arm));
                for arm in arms.filter(|&arm| Some(arm) != largest) {
                    let block = take(
                        &mut self.placements[container].cursor,
                        self.dominators.dominated(arm),
                    );
                    self.placements[arm] =
                        Placement { block, container: arm, cursor: block.next() };
                }
            }
        }
        if self.loops.order.len() < self.blocks.len() {
            self.place_unreachable(graph, Block::new(self.loops.order.len()));
        }
    }

    #[inline]
    fn describe(&mut self, graph: &Graph, visit: Visit) {
        let block_of = |visit: Visit| {
            self.placements.get(visit.index()).map_or(Block::NONE, |placement| placement.block)
        };
        let (node, block, is_entry) =
            (self.search.visits[visit].node, block_of(visit), visit.index() == 0);
        self.block_of[node] = block;
        self.blocks[block] = BlockData {
            node,
            instructions: graph.nodes[node].instructions,
            frequency: self.estimator.frequency(visit),
            dominator: if is_entry {
                Block::NONE
            } else {
                block_of(self.dominators.immediate(visit))
            },
            header: block_of(self.loops.innermost(visit)),
            is_join: is_entry || self.search.predecessors[visit].len() > 1,
            share: 1.0,
            join: Block::NONE,
            preorder: 0,
            dominated: self.dominators.dominated(visit) as u32,
        };
    }

    fn place_unreachable(&mut self, graph: &Graph, mut block: Block) {
        for node in graph.nodes.indices() {
            if self.block_of[node] == Block::NONE {
                self.block_of[node] = block;
                self.blocks[block] = BlockData {
                    node,
                    instructions: graph.nodes[node].instructions,
                    dominator: Block::NONE,
                    header: Block::NONE,
                    frequency: 1.0,
                    join: Block::NONE,
                    is_join: true,
                    dominated: 1,
                    ..BlockData::default()
                };
                block = block.next();
            }
        }
    }

    fn link_blocks(&mut self, graph: &Graph) {
        self.successors.reset(self.blocks.len());
        self.edges.clear();
        for block in self.blocks.indices().take(self.search.visits.len()) {
            for &node in &graph.successors[self.blocks[block].node] {
                self.successors.push(self.block_of[node]);
                self.edges.push((self.block_of[node], block));
            }
            self.successors.finish(block);
            match self.successors[block] {
                [next] if self.blocks[next].is_join => self.blocks[block].join = next,
                ref arms => {
                    let total: f32 = arms.iter().map(|&arm| self.blocks[arm].frequency).sum();
                    arms.iter().for_each(|&arm| {
                        self.blocks[arm].share = self.blocks[arm].frequency / total
                    });
                }
            }
        }
        self.predecessors.group(self.blocks.len(), &self.edges);
    }

    fn find_cycles(&mut self) {
        self.cycles.clear();
        self.back_edges.clear();
        for block in self.blocks.indices() {
            let Some(latch) = self.predecessors[block].last().filter(|&&latch| latch >= block)
            else {
                continue;
            };
            self.back_edges.push((block, *latch));
            match self.cycles.last_mut() {
                Some(outer) if outer.contains(block) => outer.end = outer.end.max(latch.next()),
                _ => self.cycles.push(Span::new(block, latch.next())),
            }
        }
    }

    fn number_dominator_tree(&mut self) {
        self.next_child.clear();
        for block in self.blocks.indices() {
            let data = &mut self.blocks[block];
            if data.dominator == Block::NONE {
                data.preorder = block.index() as u32;
            } else {
                data.preorder = self.next_child[data.dominator];
                self.next_child[data.dominator] += data.dominated;
            }
            self.next_child.push(data.preorder + 1);
        }
    }
}

/// Takes `count` places from `cursor`, and returns the first.
fn take(cursor: &mut Block, count: usize) -> Block {
    core::mem::replace(cursor, Block::new(cursor.index() + count))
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
