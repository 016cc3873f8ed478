//! Depth-first search of the graph, with an explicit stack.
//!
//! Reachable nodes are renumbered in preorder, so the descendants of a visit
//! are the visits from itself to its `last_descendant`. Most visits have no predecessor but
//! their parent; the edges outside the search tree are kept in a linked list for each target.

use crate::collections::{Buffer, Index, LinkedLists, Span, Table, index};
use crate::ir::{Graph, Node};

index!(
    /// A reachable node, numbered in preorder.
    pub(super) Visit, "visit"
);
index!(
    /// An edge from a reachable node. Those of one node are neighbours.
    pub(super) Edge, "edge"
);

#[derive(Clone, Copy)]
pub(super) struct VisitData {
    pub node: Node,
    pub parent: Visit,
    /// [`Visit::NONE`] while it is open.
    last_descendant: Visit,
    pub edges: Span<Edge>,
    /// How many edges outside the tree lead to it.
    pub other_count: u32,
    /// Whether one of those comes from a descendant.
    pub is_header: bool,
    /// Whether its node makes a call.
    pub calls: bool,
}

#[derive(Default)]
pub(super) struct Search {
    pub visits: Table<Visit, VisitData>,
    pub targets: Table<Edge, Visit>,
    pub postorder: Buffer<Visit>,
    /// The targets of edges outside the tree, and those among them that head loops, in order.
    pub joins: Buffer<Visit>,
    pub headers: Buffer<Visit>,
    /// [`Visit::NONE`] for an unreachable node.
    visit_of: Table<Node, Visit>,
    /// The sources of the edges outside the tree, by target.
    others: LinkedLists<Visit, Visit>,
    /// For each open visit but the innermost, how many successors it has left.
    stack: Buffer<usize>,
}

impl Search {
    pub fn run(&mut self, graph: &Graph) {
        self.visits.clear();
        self.visit_of.reset(graph.nodes.len(), Visit::NONE);
        self.targets.reset(graph.successors.item_count(), Visit::NONE);
        self.postorder.clear();
        self.others.reset(graph.nodes.len());
        let mut edge_count = 0;
        let (mut visit, mut left) = self.open(graph, graph.entry, Visit::NONE, &mut edge_count);
        loop {
            if let [earlier @ .., node] = left {
                let edge = Edge::new(self.visits[visit].edges.start.index() + earlier.len());
                if self.visit_of[*node] == Visit::NONE {
                    self.stack.push(earlier.len());
                    (visit, left) = self.open(graph, *node, visit, &mut edge_count);
                } else {
                    self.others.push(self.visit_of[*node], visit);
                    let target = &mut self.visits[self.visit_of[*node]];
                    target.other_count += 1;
                    target.is_header |= target.last_descendant == Visit::NONE;
                    left = earlier;
                }
                self.targets[edge] = self.visit_of[*node];
            } else {
                self.visits[visit].last_descendant = Visit::new(self.visits.len() - 1);
                self.postorder.push(visit);
                let Some(count) = self.stack.pop() else { break };
                visit = self.visits[visit].parent;
                left = &graph.successors[self.visits[visit].node][..count];
            }
        }
        self.targets.truncate(Edge::new(edge_count));
        self.joins.clear();
        self.headers.clear();
        for (visit, data) in self.visits.indices().zip(self.visits.iter()) {
            self.joins.push_if(data.other_count > 0, visit);
        }
        for &join in &self.joins {
            self.headers.push_if(self.visits[join].is_header, join);
        }
    }

    /// Returns the new visit and its successors.
    #[inline(always)]
    fn open<'a>(
        &mut self,
        graph: &'a Graph,
        node: Node,
        parent: Visit,
        edge_count: &mut usize,
    ) -> (Visit, &'a [Node]) {
        let successors = &graph.successors[node];
        let edges = Span::new(Edge::new(*edge_count), Edge::new(*edge_count + successors.len()));
        *edge_count += successors.len();
        self.visit_of[node] = self.visits.push(VisitData {
            node,
            parent,
            last_descendant: Visit::NONE,
            edges,
            other_count: 0,
            is_header: false,
            calls: graph.nodes[node].calls,
        });
        (self.visit_of[node], successors)
    }

    #[inline]
    pub fn successors(&self, visit: Visit) -> &[Visit] {
        &self.targets[self.visits[visit].edges]
    }

    /// The predecessors of `visit` besides its parent.
    #[inline]
    pub fn other_predecessors(&self, visit: Visit) -> impl Iterator<Item = Visit> {
        self.others.iter(visit)
    }

    /// The visits below `ancestor` in the search tree, and itself.
    #[inline]
    pub fn subtree(&self, ancestor: Visit) -> Span<Visit> {
        Span::new(ancestor, self.visits[ancestor].last_descendant.next())
    }
}
