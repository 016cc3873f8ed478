//! The reachable blocks and their dominator tree, by Lengauer and Tarjan's algorithm.
//!
//! Blocks are renumbered as [`Node`]s in preorder of that tree, so the nodes that
//! one dominates are a range that starts with itself.

use alloc::vec;
use alloc::vec::Vec;

use upstream::{Block, Function};

/// A reachable block's position in preorder of the dominator tree. The entry is 0.
pub(crate) type Node = usize;

const NONE: usize = usize::MAX;

/// An edge between reachable blocks.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub from: Node,
    pub to: Node,
    /// Which of the source's successors it is.
    pub position: usize,
}

/// A node's place in the dominator tree.
#[derive(Clone, Copy)]
pub(crate) struct TreeNode {
    pub block: Block,
    pub parent: Node,
    pub depth: usize,
    /// The first later node that this one does not dominate.
    pub end: Node,
}

pub(crate) struct Flow {
    pub nodes: Vec<TreeNode>,
    node_of_block: Vec<Node>,
    incoming: Incoming,
}

impl Flow {
    /// Follows successors only: the function's own lists of predecessors are not trusted.
    pub fn new<F: Function + ?Sized>(function: &F) -> Flow {
        let search = DepthFirst::new(function);
        let count = search.blocks.len();
        let dominators = immediate_dominators(&search);

        // A dominator precedes, in depth-first order, all that it dominates.
        let mut sizes = vec![1; count];
        for visit in (1..count).rev() {
            sizes[dominators[visit]] += sizes[visit];
        }
        let root = TreeNode { block: function.entry_block(), parent: 0, depth: 0, end: count };
        let mut nodes = vec![root; count];
        let mut node_of_visit = vec![0; count];
        let mut next_child = vec![1; count];
        for visit in 1..count {
            let parent = node_of_visit[dominators[visit]];
            let node = next_child[parent];
            next_child[parent] += sizes[visit];
            next_child[node] = node + 1;
            node_of_visit[visit] = node;
            nodes[node] = TreeNode {
                block: search.blocks[visit],
                parent,
                depth: nodes[parent].depth + 1,
                end: node + sizes[visit],
            };
        }

        let mut node_of_block = vec![NONE; function.num_blocks()];
        for (node, each) in nodes.iter().enumerate() {
            node_of_block[each.block.index()] = node;
        }
        let edges = search.incoming.edges.iter().map(|edge| Edge {
            from: node_of_visit[edge.from],
            to: node_of_visit[edge.to],
            position: edge.position,
        });
        Flow { nodes, node_of_block, incoming: Incoming::new(edges.collect(), count) }
    }

    /// The node of `block`, unless it is unreachable.
    pub fn node(&self, block: Block) -> Option<Node> {
        Some(self.node_of_block[block.index()]).filter(|&node| node != NONE)
    }

    pub fn dominates(&self, above: Node, below: Node) -> bool {
        (above..self.nodes[above].end).contains(&below)
    }

    pub fn edges(&self) -> &[Edge] {
        &self.incoming.edges
    }

    pub fn edges_into(&self, node: Node) -> &[Edge] {
        self.incoming.of(node)
    }
}

/// Edges, grouped by target.
struct Incoming {
    edges: Vec<Edge>,
    starts: Vec<usize>,
}

impl Incoming {
    fn new(mut edges: Vec<Edge>, targets: usize) -> Incoming {
        edges.sort_by_key(|edge| edge.to);
        let mut starts = vec![0; targets + 1];
        for edge in &edges {
            starts[edge.to + 1] += 1;
        }
        for target in 0..targets {
            starts[target + 1] += starts[target];
        }
        Incoming { edges, starts }
    }

    fn of(&self, target: usize) -> &[Edge] {
        &self.edges[self.starts[target]..self.starts[target + 1]]
    }
}

/// A depth-first spanning tree. Everything is indexed by the order of first visits.
struct DepthFirst {
    blocks: Vec<Block>,
    parents: Vec<usize>,
    incoming: Incoming,
}

impl DepthFirst {
    fn new<F: Function + ?Sized>(function: &F) -> DepthFirst {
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
        DepthFirst { incoming: Incoming::new(edges, blocks.len()), blocks, parents }
    }
}

fn immediate_dominators(search: &DepthFirst) -> Vec<usize> {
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
    ancestor: Vec<usize>,
    best: Vec<usize>,
    semidominator: Vec<usize>,
    path: Vec<usize>,
}

impl Forest {
    /// The vertex of least semidominator from `vertex` up to, but without, its root.
    fn evaluate(&mut self, vertex: usize) -> usize {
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
