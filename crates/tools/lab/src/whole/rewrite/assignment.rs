//! The allocation of one class, and the [`Output`] of them all.

use std::collections::BTreeMap;

use strata_capture::Capture;
use strata_core::ir::RegisterSet;
use upstream::{Allocation, Edit, Inst, Output, PReg, ProgPoint, SpillSlot};

use super::sequence::{Location, Move};
use crate::whole::function::Function;

/// The allocation of one class.
pub(in crate::whole) struct Assignment {
    /// For each instruction, the locations of its operands, and the edits before it.
    operands: Vec<Vec<Location>>,
    edits: Vec<Vec<Move>>,
    /// The optional registers that it writes.
    pub saved: RegisterSet,
    /// What its edits and those registers cost.
    pub cost: u64,
}

impl Assignment {
    pub(super) fn new(
        function: &Function,
        operands: Vec<Vec<Location>>,
        edits: Vec<Vec<Move>>,
    ) -> Self {
        let targets = edits.iter().flatten().map(|edit| &edit.to);
        let written = operands.iter().flatten().chain(targets).filter_map(|it| it.register());
        let saved = written.collect::<RegisterSet>() & function.optional;
        let costs = function.insts.iter().zip(&edits).map(|(at, all)| at.weight * all.len() as u64);
        let cost = costs.sum::<u64>() + saved.len() as u64 * function.save_cost;
        Self { operands, edits, saved, cost }
    }
}

/// Puts the classes of `capture` together, and numbers their slots.
pub(in crate::whole) fn output(capture: &Capture, classes: &[(Function, Assignment)]) -> Output {
    let (mut output, mut slots, mut frame) = (Output::default(), BTreeMap::new(), 0_usize);
    for (index, inst) in capture.insts.iter().enumerate() {
        let offset = output.allocs.len();
        output.inst_alloc_offsets.push(offset as u32);
        output.allocs.resize(offset + inst.operands.len(), Allocation::none());
        for (function, Assignment { operands, edits, .. }) in classes {
            let class = function.class;
            let mut allocation = |location| match location {
                Location::Register(it) => Allocation::reg(PReg::new(it.number(), class)),
                Location::Slot(slot) => *slots.entry((class, slot)).or_insert_with(|| {
                    let size = capture.slot_sizes[class as usize].max(1);
                    frame = frame.next_multiple_of(size) + size;
                    let name = frame - if capture.slots_named_by_last { 1 } else { size };
                    Allocation::stack(SpillSlot::new(name))
                }),
            };
            for (operand, &location) in function.insts[index].operands.iter().zip(&operands[index])
            {
                output.allocs[offset + operand.position] = allocation(location);
            }
            for &Move { from, to } in &edits[index] {
                let edit = Edit::Move { from: allocation(from), to: allocation(to) };
                output.edits.push((ProgPoint::before(Inst::new(index)), edit));
            }
        }
    }
    Output { num_spillslots: frame, ..output }
}
