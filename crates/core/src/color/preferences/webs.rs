//! Coalesces segments into webs, the costliest copies first.
//!
//! A *web* is a set of segments that do not overlap and that one register would suit. Affinities
//! are taken in order of cost, as in Kruskal's algorithm, and each merges its two webs if they
//! have a register in common. So the copies that remain are in the coldest places. A web that has
//! taken a fixed operand's register gives it up if its copies to one other web cost more.

use super::interference::Interference;
use super::segments::{Affinity, Partner, Segment, SegmentData, Segments};
use crate::collections::{Buffer, Index, Table, UnionFind, index, rank, select, sort_by_cost};
use crate::ir::{Register, RegisterSet};

index!(
    /// One end of an affinity: `2n` for the segment of affinity `n`, and `2n + 1` for its partner.
    End, "end"
);

/// How many times more the savings at fixed operands count when webs are put in order. Only one
/// register gives those, while any free one gives the rest. From 2 up, all do about as well.
const FIXED_PRIORITY: f32 = 4.0;
/// The same for the moves at calls that a web is spared if it has one preserved register throughout.
/// Those are few, and any other web may take one. From 8 up, all do about as well.
const CROSSING_PRIORITY: f32 = 10.0;

#[derive(Clone, Copy)]
struct Node {
    /// The next member of its web, in a circle.
    next: Segment,
    /// The first of the segment's affinities that are within its web, each listed at one end only.
    inner: End,
    /// The first of those that lead to another web or to a register.
    outer: End,
    /// At a root: what the copies cost that the web saves, those at calls [`CROSSING_PRIORITY`]
    /// times over; and the registers that it may have.
    cost: f32,
    allowed: RegisterSet,
    /// At a root: the one that it has taken for fixed operands, and their part of the cost.
    fixed: Option<Register>,
    fixed_cost: f32,
    /// At a root: the latest web that this register kept it from, and what their copies cost.
    rival: (Segment, f32),
}

impl Node {
    fn alone(segment: Segment, data: &SegmentData, allowed: RegisterSet) -> Self {
        let (inner, outer, rival) = (End::NONE, End::NONE, (Segment::EMPTY, 0.0));
        Self {
            next: segment,
            inner,
            outer,
            cost: CROSSING_PRIORITY * data.crossing_cost,
            allowed,
            fixed: None,
            fixed_cost: 0.0,
            rival,
        }
    }

    /// The registers that would save all the web's copies.
    #[inline]
    fn suitable(&self) -> RegisterSet {
        select(self.fixed.is_some(), self.fixed.into(), self.allowed)
    }
}

/// The far end of an affinity that leaves a web.
pub(super) struct Neighbour {
    pub partner: Partner,
    /// For a segment, whether the copy is from it rather than to it.
    pub is_source: bool,
    pub cost: f32,
    /// Whether the two webs overlap, so that no choice of registers could save the copy.
    pub overlaps: bool,
}

#[derive(Default)]
pub(super) struct Webs {
    sets: UnionFind<Segment>,
    nodes: Table<Segment, Node>,
    /// The rest of each list of ends.
    next: Table<End, End>,
    /// For each affinity that leaves its web, whether that is because the two webs overlap.
    overlaps: Buffer<bool>,
    interference: Interference,
    /// The indices of the affinities to coalesce, in order.
    order: Buffer<u32>,
}

impl Webs {
    /// Unless `costliest_first`, the affinities are taken as they come.
    pub fn build(&mut self, segments: &Segments, usable: RegisterSet, costliest_first: bool) {
        self.interference.compute(segments);
        self.sets.reset(segments.data.len());
        let all = segments.data.indices().zip(segments.data.iter());
        self.nodes
            .refill(all.map(|(segment, data)| Node::alone(segment, data, data.allowed & usable)));
        self.next.grow(2 * segments.affinities.len(), End::NONE);
        self.overlaps.reset(segments.affinities.len(), false);
        if costliest_first {
            let affinities = segments.affinities.iter().enumerate();
            sort_by_cost(affinities.map(|(index, it)| (it.cost, index as u32)), &mut self.order);
        } else {
            self.order.refill(0..segments.affinities.len() as u32);
        }
        self.coalesce(segments);
    }

    /// Builds new webs from the `members` of one, each with the registers that are left for it.
    pub fn split(
        &mut self,
        segments: &Segments,
        members: impl Iterator<Item = (Segment, RegisterSet)>,
    ) {
        self.order.clear();
        for (member, allowed) in members {
            let Node { inner, outer, .. } = self.nodes[member];
            self.order.extend(list(inner, &self.next).map(|end| end.index() as u32 / 2));
            self.nodes[member] =
                Node { outer, ..Node::alone(member, &segments.data[member], allowed) };
            self.sets.isolate(member);
            self.interference.clear(member);
        }
        self.order.sort_unstable_by_key(|&at| (rank(segments.affinities[at as usize].cost), at));
        self.coalesce(segments);
    }

