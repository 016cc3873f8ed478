//! Fills `Output::debug_locations`: each label's ranges, cut to where its value is.

use alloc::vec::Vec;

use strata_core::Class;
use strata_core::cfg::Cfg;
use strata_core::collections::{Index, Table};
use strata_core::debug_locations::{LocationRange, ValueLocations};
use strata_core::ir::Value;
use upstream::{Allocation, Inst, Output, ProgPoint, VReg};

use crate::lower::Lowering;
use crate::write::Frame;

/// A value, the instructions from and to which it is wanted, and its label.
type Request = (VReg, Inst, Inst, u32);
/// A label, the points from and to which it is somewhere, and that place.
type Answer = (u32, ProgPoint, ProgPoint, Allocation);

#[derive(Default)]
pub(crate) struct DebugLocations {
    locations: ValueLocations,
    labelled: Table<Value, bool>,
    answers: Vec<Answer>,
}

impl DebugLocations {
    pub fn run(
        &mut self,
        requests: &[Request],
        cfg: &Cfg,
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
            let (input, is_wanted) = (own.analysed(cfg), |value: Value| self.labelled[value]);
            let ranges =
                self.locations.trace(input, &solution.coloring, &solution.edits, is_wanted);

            for (value, &(vreg, from, to, label)) in requests {
                let scope = lowering.names.alias_block(vreg);
                for (range, start, end) in clip(ranges, value, from, to) {
                    if scope.is_none_or(|block| cfg.dominates(block, range.block)) {
                        self.answers.push((
                            label,
                            start,
                            end,
                            frame.allocation(class, range.location),
                        ));
                    }
                }
            }
        }
        self.answers.sort_unstable();
        write_disjoint(&self.answers, &mut output.debug_locations);
    }
}

/// The ranges of `value`, each with the part of it that lies in `from..to`.
fn clip(
    ranges: &[LocationRange],
    value: Value,
    from: Inst,
    to: Inst,
) -> impl Iterator<Item = (&LocationRange, ProgPoint, ProgPoint)> {
    let (from, to) = (from.raw_u32() as usize, to.raw_u32() as usize);
    let first = ranges
        .partition_point(|range| (range.value, range.instructions.end.index()) <= (value, from));
    let overlaps =
        move |range: &&LocationRange| range.value == value && range.instructions.start.index() < to;
    ranges[first..].iter().take_while(overlaps).filter_map(move |range| {
        let start = range.instructions.start.index().max(from);
        let end = range.instructions.end.index().min(to);
        // The last instruction may overwrite the location.
        (start < end).then(|| {
            (range, ProgPoint::before(Inst::new(start)), ProgPoint::after(Inst::new(end - 1)))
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
