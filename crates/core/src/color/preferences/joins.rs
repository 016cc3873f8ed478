//! Finds the affinities on the edges into joins.
//!
//! Each segment that begins at a join has one with each segment that brings its value. Edges that
//! bring it in the same segment add up to one affinity, since all need a copy or none does.

use super::segments::{Partner, Position, Segment, Segments};
use crate::collections::{Buffer, Table, select};
use crate::cost;
use crate::ir::{Block, Value};
use crate::liveness::Analysed;

/// A value that changes register on one path to a join must change on the others too. Its copy on
/// an edge is charged this part of a copy where the paths fork, besides its own.
const DETOUR_SHARE: f32 = 0.4;

/// A segment that begins at the current join.
#[derive(Clone, Copy)]
struct Entering {
    value: Value,
    segment: Segment,
    /// The partner of its latest affinity, and that affinity's index.
    source: Segment,
    affinity: usize,
}

#[derive(Default)]
pub(super) struct Joins {
    entering: Buffer<Entering>,
    /// Each value's segment at the exit of the latest predecessor that had it.
    leaving: Table<Value, (Block, Segment)>,
}

impl Joins {
    pub fn link(&mut self, input: Analysed<'_>, joins: &[Block], segments: &mut Segments) {
        if joins.is_empty() {
            return;
        }
        self.leaving.reset(input.code.value_count(), (Block::NONE, Segment::NONE));
        for &join in joins {
            let entry = Position::entry(input.code, join);
            self.entering.clear();
            for &(value, segment) in &segments.entries[join] {
                let entering = Entering { value, segment, source: Segment::NONE, affinity: 0 };
                self.entering.push_if(segments.data[segment].extent.start == entry, entering);
            }
            for &block in input.cfg.predecessors(join) {
                self.link_edge(input, block, join, segments);
            }
        }
    }

    #[inline]
    fn link_edge(
        &mut self,
        Analysed { cfg, code, .. }: Analysed<'_>,
        block: Block,
        join: Block,
        segments: &mut Segments,
    ) {
        let (incoming, copy) =
            (code.renaming(join, block), cost::MOVE * cost::edit_weight(&cfg[block]));
        let fork = cfg[cfg[join].dominator.min(join)].frequency.max(cfg[block].frequency);
        let detour = cost::MOVE * DETOUR_SHARE * fork.min(cfg[join].frequency);
        for &(value, source) in &segments.exits[block] {
            self.leaving[value] = (block, source);
        }
        for entering in self.entering.iter_mut() {
            let value = incoming(entering.value);
            let (holder, source) = self.leaving[value];
            if (holder != block) | (source == entering.segment) {
                continue;
            }
            if source == entering.source {
                segments.affinities[entering.affinity].cost += copy;
            } else {
                (entering.source, entering.affinity) = (source, segments.affinities.len());
                let cost = copy + select(value == entering.value, detour, 0.0);
                segments.link(entering.segment, Partner::Segment(source), cost);
            }
        }
    }
}
