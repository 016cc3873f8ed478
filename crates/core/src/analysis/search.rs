//! Depth-first search of the graph, with an explicit stack.
//!
//! Reachable nodes are renumbered in preorder, so the descendants of a visit
//! are the visits from itself to its `last_descendant`.

use alloc::vec::Vec;

use crate::collections::{Index, Lists, Table, index};
use crate::model::{Graph, Node};

index!(
    /// A reachable node, numbered in preorder.
    pub(super) Visit, "visit"
);

#[derive(Clone, Copy)]
pub(super) struct VisitData {
    pub node: Node,
    pub parent: Visit,
    pub last_descendant: Visit,
}

#[derive(Default)]
pub(super) struct Search {
    pub visits: Table<Visit, VisitData>,
    /// [`Visit::NONE`] for an unreachable node.
    pub visit_of: Table<Node, Visit>,
    pub postorder: Vec<Visit>,
    pub successors: Lists<Visit, Visit>,
    pub predecessors: Lists<Visit, Visit>,
    edges: Vec<(Visit, Visit)>,
    /// Open visits, each with how many successors it has left.
    stack: Vec<(Visit, u32)>,
}

impl Search {
    pub fn run(&mut self, graph: &Graph) {
        self.visits.clear();
        self.visit_of.reset(graph.nodes.len(), Visit::NONE);
        self.successors.reset(graph.nodes.len());
        self.postorder.clear();
        self.edges.clear();
        self.open(graph, graph.entry, Visit::NONE);
        while let Some((visit, left)) = self.stack.last_mut() {
            let visit = *visit;
            if *left == 0 {
                self.visits[visit].last_descendant = Visit::new(self.visits.len() - 1);
                self.successors.extend(
                    graph.successors[self.visits[visit].node]
                        .iter()
                        .map(|&node| self.visit_of[node]),
                );
                self.successors.finish(visit);
                self.postorder.push(visit);
                self.stack.pop();
                continue;
            }
            *left -= 1;
            let successor = graph.successors[self.visits[visit].node][*left as usize];
            if self.visit_of[successor] == Visit::NONE {
                self.open(graph, successor, visit);
            }
            self.edges.push((self.visit_of[successor], visit));
        }
        self.predecessors.group(self.visits.len(), &self.edges);
    }

    fn open(&mut self, graph: &Graph, node: Node, parent: Visit) {
        let visit = self.visits.push(VisitData { node, parent, last_descendant: Visit::NONE });
        self.visit_of[node] = visit;
        self.stack.push((visit, graph.successors[node].len() as u32));
    }

    pub fn descends_from(&self, visit: Visit, ancestor: Visit) -> bool {
        ancestor <= visit && visit <= self.visits[ancestor].last_descendant
    }
}
