//! Coalesces segments into webs, the costliest copies first.
//!
//! A *web* is a set of segments that do not overlap and that one register would suit. Affinities
//! are taken in order of cost, as in Kruskal's algorithm, and each merges its two webs if they
//! have a register in common. So the copies that remain are in the coldest places.

use alloc::vec::Vec;

use super::interference::Interference;
use super::segments::{Affinity, Partner, Segment, Segments};
use crate::collections::{Index, Table, UnionFind, index, select};
use crate::ir::RegisterSet;

index!(Link, "link");

#[derive(Clone, Copy)]
struct Node {
    /// The next member of its web, in a circle.
    next: Segment,
    /// The segment's first affinity in [`Webs::links`].
    affinities: Link,
    /// At a root: the registers that would save all the web's copies, and what those cost.
    suitable: RegisterSet,
    cost: f32,
    hottest: f32,
}

#[derive(Default)]
pub(super) struct Webs {
    sets: UnionFind<Segment>,
    nodes: Table<Segment, Node>,
    /// Affinity `n` is listed as `2n` at its segment and as `2n + 1` at its partner.
    links: Table<Link, Link>,
    interference: Interference,
    /// The affinities to coalesce: each one's rank above its index.
    order: Vec<u64>,
}

impl Webs {
    pub fn build(&mut self, segments: &Segments) {
        self.interference.compute(segments);
        self.sets.reset(segments.data.len());
        self.nodes.clear();
        self.nodes.extend(segments.data.indices().zip(segments.data.iter()).map(|(next, data)| {
            Node { next, affinities: Link::NONE, suitable: data.allowed, cost: 0.0, hottest: 0.0 }
        }));
        self.links.clear();
        self.order.clear();
        for (index, affinity) in segments.affinities.iter().enumerate() {
            self.order.push(key(index, affinity));
            let mut list = |end: Segment| {
                let link = self.links.end();
                self.links.push(core::mem::replace(&mut self.nodes[end].affinities, link));
            };
            list(affinity.segment);
            match affinity.partner {
                Partner::Segment(other) => list(other),
                Partner::Register(_) => _ = self.links.push(Link::NONE),
            }
        }
        self.coalesce(segments);
    }

    /// Builds new webs from the `members` of one, each with the registers that are left for it.
    pub fn split(&mut self, segments: &Segments, members: &[(Segment, RegisterSet)]) {
        let root = self.sets.find(members[0].0);
        self.order.clear();
        for &(member, _) in members {
            let mut link = self.nodes[member].affinities;
            while link != Link::NONE {
                let (index, affinity) = (link.index() / 2, &segments.affinities[link.index() / 2]);
                let is_inside = match affinity.partner {
                    Partner::Segment(other) => {
                        link.index().is_multiple_of(2) && self.sets.find(other) == root
                    }
                    Partner::Register(_) => true,
                };
                if is_inside {
                    self.order.push(key(index, affinity));
                }
                link = self.links[link];
            }
        }
        for &(member, suitable) in members {
            self.sets.isolate(member);
            self.interference.clear(member);
            self.nodes[member] =
                Node { next: member, suitable, cost: 0.0, hottest: 0.0, ..self.nodes[member] };
        }
        self.coalesce(segments);
    }

    fn coalesce(&mut self, segments: &Segments) {
        self.order.sort_unstable();
        for &key in &self.order {
            let Affinity { segment, partner, cost } = segments.affinities[key as u32 as usize];
            let own = self.sets.find(segment);
            let other = match partner {
                Partner::Segment(other) => self.sets.find(other),
                Partner::Register(register) => {
                    let node = &mut self.nodes[own];
                    node.cost += select(node.suitable.contains(register), cost, 0.0);
                    node.hottest = node.hottest.max(cost);
                    node.suitable = node.suitable.favouring(RegisterSet::of(register));
                    continue;
                }
            };
            let suitable = self.nodes[own].suitable & self.nodes[other].suitable;
            if own == other {
                self.nodes[own].cost += cost;
            } else if !suitable.is_empty() && !self.interference.between(own, other, &mut self.sets)
            {
                let (root, child) = self.sets.unite(own, other);
                self.interference.merge(root, child);
                let (first, second) = (self.nodes[root], self.nodes[child]);
                let hottest = first.hottest.max(second.hottest).max(cost);
                let cost = first.cost + second.cost + cost;
                self.nodes[root] = Node { next: second.next, suitable, cost, hottest, ..first };
                self.nodes[child].next = first.next;
            }
        }
    }

    /// The root of the web of `segment`.
    #[inline]
    pub fn root(&mut self, segment: Segment) -> Segment {
        self.sets.find(segment)
    }

    /// What the copies cost that the web of `root` saves.
    #[inline]
    pub fn cost(&self, root: Segment) -> f32 {
        self.nodes[root].cost
    }

    #[inline]
    pub fn members(&self, root: Segment) -> impl Iterator<Item = Segment> {
        core::iter::successors(Some(root), move |&member| {
            Some(self.nodes[member].next).filter(|&next| next != root)
        })
    }

    /// Calls `visit` with the far end and the cost of each affinity that leaves the web of `root`
    /// at `member`. A segment is given by its web's root, and its web's suitable registers.
    #[inline]
    pub fn each_neighbour(
        &mut self,
        segments: &Segments,
        (root, member): (Segment, Segment),
        mut visit: impl FnMut(Partner, RegisterSet, f32),
    ) {
        let mut link = self.nodes[member].affinities;
        while link != Link::NONE {
            let Affinity { segment, partner, cost } = segments.affinities[link.index() / 2];
            match select(link.index().is_multiple_of(2), partner, Partner::Segment(segment)) {
                Partner::Register(register) => visit(partner, RegisterSet::of(register), cost),
                Partner::Segment(other) => {
                    let web = self.sets.find(other);
                    if web != root {
                        visit(Partner::Segment(other), self.nodes[web].suitable, cost);
                    }
                }
            }
            link = self.links[link];
        }
    }
}

/// Sorts the costliest first. Positive floats are ordered as their bits are.
#[inline]
fn key(index: usize, affinity: &Affinity) -> u64 {
    u64::from(!affinity.cost.to_bits()) << 32 | index as u64
}
