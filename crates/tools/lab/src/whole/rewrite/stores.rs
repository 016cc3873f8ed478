//! The cheapest stores, as a minimum cut.
//!
//! Each segment has two nodes, which say that its slot is good at its start and at its
//! end. An arc is a way in which one node can rely on another, and its capacity is the
//! cost of the store that would do without. The nodes that stay reachable from those in
//! need are the good ones, and stores go on the arcs that leave them.

use std::collections::VecDeque;

use super::scan::Scan;
use crate::whole::function::{Function, SegmentId};
use crate::whole::webs::Webs;

type Node = usize;

/// Stands for a slot that holds nothing.
const SINK: Node = 0;
const UNLIMITED: u64 = u64::MAX / 2;

fn start(segment: SegmentId) -> Node {
    2 * segment.0 as Node + 1
}

fn end(segment: SegmentId) -> Node {
    start(segment) + 1
}

pub(super) struct Stores {
    /// Each arc's head and spare capacity. An arc and its reverse differ in the lowest bit.
    arcs: Vec<(Node, u64)>,
    outgoing: Vec<Vec<usize>>,
    is_good: Vec<bool>,
}

impl Stores {
    pub fn new(function: &Function, webs: &Webs, scan: &Scan) -> Self {
        let nodes = 2 * function.segments.len() + 1;
        let (outgoing, is_good) = (vec![Vec::new(); nodes], vec![false; nodes]);
        let (mut stores, mut needs) = (Self { arcs: Vec::new(), outgoing, is_good }, Vec::new());
        for segment in function.segment_ids() {
            let data = &function.segments[segment];
            // Nothing can follow a terminator.
            let store = if data.insts().is_empty() { UNLIMITED } else { function.weight(segment) };
            stores.add_arc(end(segment), start(segment), store);
            for &source in &data.sources {
                match webs.of[source] == webs.of[segment] {
                    true => stores.add_arc(start(segment), end(source), UNLIMITED),
                    false => stores.add_arc(start(segment), SINK, function.weight(source)),
                }
            }
            if scan.first[segment].is_none() {
                needs.push(start(segment));
            } else if data.sources.is_empty() {
                stores.add_arc(start(segment), SINK, UNLIMITED);
            }
            needs.extend(scan.needs_slot[segment].then_some(end(segment)));
        }
        let mut via = vec![None; nodes];
        for need in needs {
            while !stores.is_good[need] {
                stores.augment(need, &mut via);
            }
        }
        stores
    }

    /// Whether the slot holds `segment` from its start.
    pub fn enters_stored(&self, segment: SegmentId) -> bool {
        self.is_good[start(segment)]
    }

    /// Whether `segment` is stored at its start.
    pub fn is_stored(&self, segment: SegmentId) -> bool {
        self.is_good[end(segment)] && !self.enters_stored(segment)
    }

    fn add_arc(&mut self, from: Node, to: Node, capacity: u64) {
        for (tail, head, capacity) in [(from, to, capacity), (to, from, 0)] {
            self.outgoing[tail].push(self.arcs.len());
            self.arcs.push((head, capacity));
        }
    }

    /// Fills a shortest path from `need` to the sink. If there is none, all that it reaches is good.
    fn augment(&mut self, need: Node, via: &mut [Option<usize>]) {
        let (mut reached, mut queue) = (vec![need], VecDeque::from([need]));
        while let Some(node) = queue.pop_front().filter(|_| via[SINK].is_none()) {
            for &arc in &self.outgoing[node] {
                let (head, spare) = self.arcs[arc];
                if spare > 0 && head != need && !self.is_good[head] && via[head].is_none() {
                    via[head] = Some(arc);
                    reached.push(head);
                    queue.push_back(head);
                }
            }
        }
        let path = std::iter::successors(via[SINK], |&arc| via[self.arcs[arc ^ 1].0]);
        let path: Vec<usize> = path.collect();
        let amount = path.iter().map(|&arc| self.arcs[arc].1).min().unwrap_or(0);
        for &arc in &path {
            self.arcs[arc].1 -= amount;
            self.arcs[arc ^ 1].1 += amount;
        }
        for node in reached {
            (via[node], self.is_good[node]) = (None, path.is_empty());
        }
    }
}
