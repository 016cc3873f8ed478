//! Immediate dominators, by Lengauer and Tarjan's algorithm with path compression.
//!
//! A vertex's semidominator is the earliest one that reaches it through later vertices
//! alone. Those are found from the last vertex to the first, and the dominators follow
//! from them. Nothing recurses, so a deep graph needs no deep stack.

use alloc::vec;
use alloc::vec::Vec;

use upstream::{Block, Function};

use crate::edges::{Edge, Incoming};

/// A reachable block's position in the order of first visits.
type Visit = usize;

const NONE: Visit = Visit::MAX;

/// A depth-first spanning tree, indexed by [`Visit`].
pub(crate) struct DepthFirst {
    pub blocks: Vec<Block>,
    parents: Vec<Visit>,
    pub incoming: Incoming<Visit>,
}

impl DepthFirst {
    pub fn new<F: Function + ?Sized>(function: &F) -> DepthFirst {
        let mut visit_of_block = vec![NONE; function.num_blocks()];
        visit_of_block[function.entry_block().index()] = 0;
        let mut blocks = vec![function.entry_block()];
        let mut parents = vec![0];
        let mut edges = Vec::new();
        let mut stack = vec![(0, 0)];
        while let Some((from, position)) = stack.pop() {
            let Some(&successor) = function.block_succs(blocks[from]).get(position) else {
                continue;
            };
            stack.push((from, position + 1));
            let to = &mut visit_of_block[successor.index()];
            if *to == NONE {
                *to = blocks.len();
                blocks.push(successor);
                parents.push(from);
                stack.push((*to, 0));
            }
            edges.push(Edge { from, to: *to, position });
        }
        DepthFirst { incoming: Incoming::new(edges, blocks.len(), |visit| visit), blocks, parents }
    }
}

pub(crate) fn immediate_dominators(search: &DepthFirst) -> Vec<Visit> {
    let count = search.blocks.len();
    let mut forest = Forest {
        ancestor: vec![NONE; count],
        best: (0..count).collect(),
        semidominator: (0..count).collect(),
        path: Vec::new(),
    };
    let mut dominators = vec![0; count];
    // Linked lists of the vertices that wait at their semidominator.
    let mut first_waiting = vec![NONE; count];
    let mut next_waiting = vec![NONE; count];

    for vertex in (1..count).rev() {
        let mut semidominator = vertex;
        for edge in search.incoming.of(vertex) {
            let best = forest.evaluate(edge.from);
            semidominator = semidominator.min(forest.semidominator[best]);
        }
        forest.semidominator[vertex] = semidominator;
        next_waiting[vertex] = core::mem::replace(&mut first_waiting[semidominator], vertex);

        let parent = search.parents[vertex];
        forest.ancestor[vertex] = parent;
        let mut waiting = core::mem::replace(&mut first_waiting[parent], NONE);
        while waiting != NONE {
            let best = forest.evaluate(waiting);
            let bypassed = forest.semidominator[best] < parent;
            dominators[waiting] = if bypassed { best } else { parent };
            waiting = next_waiting[waiting];
        }
    }
    for vertex in 1..count {
        if dominators[vertex] != forest.semidominator[vertex] {
            dominators[vertex] = dominators[dominators[vertex]];
        }
    }
    dominators
}

/// The part of the spanning tree that has been processed, with path compression.
struct Forest {
    ancestor: Vec<Visit>,
    best: Vec<Visit>,
    semidominator: Vec<Visit>,
    path: Vec<Visit>,
}

impl Forest {
    /// The vertex of least semidominator from `vertex` up to, but without, its root.
    fn evaluate(&mut self, vertex: Visit) -> Visit {
        let mut top = vertex;
        while self.ancestor[top] != NONE && self.ancestor[self.ancestor[top]] != NONE {
            self.path.push(top);
            top = self.ancestor[top];
        }
        while let Some(below) = self.path.pop() {
            let above = self.ancestor[below];
            if self.semidominator[self.best[above]] < self.semidominator[self.best[below]] {
                self.best[below] = self.best[above];
            }
            self.ancestor[below] = self.ancestor[above];
        }
        self.best[vertex]
    }
}