    fn coalesce(&mut self, segments: &Segments) {
        for position in 0..self.order.len() {
            let index = self.order[position] as usize;
            let affinity = segments.affinities[index];
            let Affinity { segment, cost, .. } = affinity;
            let (own, end) = (self.sets.find(segment), End::new(2 * index));
            match affinity.partner() {
                Partner::Register(register) => {
                    let web = &mut self.nodes[own];
                    let is_saved = web.suitable().contains(register);
                    let saved = cost * f32::from(is_saved);
                    (web.cost, web.fixed_cost) = (web.cost + saved, web.fixed_cost + saved);
                    web.fixed = select(is_saved, Some(register), web.fixed);
                }
                Partner::Segment(other) => {
                    let web = self.sets.find(other);
                    let overlaps =
                        web != own && self.interference.between(own, web, &mut self.sets);
                    if !overlaps && let Some(root) = self.merge(own, web, cost) {
                        self.nodes[root].cost += cost;
                        self.next[end] = core::mem::replace(&mut self.nodes[segment].inner, end);
                        continue;
                    }
                    self.next[end.next()] =
                        core::mem::replace(&mut self.nodes[other].outer, end.next());
                    self.overlaps[index] = overlaps;
                }
            }
            self.next[end] = core::mem::replace(&mut self.nodes[segment].outer, end);
        }
    }

    /// Merges two webs for a copy of this `cost` if some register suits both, and returns their root.
    #[inline]
    fn merge(&mut self, own: Segment, other: Segment, cost: f32) -> Option<Segment> {
        if own == other {
            return Some(own);
        }
        let are_at_odds = (self.nodes[own].suitable() & self.nodes[other].suitable()).is_empty();
        if are_at_odds && !self.reconcile(own, other, cost) {
            return None;
        }
        let (root, child) = self.sets.unite(own, other);
        self.interference.merge(root, child);
        let second = self.nodes[child];
        self.nodes[child].next = self.nodes[root].next;
        let web = &mut self.nodes[root];
        (web.next, web.allowed) = (second.next, web.allowed & second.allowed);
        (web.cost, web.fixed_cost) = (web.cost + second.cost, web.fixed_cost + second.fixed_cost);
        web.fixed = web.fixed.max(second.fixed);
        Some(root)
    }

    /// Counts one more copy between two webs that no register suits. Tells whether the copies now
    /// cost more than one of the webs saves at its fixed operands, which it then gives up.
    #[inline(never)]
    fn reconcile(&mut self, own: Segment, other: Segment, cost: f32) -> bool {
        let loss = |web: Segment, rival: Segment| {
            let Node { allowed, fixed_cost, .. } = self.nodes[web];
            select((allowed & self.nodes[rival].suitable()).is_empty(), f32::INFINITY, fixed_cost)
        };
        let sides = [(own, other, loss(own, other)), (other, own, loss(other, own))];
        let (web, rival, loss) = sides[usize::from(sides[1].2 < sides[0].2)];
        let node = &mut self.nodes[web];
        let earlier = select(self.sets.find(node.rival.0) == rival, node.rival.1, 0.0);
        node.rival = (rival, earlier + cost);
        let gives_up = earlier + cost > loss;
        if gives_up {
            (node.cost, node.fixed, node.fixed_cost) = (node.cost + earlier - loss, None, 0.0);
        }
        gives_up
    }

    #[inline]
    pub fn is_root(&self, segment: Segment) -> bool {
        self.sets.is_root(segment)
    }

    /// What the web of `root` stands to lose by choosing late.
    #[inline]
    pub fn priority(&self, root: Segment) -> f32 {
        self.nodes[root].cost + FIXED_PRIORITY * self.nodes[root].fixed_cost
    }

    /// The registers that would save all the copies of the web of `segment`.
    #[inline]
    pub fn suitable(&self, segment: Segment) -> RegisterSet {
        self.nodes[self.sets.root(segment)].suitable()
    }

    /// The segments of a web, from any one of them on.
    #[inline]
    pub fn members(&self, first: Segment) -> impl Iterator<Item = Segment> {
        core::iter::successors(Some(first), move |&member| {
            Some(self.nodes[member].next).filter(|&next| next != first)
        })
    }

    /// Each affinity that leaves its web at `member`.
    #[inline]
    pub fn neighbours(
        &self,
        segments: &Segments,
        member: Segment,
    ) -> impl Iterator<Item = Neighbour> {
        list(self.nodes[member].outer, &self.next).map(|end| {
            let affinity = segments.affinities[end.index() / 2];
            let is_source = end.index().is_multiple_of(2);
            let partner =
                if is_source { affinity.partner() } else { Partner::Segment(affinity.segment) };
            Neighbour {
                partner,
                is_source,
                cost: affinity.cost,
                overlaps: self.overlaps[end.index() / 2],
            }
        })
    }
}

#[inline]
fn list(mut end: End, next: &Table<End, End>) -> impl Iterator<Item = End> {
    core::iter::from_fn(move || {
        let following = *next.get(end.index())?;
        Some(core::mem::replace(&mut end, following))
    })
}
