//! Estimated block frequencies.
//!
//! Each arm of a branch gets odds from what can be seen of it. One pass in scan
//! order then pours the entry's frequency down the forward edges. A header
//! multiplies what reaches it by a fixed trip count, and when its loop ends the
//! exits are rescaled to carry away exactly what came in.

use alloc::vec::Vec;

use super::flow::BlockData;
use crate::collections::{Index, Lists, Span, Table};
use crate::knob;
use crate::model::{Block, Ending, Graph};

/// Deeper loops do not multiply, which bounds both the frequencies and the work.
const MAX_DEPTH: usize = 10;
/// Keeps every ratio of two frequencies finite.
const MIN_FREQUENCY: f32 = 1e-15;

struct OpenLoop {
    end: Block,
    inflow: f32,
    first_exit: usize,
}

#[derive(Default)]
pub(super) struct Estimator {
    /// Whether every path from the block ends in a trap or is marked cold.
    doomed: Table<Block, bool>,
    open: Vec<OpenLoop>,
    /// Targets of edges that leave the open loops.
    exits: Vec<Block>,
}

type Blocks = Table<Block, BlockData>;

impl Estimator {
    pub fn run(
        &mut self,
        graph: &Graph,
        successors: &Lists<Block, Block>,
        blocks: &mut Blocks,
        reachable: usize,
    ) {
        let reachable = Span::new(Block::new(0), Block::new(reachable));
        self.find_doomed(graph, successors, blocks, reachable);
        self.open.clear();
        self.exits.clear();
        blocks[reachable.start].frequency = 1.0;
        for block in blocks.indices() {
            while let Some(finished) = self.open.pop_if(|open| open.end <= block) {
                self.rescale_exits(&finished, blocks);
            }
            let data = &mut blocks[block];
            data.frequency = data.frequency.max(MIN_FREQUENCY);
            if data.header == block && self.open.len() < MAX_DEPTH {
                let first_exit = self.exits.len();
                self.open.push(OpenLoop {
                    end: data.loop_end,
                    inflow: data.frequency,
                    first_exit,
                });
                data.frequency *= knob!(trips, 8.0);
            }
            let frequency = data.frequency;
            match successors[block] {
                [] => {}
                [only] if only > block => blocks[only].frequency += frequency,
                [_] => {}
                ref arms => self.divide(graph, successors, blocks, block, arms),
            }
        }
    }

    fn find_doomed(
        &mut self,
        graph: &Graph,
        successors: &Lists<Block, Block>,
        blocks: &Blocks,
        reachable: Span<Block>,
    ) {
        // A trap and a return of nothing look alike. In a function with results
        // it is a trap; in others, guess so after a call on an arm of its own.
        let has_results = graph.nodes.iter().any(|node| node.ending == Ending::Return);
        self.doomed.reset(blocks.len(), false);
        for block in reachable.iter().rev() {
            let node = &graph.nodes[blocks[block].node];
            self.doomed[block] = node.cold
                || match node.ending {
                    Ending::Branch => successors[block].iter().all(|&next| self.doomed[next]),
                    Ending::Return => false,
                    Ending::Silent => has_results || (node.calls && !blocks[block].is_join),
                };
        }
    }

    /// Shares the frequency of `block` among its `arms`, which have no other predecessor.
    fn divide(
        &mut self,
        graph: &Graph,
        successors: &Lists<Block, Block>,
        blocks: &mut Blocks,
        block: Block,
        arms: &[Block],
    ) {
        let mut total = 0.0;
        for &arm in arms {
            let odds = self.odds(graph, successors, blocks, block, arm);
            blocks[arm].frequency = odds;
            total += odds;
        }
        let scale = blocks[block].frequency / total;
        for &arm in arms {
            blocks[arm].frequency *= scale;
            if self.open.last().is_some_and(|open| arm >= open.end) {
                self.exits.push(arm);
            }
        }
    }

    fn odds(
        &self,
        graph: &Graph,
        _successors: &Lists<Block, Block>,
        blocks: &Blocks,
        block: Block,
        arm: Block,
    ) -> f32 {
        let mut odds = 1.0;
        if self.doomed[arm] {
            odds *= knob!(doomed, 0.002);
        }
        if blocks[arm].header != blocks[block].header {
            odds *= knob!(exit, 0.125);
        }
        if graph.nodes[blocks[arm].node].calls {
            odds *= knob!(call, 0.4);
        }
        odds
    }

    fn rescale_exits(&mut self, finished: &OpenLoop, blocks: &mut Blocks) {
        let mut kept = finished.first_exit;
        let mut outflow = 0.0;
        for position in finished.first_exit..self.exits.len() {
            let exit = self.exits[position];
            if exit >= finished.end {
                outflow += blocks[exit].frequency;
                self.exits[kept] = exit;
                kept += 1;
            }
        }
        self.exits.truncate(kept);
        let scale = finished.inflow / outflow.max(MIN_FREQUENCY);
        for &exit in &self.exits[finished.first_exit..] {
            blocks[exit].frequency *= scale;
        }
    }
}
