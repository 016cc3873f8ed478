//! Runs the analyses of a graph, and gathers their results in a [`Cfg`].
//!
//! The analyses number the reachable nodes as the [`Search`](super::Search) finds them. One pass
//! copies their results in [`Order`](super::Order), and a second links the blocks.

use core::cmp::Reverse;

use super::frequency::Structure;
use super::search::{Edge, Visit};
use super::{BlockData, Cfg};
use crate::collections::{Index, Span, select};
use crate::ir::{Block, Graph};

/// What a block's children need of it, while the blocks are linked.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    /// How many blocks have it for their one predecessor, and how often they run together.
    arms: u32,
    outflow: f32,
    /// The preorder number of its next child in the dominator tree.
    next_child: u32,
}

impl Cfg {
    /// Analyses `graph`. Unless it `guesses`, the arms of a branch are taken to be equally likely.
    pub fn compute(&mut self, graph: &Graph, guesses: bool) {
        self.search.run(graph);
        self.dominators.compute(&self.search);
        self.loops.compute(&self.search);
        let structure = Structure { graph, search: &self.search, loops: &self.loops, guesses };
        self.estimator.run(structure);
        self.order.compute(&self.search, &self.dominators, &self.loops);
        self.describe_blocks(graph);
        self.link_blocks();
        if self.blocks.len() < graph.nodes.len() {
            self.add_unreachable(graph);
        }
        self.find_cycles();
    }

    /// Leaves the lists of predecessors empty, with room to grow.
    fn describe_blocks(&mut self, graph: &Graph) {
        let (search, order, dominators) = (&self.search, &self.order, &self.dominators);
        self.targets.refill(search.targets.iter().map(|&target| order.block_of(target)));
        self.block_of.reset(graph.nodes.len(), Block::NONE);
        self.tallies.reset(order.visits.len(), Tally::default());
        self.blocks.clear();
        self.blocks.reserve(graph.nodes.len());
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
                is_edge: false,
                needs_jump: false,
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
            self.jumps
                .push_if(data.successors.len() > self.tallies[block].arms as usize, (block, next));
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
            let falls_through = self.blocks[join].node == self.blocks[block].node.next();
            let data = &mut self.blocks[block];
            (data.join, data.is_edge) = (join, !data.is_join & (data.instructions.len() == 1));
            data.needs_jump = data.is_edge & !falls_through;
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
            self.back_edges.push_if(join <= block, (join, block));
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
