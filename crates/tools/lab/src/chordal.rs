//! Chordal graphs, which the interference graphs of SSA programs are.
//!
//! Everything here walks a perfect elimination order: one in which the later
//! neighbours of each vertex form a clique. Maximum cardinality search finds such
//! an order, in reverse, exactly when the graph is chordal.

use crate::{Colouring, Graph, Set, Variable};

/// Visits next a vertex with the most visited neighbours, and returns the order of visits.
fn maximum_cardinality_search(graph: &Graph) -> Vec<Variable> {
    let mut order = Vec::with_capacity(graph.size());
    // For each unvisited vertex, its visited neighbours. A bucket holds the
    // vertices that have reached its count, and some that have since moved on.
    let mut counts = vec![Some(0); graph.size()];
    let mut buckets: Vec<Vec<Variable>> = vec![graph.vertices().rev().collect()];
    while let Some(fullest) = buckets.last_mut() {
        let Some(vertex) = fullest.pop() else {
            buckets.pop();
            continue;
        };
        if counts[vertex].take().is_none() {
            continue;
        }
        order.push(vertex);
        for neighbour in graph.neighbours(vertex).iter() {
            if let Some(count) = &mut counts[neighbour] {
                *count += 1;
                buckets.resize_with(buckets.len().max(*count + 1), Vec::new);
                buckets[*count].push(neighbour);
            }
        }
    }
    order
}

/// A graph with a perfect elimination order.
#[derive(Clone, Debug)]
pub struct Chordal<'a> {
    graph: &'a Graph,
    order: Vec<Variable>,
    /// Each vertex's neighbours that come after it.
    later: Vec<Set>,
    /// Whether a vertex and its later neighbours form a maximal clique.
    heads_clique: Vec<bool>,
}

impl<'a> Chordal<'a> {
    /// Finds an order for `graph`, if it is chordal.
    pub fn new(graph: &'a Graph) -> Option<Self> {
        let mut order = maximum_cardinality_search(graph);
        order.reverse();
        Self::with_order(graph, order)
    }

    /// Takes `order`, a permutation of the vertices, if it is a perfect elimination order.
    pub fn with_order(graph: &'a Graph, order: Vec<Variable>) -> Option<Self> {
        let mut ranks = vec![0; graph.size()];
        for (rank, &vertex) in order.iter().enumerate() {
            ranks[vertex] = rank;
        }
        let after = |vertex| graph.neighbours(vertex).filter(|other| ranks[other] > ranks[vertex]);
        let later: Vec<Set> = graph.vertices().map(after).collect();

        // It is enough that each vertex's next neighbour meets all its other later ones.
        let mut heads_clique = vec![true; graph.size()];
        for neighbours in &later {
            if let Some(next) = neighbours.iter().min_by_key(|&other| ranks[other]) {
                if !neighbours.difference(&later[next]).eq([next]) {
                    return None;
                }
                heads_clique[next] &= neighbours.len() <= later[next].len();
            }
        }
        Some(Self { graph, order, later, heads_clique })
    }

    pub(crate) fn graph(&self) -> &'a Graph {
        self.graph
    }

    /// The size of the largest clique.
    pub fn clique_number(&self) -> usize {
        self.later.iter().map(|later| later.len() + 1).max().unwrap_or(0)
    }

    /// The cliques that no other contains.
    pub fn maximal_cliques(&self) -> Vec<Set> {
        let heads = self.graph.vertices().filter(|&vertex| self.heads_clique[vertex]);
        heads.map(|head| self.later[head].iter().chain([head]).collect()).collect()
    }

    /// A colouring with as many colours as the largest clique has vertices.
    pub fn colour(&self) -> Colouring {
        self.graph.colour_greedily(self.order.iter().rev().copied())
    }

    /// Frank's algorithm: a stable set of greatest weight. It has no vertex of weight 0.
    ///
    /// In order, each vertex whose weight is still positive is marked and takes that
    /// weight off its later neighbours. In reverse, each marked vertex is then chosen
    /// unless a neighbour was.
    pub fn heaviest_stable_set(&self, mut weights: Vec<u64>) -> Set {
        let mut marked = Vec::new();
        for &vertex in &self.order {
            let weight = weights[vertex];
            if weight > 0 {
                marked.push(vertex);
                for neighbour in self.later[vertex].iter() {
                    weights[neighbour] = weights[neighbour].saturating_sub(weight);
                }
            }
        }
        let mut chosen = vec![false; self.graph.size()];
        for &vertex in marked.iter().rev() {
            chosen[vertex] = !self.later[vertex].iter().any(|neighbour| chosen[neighbour]);
        }
        marked.into_iter().filter(|&vertex| chosen[vertex]).collect()
    }
}
