//! Which webs overlap, and so cannot be merged.
//!
//! There is no interference graph of the whole function. Only segments that some chain of
//! affinities connects could ever be merged, so only the overlaps within each such component are
//! listed. Each web has a circular list of the segments that its own overlap.

use super::segments::{Partner, Position, Segment, Segments};
use crate::collections::{Table, UnionFind, index};

index!(Link, "link");

/// One overlap, as one of its two segments sees it.
#[derive(Clone, Copy)]
struct Overlap {
    other: Segment,
    next: Link,
}

#[derive(Clone, Copy)]
struct List {
    head: Link,
    len: u32,
}

#[derive(Default)]
pub(super) struct Interference {
    components: UnionFind<Segment>,
    /// At each component's root: its latest segment, and the furthest that any reaches.
    latest: Table<Segment, (Segment, Position)>,
    /// Threads the segments of each component that may still be open.
    earlier: Table<Segment, Segment>,
    overlaps: Table<Link, Overlap>,
    lists: Table<Segment, List>,
}

impl Interference {
    /// Starts with each segment as a web of its own.
    pub fn compute(&mut self, segments: &Segments) {
        let count = segments.data.len();
        self.components.reset(count);
        for affinity in &segments.affinities {
            if let Partner::Segment(other) = affinity.partner() {
                let (own, other) =
                    (self.components.find(affinity.segment), self.components.find(other));
                self.components.unite(own, other);
            }
        }
        self.latest.reset(count, (Segment::EMPTY, Position::default()));
        self.earlier.reset(count, Segment::NONE);
        self.lists.reset(count, List { head: Link::NONE, len: 0 });
        self.overlaps.clear();
        for &segment in &segments.linked {
            let root = self.components.find(segment);
            let extent = segments.data[segment].extent;
            let (mut other, horizon) = self.latest[root];
            self.latest[root] = (segment, horizon.max(extent.end));
            if horizon <= extent.start {
                continue;
            }
            let mut kept = segment;
            while other != Segment::NONE {
                if segments.data[other].extent.end > extent.start {
                    (self.earlier[kept], kept) = (other, other);
                    if !extent.is_empty() {
                        self.add(segment, other);
                        self.add(other, segment);
                    }
                }
                other = self.earlier[other];
            }
            self.earlier[kept] = Segment::NONE;
        }
    }

    fn add(&mut self, segment: Segment, other: Segment) {
        let link = self.overlaps.push(Overlap { other, next: self.overlaps.end() });
        self.splice(segment, List { head: link, len: 1 });
    }

    /// Whether the webs with these roots overlap.
    #[inline]
    pub fn between(
        &mut self,
        first: Segment,
        second: Segment,
        webs: &mut UnionFind<Segment>,
    ) -> bool {
        let is_shorter = self.lists[first].len <= self.lists[second].len;
        let (own, other) = if is_shorter { (first, second) } else { (second, first) };
        let list = &mut self.lists[own];
        // The head stays at a hit, which answers the same question at once next time.
        (0..list.len).any(|_| {
            let overlap = self.overlaps[list.head];
            let is_hit = webs.find(overlap.other) == other;
            if !is_hit {
                list.head = overlap.next;
            }
            is_hit
        })
    }

    /// Hands the overlaps of the web `child` to the web `root`.
    #[inline]
    pub fn merge(&mut self, root: Segment, child: Segment) {
        if self.lists[child].len > 0 {
            self.splice(root, self.lists[child]);
        }
    }

    /// Forgets the overlaps of `segment`, whose web is being split.
    #[inline]
    pub fn clear(&mut self, segment: Segment) {
        self.lists[segment].len = 0;
    }

    fn splice(&mut self, root: Segment, more: List) {
        let list = &mut self.lists[root];
        if list.len == 0 {
            *list = more;
            return;
        }
        let next = self.overlaps[list.head].next;
        self.overlaps[list.head].next =
            core::mem::replace(&mut self.overlaps[more.head].next, next);
        list.len += more.len;
    }
}
