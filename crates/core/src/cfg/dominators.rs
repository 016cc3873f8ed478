//! Immediate dominators by the Semi-NCA algorithm.
//!
//! Semidominators come from Lengauer and Tarjan's path compression. A visit's
//! immediate dominator is then the nearest dominator of its parent that is no
//! later than its semidominator. Skip links make that climb logarithmic, so no
//! structure of graph is quadratic.

use super::search::{Search, Visit, VisitData};
use crate::collections::{Buffer, Index, Table};

#[derive(Clone, Copy)]
struct Semi {
    semidominator: Visit,
    /// The compressed link towards the root of the search tree.
    ancestor: Visit,
    /// The least semidominator on the way to `ancestor`.
    least: Visit,
}

#[derive(Clone, Copy)]
struct Link {
    dominator: Visit,
    /// A further dominator, at a skew-binary distance.
    skip: Visit,
    depth: u32,
    /// How many visits it dominates, itself included.
    dominated: u32,
}

#[derive(Default)]
pub(super) struct Dominators {
    semis: Table<Visit, Semi>,
    links: Table<Visit, Link>,
    path: Buffer<Visit>,
}

impl Dominators {
    pub fn compute(&mut self, search: &Search) {
        self.find_semidominators(search);
        let root = Visit::new(0);
        self.links.clear();
        self.links.push(Link { dominator: root, skip: root, depth: 0, dominated: 1 });
        for visit in search.visits.indices().skip(1) {
            let bound = self.semis[visit].semidominator;
            let mut dominator = search.visits[visit].parent;
            while dominator > bound {
                let link = self.links[dominator];
                dominator = if link.skip > bound { link.skip } else { link.dominator };
            }
            let near = self.links[dominator];
            let far = self.links[near.skip];
            let even = near.depth - far.depth == far.depth - self.links[far.skip].depth;
            let skip = if even { far.skip } else { dominator };
            self.links.push(Link { dominator, skip, depth: near.depth + 1, dominated: 1 });
        }
        for visit in search.visits.indices().skip(1).rev() {
            let Link { dominator, dominated, .. } = self.links[visit];
            self.links[dominator].dominated += dominated;
        }
    }

    /// The root is its own immediate dominator.
    pub fn immediate(&self, visit: Visit) -> Visit {
        self.links[visit].dominator
    }

    /// How many visits `visit` dominates, itself included.
    pub fn dominated(&self, visit: Visit) -> usize {
        self.links[visit].dominated as usize
    }

    fn find_semidominators(&mut self, search: &Search) {
        self.semis.refill(search.visits.iter().map(|&VisitData { parent, .. }| Semi {
            semidominator: parent,
            ancestor: parent,
            least: parent,
        }));
        for &visit in search.joins.iter().rev() {
            let mut best = search.visits[visit].parent;
            for predecessor in search.other_predecessors(visit) {
                best = best.min(self.least_on_path(predecessor, visit));
            }
            self.semis[visit].semidominator = best;
            self.semis[visit].least = best;
        }
    }

    /// The least semidominator among `from` and its ancestors later than `current`.
    fn least_on_path(&mut self, from: Visit, current: Visit) -> Visit {
        if from <= current {
            return from;
        }
        let mut top = from;
        while self.semis[top].ancestor > current {
            self.path.push(top);
            top = self.semis[top].ancestor;
        }
        let Semi { ancestor, mut least, .. } = self.semis[top];
        while let Some(visit) = self.path.pop() {
            let semi = &mut self.semis[visit];
            least = least.min(semi.least);
            (semi.ancestor, semi.least) = (ancestor, least);
        }
        least
    }
}
