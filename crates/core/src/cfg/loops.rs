//! The loop forest.
//!
//! A header is the target of an edge from one of its descendants in the search
//! tree, and its loop is the descendants that reach such an edge. Inner loops
//! are found first and collapsed by union-find, so each visit is walked once.
//! A second entry into an irreducible loop is ignored: the forest only guides
//! the block order and the frequencies.

use super::search::{Search, Visit};
use crate::collections::{Buffer, Span, Table, select};

#[derive(Clone, Copy)]
struct Membership {
    /// The header of the innermost loop around the visit, not counting its own.
    enclosing: Visit,
    /// How many visits the loop holds, or 0 if the visit is no header.
    size: u32,
    /// For a header, how many loops deep its nest is, its own included.
    height: u32,
    /// Its place in the order.
    rank: u32,
    /// For a header, the next free place in its loop.
    cursor: u32,
}

#[derive(Default)]
pub(super) struct Loops {
    members: Table<Visit, Membership>,
    /// The union-find link towards the outermost header found so far.
    collapsed: Table<Visit, Visit>,
    pending: Buffer<Visit>,
    /// A reverse postorder in which each loop is contiguous, header first.
    pub order: Buffer<Visit>,
}

impl Loops {
    pub fn compute(&mut self, search: &Search) {
        let outside = Membership { enclosing: Visit::NONE, size: 0, height: 0, rank: 0, cursor: 0 };
        self.members.reset(search.visits.len(), outside);
        self.collapsed.reset(search.visits.len(), Visit::NONE);
        for &header in search.headers.iter().rev() {
            let subtree = search.subtree(header);
            self.queue_others(search, header, subtree);
            let (mut size, mut height) = (1, 0);
            while let Some(latest) = self.pending.pop() {
                // Up the search tree, as far as it is new to the loop.
                let mut visit = self.outermost(latest);
                while visit != header {
                    let member = &mut self.members[visit];
                    (member.enclosing, self.collapsed[visit]) = (header, header);
                    (size, height) = (size + member.size.max(1), height.max(member.height));
                    self.queue_others(search, visit, subtree);
                    visit = self.outermost(search.visits[visit].parent);
                }
            }
            (self.members[header].size, self.members[header].height) = (size, height + 1);
        }
        self.put_in_order(search);
    }

    /// Gives each loop a span of the order when its header comes up in reverse postorder.
    fn put_in_order(&mut self, search: &Search) {
        self.order.resize(search.visits.len(), Visit::NONE);
        let mut outermost = 0;
        for &visit in search.postorder.iter().rev() {
            let Membership { enclosing, size, .. } = self.members[visit];
            let cursor = if enclosing == Visit::NONE {
                &mut outermost
            } else {
                &mut self.members[enclosing].cursor
            };
            let rank = *cursor;
            *cursor += size.max(1);
            (self.members[visit].rank, self.members[visit].cursor) = (rank, rank + 1);
            self.order[rank as usize] = visit;
        }
    }

    /// The place of `visit` in [`order`](Self::order).
    #[inline]
    pub fn rank(&self, visit: Visit) -> usize {
        self.members[visit].rank as usize
    }

    /// How many visits the loop of `header` holds, or 0 if it heads none.
    #[inline]
    pub fn size(&self, header: Visit) -> usize {
        self.members[header].size as usize
    }

    /// How many loops deep the nest of `header` is, or 0 if it heads none.
    #[inline]
    pub fn height(&self, header: Visit) -> usize {
        self.members[header].height as usize
    }

    /// The header of the innermost loop that holds `visit`.
    #[inline]
    pub fn innermost(&self, visit: Visit) -> Visit {
        select(self.size(visit) > 0, visit, self.members[visit].enclosing)
    }

    #[inline]
    fn queue_others(&mut self, search: &Search, visit: Visit, subtree: Span<Visit>) {
        for predecessor in search.other_predecessors(visit) {
            self.pending.push_if(subtree.contains(predecessor), predecessor);
        }
    }

    #[inline]
    fn outermost(&mut self, mut visit: Visit) -> Visit {
        let mut root = visit;
        while self.collapsed[root] != Visit::NONE {
            root = self.collapsed[root];
        }
        while visit != root {
            visit = core::mem::replace(&mut self.collapsed[visit], root);
        }
        root
    }
}
