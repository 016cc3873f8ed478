//! Segments that are best kept in one location. No two of a web are live at once.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::function::{Function, Point, SegmentId};
use crate::index::index_type;

index_type! {
    /// A position in [`Webs::members`].
    pub(super) WebId
}

pub(super) struct Webs {
    /// The web of each segment.
    pub of: Vec<WebId>,
    /// The segments of each web, in order.
    pub members: Vec<Vec<SegmentId>>,
}

/// Two segments that cost an edit of this weight unless they share a location.
#[derive(Clone, Copy)]
pub(super) struct Affinity {
    pub from: SegmentId,
    pub to: SegmentId,
    pub weight: u64,
}

impl Webs {
    /// The live ranges of the SSA values.
    pub fn values(function: &Function) -> Self {
        Self::merging(function, edges(function, true))
    }

    /// Those, merged along [`copies`], hottest first, unless they interfere.
    pub fn coalesced(function: &Function) -> Self {
        let mut copies: Vec<Affinity> = copies(function).collect();
        copies.sort_by_key(|copy| Reverse(copy.weight));
        Self::merging(function, edges(function, true).chain(copies))
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = WebId> + Clone + use<> {
        (0..self.members.len()).map(WebId::new)
    }

    /// What each web would cost in its slot throughout: an edit for each operand.
    pub fn spill_costs(&self, function: &Function) -> Vec<u64> {
        let mut costs = vec![0; self.members.len()];
        for inst in &function.insts {
            let operands = inst.operands.iter().filter(|operand| !operand.allows_slot);
            operands.for_each(|operand| costs[self.of[operand.segment]] += inst.weight);
        }
        costs
    }

    fn merging(function: &Function, affinities: impl Iterator<Item = Affinity>) -> Self {
        let segments = &function.segments;
        let mut leaders: Vec<SegmentId> = function.segment_ids().collect();
        let mut by_start: Vec<BTreeMap<Point, SegmentId>> =
            leaders.iter().map(|&it| BTreeMap::from([(segments[it].start, it)])).collect();
        for Affinity { from, to, .. } in affinities {
            let mut pair = [leaders[from], leaders[to]];
            pair.sort_by_key(|&leader| by_start[leader].len());
            let [small, large] = pair;
            let overlaps = |&member: &SegmentId| {
                let before = by_start[large].range(..=segments[member].end).next_back();
                before.is_some_and(|(_, &other)| segments[other].end >= segments[member].start)
            };
            if !by_start[small].values().any(overlaps) {
                for (start, member) in std::mem::take(&mut by_start[small]) {
                    by_start[large].insert(start, member);
                    leaders[member] = large;
                }
            }
        }

        let mut webs = Self { of: Vec::new(), members: Vec::new() };
        let mut names = vec![None; segments.len()];
        for segment in function.segment_ids() {
            let web = *names[leaders[segment]].get_or_insert_with(|| {
                webs.members.push(Vec::new());
                WebId::new(webs.members.len() - 1)
            });
            webs.members[web].push(segment);
            webs.of.push(web);
        }
        webs
    }
}

/// The parameters of joins with their arguments, and two-address outputs with their inputs.
pub(super) fn copies(function: &Function) -> impl Iterator<Item = Affinity> {
    let ties = function.segment_ids().filter_map(|to| {
        Some(Affinity { from: function.reused_by(to)?, to, weight: function.weight(to) })
    });
    edges(function, false).chain(ties)
}

/// The edges along which a value stays the same, or else those along which it may not.
fn edges(function: &Function, is_same: bool) -> impl Iterator<Item = Affinity> {
    let targets = function.segment_ids().filter(move |&to| {
        let segment = &function.segments[to];
        is_same != (segment.is_parameter && function.blocks[segment.block].is_join)
    });
    targets.flat_map(move |to| {
        let sources = function.segments[to].sources.iter();
        sources.map(move |&from| Affinity { from, to, weight: function.weight(from) })
    })
}
