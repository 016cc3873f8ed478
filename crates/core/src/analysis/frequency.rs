//! Estimated block frequencies.
//!
//! Each arm of a branch gets odds from what can be seen of it. One pass, in an order
//! with contiguous loops, then pours the entry's frequency down the forward edges. A
//! header multiplies what reaches it by a fixed trip count, and when its loop ends the
//! exits are rescaled to carry away exactly what came in.

use alloc::vec::Vec;

use super::dominators::Dominators;
use super::loops::Loops;
use super::search::{Search, Visit};
use crate::collections::{Index, Table};
use crate::knob;
use crate::model::{Ending, Graph, NodeData};

/// Deeper loops do not multiply, which bounds both the frequencies and the work.
const MAX_DEPTH: usize = 10;
/// Keeps every ratio of two frequencies finite.
const MIN_FREQUENCY: f32 = 1e-15;

/// The graph and its structure.
#[derive(Clone, Copy)]
pub(super) struct Shape<'a> {
    pub graph: &'a Graph,
    pub search: &'a Search,
    pub dominators: &'a Dominators,
    pub loops: &'a Loops,
}

impl Shape<'_> {
    fn node(&self, visit: Visit) -> &NodeData {
        &self.graph.nodes[self.search.visits[visit].node]
    }

    fn successors(&self, visit: Visit) -> impl ExactSizeIterator<Item = Visit> + Clone {
        self.search.successors(self.graph, visit)
    }
}

struct OpenLoop {
    /// The rank after its last visit.
    end: usize,
    inflow: f32,
    first_exit: usize,
}

#[derive(Default)]
pub(super) struct Estimator {
    frequencies: Table<Visit, f32>,
    /// Whether every path from the visit ends in a trap or is marked cold.
    doomed: Table<Visit, bool>,
    open: Vec<OpenLoop>,
    /// Targets of edges that leave the open loops.
    exits: Vec<Visit>,
}

impl Estimator {
    pub fn run(&mut self, shape: Shape<'_>) {
        self.find_doomed(shape);
        self.open.clear();
        self.exits.clear();
        self.frequencies.reset(shape.loops.order.len(), 0.0);
        self.frequencies[Visit::new(0)] = 1.0;
        for (rank, &visit) in shape.loops.order.iter().enumerate() {
            while let Some(finished) = self.open.pop_if(|open| open.end <= rank) {
                self.rescale_exits(shape, &finished);
            }
            let mut frequency = self.frequencies[visit].max(MIN_FREQUENCY);
            if shape.loops.size(visit) > 0 && self.open.len() < MAX_DEPTH {
                let end = rank + shape.loops.size(visit);
                self.open.push(OpenLoop {
                    end,
                    inflow: frequency,
                    first_exit: self.exits.len(),
                });
                frequency *= knob!(trips, 8.0);
            }
            self.frequencies[visit] = frequency;
            let mut successors = shape.successors(visit);
            if successors.len() > 1 {
                self.divide(shape, visit);
            } else if let Some(next) = successors.find(|&next| shape.loops.rank(next) > rank) {
                self.frequencies[next] += frequency;
            }
        }
    }

    pub fn frequency(&self, visit: Visit) -> f32 {
        self.frequencies[visit]
    }

    fn find_doomed(&mut self, shape: Shape<'_>) {
        // A trap and a return of nothing look alike. In a function with results
        // it is a trap; in others, guess so after a call on an arm of its own.
        let has_results = shape
            .graph
            .nodes
            .iter()
            .any(|node| node.ending == Ending::Return);
        self.doomed.reset(shape.loops.order.len(), false);
        for &visit in &shape.search.postorder {
            let node = shape.node(visit);
            self.doomed[visit] = node.cold
                || match node.ending {
                    Ending::Branch => shape.successors(visit).all(|next| self.doomed[next]),
                    Ending::Return => false,
                    Ending::Silent => {
                        has_results || (node.calls && shape.search.predecessors[visit].len() == 1)
                    }
                };
        }
    }

    /// Shares the frequency of `branch` among its arms, which have no other predecessor.
    fn divide(&mut self, shape: Shape<'_>, branch: Visit) {
        let mut total = 0.0;
        for (position, arm) in shape.successors(branch).enumerate() {
            self.frequencies[arm] = self.odds(shape, branch, arm, position);
            total += self.frequencies[arm];
        }
        let scale = self.frequencies[branch] / total;
        for arm in shape.successors(branch) {
            self.frequencies[arm] *= scale;
            if self
                .open
                .last()
                .is_some_and(|open| shape.loops.rank(arm) >= open.end)
            {
                self.exits.push(arm);
            }
        }
    }

    fn odds(&self, shape: Shape<'_>, branch: Visit, arm: Visit, position: usize) -> f32 {
        let mut odds = 1.0;
        if self.doomed[arm] {
            odds *= knob!(doomed, 0.002);
        }
        if shape.loops.innermost(arm) != shape.loops.innermost(branch) {
            odds *= knob!(exit, 0.125);
        }
        if shape.node(arm).calls {
            odds *= knob!(call, 0.4);
        }
        if position == 0 {
            odds *= knob!(first, 1.0);
        }
        if shape.node(arm).instructions.len() == 1 {
            odds *= knob!(bare, 1.0);
        }
        let mut power = 1.0;
        for _ in 0..shape.dominators.dominated(arm).ilog2() {
            power *= knob!(large, 1.0);
        }
        odds * power
    }

    fn rescale_exits(&mut self, shape: Shape<'_>, finished: &OpenLoop) {
        let mut kept = finished.first_exit;
        let mut outflow = 0.0;
        for position in finished.first_exit..self.exits.len() {
            let exit = self.exits[position];
            if shape.loops.rank(exit) >= finished.end {
                outflow += self.frequencies[exit];
                self.exits[kept] = exit;
                kept += 1;
            }
        }
        self.exits.truncate(kept);
        let scale = finished.inflow / outflow.max(MIN_FREQUENCY);
        for &exit in &self.exits[finished.first_exit..] {
            self.frequencies[exit] *= scale;
        }
    }
}
