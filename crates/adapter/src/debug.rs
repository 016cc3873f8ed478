//! Fills `Output::debug_locations`: each label's ranges, cut to where its value stays.

use alloc::vec::Vec;

use strata_core::Class;
use strata_core::analysis::Flow;
use strata_core::collections::{Index, Table};
use strata_core::model::Value;
use strata_core::whereabouts::Whereabouts;
use upstream::{Inst, Output, ProgPoint, VReg};

use crate::lower::Lowering;
use crate::write::Frame;

#[derive(Default)]
pub(crate) struct DebugLocations {
    whereabouts: Whereabouts,
    labelled: Table<Value, bool>,
    kept: Vec<(u32, ProgPoint, ProgPoint, upstream::Allocation)>,
}

impl DebugLocations {
    pub fn run(
        &mut self,
        labels: &[(VReg, Inst, Inst, u32)],
        flow: &Flow,
        lowering: &Lowering,
        classes: &[Class; 3],
        frame: &Frame,
        output: &mut Output,
    ) {
        output.debug_locations.clear();
        if labels.is_empty() {
            return;
        }
        self.kept.clear();
        for class in lowering.classes() {
            let allocator = &classes[class as usize];
            let labels = labels.iter().filter_map(|label| {
                lowering
                    .names
                    .value_of(label.0)
                    .filter(|&(other, _)| other == class && label.0.bits() & 3 == class as usize)
                    .map(|(_, value)| (value, label))
            });
            self.labelled.reset(allocator.code.value_count(), false);
            labels.clone().for_each(|(value, _)| self.labelled[value] = true);
            let input = allocator.analysed(flow);
            let stays = self.whereabouts.trace(
                input,
                &allocator.solution.coloring,
                &allocator.solution.edits,
                |value| self.labelled[value],
            );

            for (value, &(vreg, from, to, label)) in labels {
                let (from, to) = (from.raw_u32() as usize, to.raw_u32() as usize);
                let first = stays.partition_point(|stay| {
                    (stay.value, stay.instructions.end.index()) <= (value, from)
                });
                for stay in stays[first..]
                    .iter()
                    .take_while(|stay| stay.value == value && stay.instructions.start.index() < to)
                {
                    let (start, end) = (
                        stay.instructions.start.index().max(from),
                        stay.instructions.end.index().min(to),
                    );
                    if start < end
                        && lowering
                            .names
                            .alias_block(vreg)
                            .is_none_or(|block| flow.dominates(block, stay.block))
                    {
                        // The last instruction may overwrite the location.
                        let (start, end) = (
                            ProgPoint::before(Inst::new(start)),
                            ProgPoint::after(Inst::new(end - 1)),
                        );
                        self.kept.push((label, start, end, frame.allocation(class, stay.location)));
                    }
                }
            }
        }
        self.kept.sort_unstable();
        for &(label, mut start, end, allocation) in &self.kept {
            // Where one label names two values at once, the earlier range wins.
            if let Some(&(_, _, taken, _)) =
                output.debug_locations.last().filter(|last| last.0 == label)
            {
                start = start.max(taken.next());
            }
            if start < end {
                output.debug_locations.push((label, start, end, allocation));
            }
        }
    }
}
