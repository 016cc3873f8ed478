//! Fills `Output::debug_locations`: each label's ranges, cut to where its value stays.

use alloc::vec::Vec;

use strata_core::Class;
use strata_core::analysis::Flow;
use strata_core::collections::{Index, Table};
use strata_core::model::Value;
use strata_core::whereabouts::{Stay, Whereabouts};
use upstream::{Allocation, Inst, Output, ProgPoint, VReg};

use crate::lower::Lowering;
use crate::write::Frame;

/// A value, the instructions from and to which it is wanted, and its label.
type Request = (VReg, Inst, Inst, u32);
/// A label, the points from and to which it is somewhere, and that place.
type Answer = (u32, ProgPoint, ProgPoint, Allocation);

#[derive(Default)]
pub(crate) struct DebugLocations {
    whereabouts: Whereabouts,
    labelled: Table<Value, bool>,
    answers: Vec<Answer>,
}

impl DebugLocations {
    pub fn run(
        &mut self,
        requests: &[Request],
        flow: &Flow,
        lowering: &Lowering,
        classes: &[Class; 3],
        frame: &Frame,
        output: &mut Output,
    ) {
        output.debug_locations.clear();
        if requests.is_empty() {
            return;
        }
        self.answers.clear();
        for class in lowering.classes() {
            let requests = requests.iter().filter_map(|request @ &(vreg, ..)| {
                let (found, value) = lowering.names.value_of(vreg)?;
                (found == class && vreg.bits() & 3 == class as usize).then_some((value, request))
            });
            let own @ Class { code, solution, .. } = &classes[class as usize];
            self.labelled.reset(code.value_count(), false);
            requests.clone().for_each(|(value, _)| self.labelled[value] = true);
            let (input, is_wanted) = (own.analysed(flow), |value: Value| self.labelled[value]);
            let stays =
                self.whereabouts.trace(input, &solution.coloring, &solution.edits, is_wanted);

            for (value, &(vreg, from, to, label)) in requests {
                let scope = lowering.names.alias_block(vreg);
                for (stay, start, end) in clip(stays, value, from, to) {
                    if scope.is_none_or(|block| flow.dominates(block, stay.block)) {
                        self.answers.push((
                            label,
                            start,
                            end,
                            frame.allocation(class, stay.location),
                        ));
                    }
                }
            }
        }
        self.answers.sort_unstable();
        write_disjoint(&self.answers, &mut output.debug_locations);
    }
}

/// The stays of `value`, each with the part of it that lies in `from..to`.
fn clip(
    stays: &[Stay],
    value: Value,
    from: Inst,
    to: Inst,
) -> impl Iterator<Item = (&Stay, ProgPoint, ProgPoint)> {
    let (from, to) = (from.raw_u32() as usize, to.raw_u32() as usize);
    let first =
        stays.partition_point(|stay| (stay.value, stay.instructions.end.index()) <= (value, from));
    let overlaps = move |stay: &&Stay| stay.value == value && stay.instructions.start.index() < to;
    stays[first..].iter().take_while(overlaps).filter_map(move |stay| {
        let start = stay.instructions.start.index().max(from);
        let end = stay.instructions.end.index().min(to);
        // The last instruction may overwrite the location.
        (start < end).then(|| {
            (stay, ProgPoint::before(Inst::new(start)), ProgPoint::after(Inst::new(end - 1)))
        })
    })
}

/// Where one label names two values at once, the earlier of the sorted `answers` wins.
fn write_disjoint(answers: &[Answer], locations: &mut Vec<Answer>) {
    for &(label, mut start, end, allocation) in answers {
        if let Some(&(_, _, taken, _)) = locations.last().filter(|last| last.0 == label) {
            start = start.max(taken.next());
        }
        if start < end {
            locations.push((label, start, end, allocation));
        }
    }
}
