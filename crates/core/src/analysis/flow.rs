//! The blocks in scan order, with their dominators, loops and frequencies.
//!
//! The order is a reverse postorder in which each loop is contiguous, header
//! first. Every block follows its dominators and at least one predecessor, so a
//! pass over the blocks in order is a scan of the dominator tree. Unreachable
//! blocks come last, with no edges.

use alloc::vec::Vec;

use super::dominators::Dominators;
use super::frequency::Estimator;
use super::loops::Loops;
use super::search::{Search, Visit};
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
    /// Its immediate dominator, or [`Block::NONE`].
    pub dominator: Block,
    /// The header of the innermost loop that holds it, or [`Block::NONE`].
    pub header: Block,
    /// For a header, the block after its loop; for others, the block itself.
    pub loop_end: Block,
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
    /// For a header, the next free place in its loop.
    cursors: Table<Visit, Block>,
    edges: Vec<(Block, Block)>,
    next_child: Table<Block, u32>,
}

impl Flow {
    /// Analyses `graph`.
    pub fn compute(&mut self, graph: &Graph) {
        self.search.run(graph);
        self.dominators.compute(&self.search);
        self.loops.compute(&self.search);
        self.place_blocks(graph);
        self.link_blocks(graph);
        self.number_dominator_tree();
        let reachable = self.search.visits.len();
        self.estimator
            .run(graph, &self.successors, &mut self.blocks, reachable);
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
        let later = all
            .iter()
            .rev()
            .take_while(|&&predecessor| predecessor >= block)
            .count();
        &all[..all.len() - later]
    }

    /// The join that `block` jumps to, if it does.
    #[inline]
    pub fn join_after(&self, block: Block) -> Option<Block> {
        match *self.successors(block) {
            [successor] if self.blocks[successor].is_join => Some(successor),
            _ => None,
        }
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

    /// Gives each loop a span of the order when its header comes up in reverse postorder.
    fn place_blocks(&mut self, graph: &Graph) {
        self.blocks.reset(graph.nodes.len(), BlockData::default());
        self.block_of.reset(graph.nodes.len(), Block::NONE);
        self.cursors.reset(self.search.visits.len(), Block::NONE);
        let mut outermost = Block::new(0);
        for &visit in self.search.postorder.iter().rev() {
            let (enclosing, size) = (self.loops.enclosing(visit), self.loops.size(visit));
            let cursor = if enclosing == Visit::NONE {
                &mut outermost
            } else {
                &mut self.cursors[enclosing]
            };
            let block = *cursor;
            *cursor = Block::new(block.index() + size.max(1));
            self.cursors[visit] = block.next();

            let node = self.search.visits[visit].node;
            self.block_of[node] = block;
            let block_of = |visit: Visit| self.block_of[self.search.visits[visit].node];
            let (is_entry, header) = (block.index() == 0, self.loops.innermost(visit));
            self.blocks[block] = BlockData {
                node,
                instructions: graph.nodes[node].instructions,
                dominator: if is_entry {
                    Block::NONE
                } else {
                    block_of(self.dominators.immediate(visit))
                },
                header: if header == Visit::NONE {
                    Block::NONE
                } else {
                    block_of(header)
                },
                loop_end: Block::new(block.index() + size),
                is_join: is_entry || self.search.predecessors[visit].len() > 1,
                dominated: 1,
                ..BlockData::default()
            };
        }
        if outermost != self.blocks.end() {
            self.place_unreachable(graph, outermost);
        }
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
                    loop_end: block,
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
        }
        self.predecessors.group(self.blocks.len(), &self.edges);
    }

    fn number_dominator_tree(&mut self) {
        for block in self.blocks.indices().rev() {
            let BlockData {
                dominator,
                dominated,
                ..
            } = self.blocks[block];
            if dominator != Block::NONE {
                self.blocks[dominator].dominated += dominated;
            }
        }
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

impl core::ops::Index<Block> for Flow {
    type Output = BlockData;

    #[inline]
    fn index(&self, block: Block) -> &BlockData {
        &self.blocks[block]
    }
}

impl core::fmt::Debug for Flow {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        let rows = self
            .blocks()
            .map(|block| (block, (&self[block], self.successors(block))));
        f.debug_map().entries(rows).finish()
    }
}
