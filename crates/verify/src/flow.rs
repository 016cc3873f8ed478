//! The reachable blocks, their edges and their dominator tree.
//!
//! Blocks are renumbered as [`Node`]s in preorder of that tree, so the nodes that
//! one dominates are a range that starts with itself.

use alloc::vec;
use alloc::vec::Vec;

use upstream::{Block, Function};

use crate::dominators::{DepthFirst, immediate_dominators};
use crate::edges::{self, Incoming};
use crate::index::index_type;

index_type! {
    /// A reachable block's position in preorder of the dominator tree.
    Node
}

impl Node {
    pub const ENTRY: Node = Node::new(0);

    fn plus(self, count: usize) -> Node {
        Node::new(self.index() + count)
    }
}

pub(crate) type Edge = edges::Edge<Node>;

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
    node_of_block: Vec<Option<Node>>,
    incoming: Incoming<Node>,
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
        let (block, end) = (function.entry_block(), Node::new(count));
        let mut nodes = vec![TreeNode { block, parent: Node::ENTRY, depth: 0, end }; count];
        let mut node_of_visit = vec![Node::ENTRY; count];
        let mut next_child = vec![Node::ENTRY.plus(1); count];
        for visit in 1..count {
            let parent = node_of_visit[dominators[visit]];
            let node = next_child[parent];
            let end = node.plus(sizes[visit]);
            next_child[parent] = end;
            next_child[node] = node.plus(1);
            node_of_visit[visit] = node;
            let (block, depth) = (search.blocks[visit], nodes[parent].depth + 1);
            nodes[node] = TreeNode { block, parent, depth, end };
        }

        let mut node_of_block = vec![None; function.num_blocks()];
        for (block, &node) in search.blocks.iter().zip(&node_of_visit) {
            node_of_block[block.index()] = Some(node);
        }
        let edges = search.incoming.edges.iter().map(|edge| Edge {
            from: node_of_visit[edge.from],
            to: node_of_visit[edge.to],
            position: edge.position,
        });
        Flow { nodes, node_of_block, incoming: Incoming::new(edges.collect(), count, Node::index) }
    }

    /// Every node, each after its dominators.
    pub fn preorder(&self) -> impl Iterator<Item = Node> + use<> {
        (0..self.nodes.len()).map(Node::new)
    }

    /// The node of `block`, unless it is unreachable.
    pub fn node(&self, block: Block) -> Option<Node> {
        self.node_of_block[block.index()]
    }

    pub fn dominates(&self, above: Node, below: Node) -> bool {
        (above..self.nodes[above].end).contains(&below)
    }

    pub fn edges(&self) -> &[Edge] {
        &self.incoming.edges
    }

    pub fn edges_into(&self, node: Node) -> &[Edge] {
        self.incoming.of(node.index())
    }
}
