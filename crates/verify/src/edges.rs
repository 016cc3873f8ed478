//! The edges of a graph, whichever way its vertices are numbered.

use alloc::vec;
use alloc::vec::Vec;

/// An edge between reachable blocks.
#[derive(Clone, Copy)]
pub(crate) struct Edge<Vertex> {
    pub from: Vertex,
    pub to: Vertex,
    /// Which of the source's successors it is.
    pub position: usize,
}

/// Edges, grouped by target.
pub(crate) struct Incoming<Vertex> {
    pub edges: Vec<Edge<Vertex>>,
    starts: Vec<usize>,
}

impl<Vertex: Copy> Incoming<Vertex> {
    pub fn new(
        mut edges: Vec<Edge<Vertex>>,
        targets: usize,
        index: impl Fn(Vertex) -> usize,
    ) -> Self {
        edges.sort_by_key(|edge| index(edge.to));
        let mut starts = vec![0; targets + 1];
        for edge in &edges {
            starts[index(edge.to) + 1] += 1;
        }
        for target in 0..targets {
            starts[target + 1] += starts[target];
        }
        Incoming { edges, starts }
    }

    pub fn of(&self, target: usize) -> &[Edge<Vertex>] {
        &self.edges[self.starts[target]..self.starts[target + 1]]
    }
}
