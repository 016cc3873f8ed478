//! How many values are live at each instruction, against the registers that could hold them.
//!
//! A value is live wherever it has a location, and counts once however many copies it has.
//! Time is in ticks: `2n` is just before instruction `n`, and `2n + 1` is across it.

use std::collections::BTreeMap;

use strata_capture::{CLASSES, Capture, InstData};
use upstream::{OperandConstraint, OperandKind, Output, PRegSet, RegClass, VReg};

use crate::locations::{Position, ValueLocations};

/// One class at one instruction, at the moment when registers are shortest.
#[derive(Clone, Copy)]
pub(crate) struct Pressure {
    pub live: u32,
    pub capacity: u32,
}

impl Pressure {
    pub fn is_over_capacity(self) -> bool {
        self.live > self.capacity
    }
}

/// By instruction, and then by class. `originals` says which values count as one.
pub(crate) fn measure(
    function: &Capture,
    output: &Output,
    locations: &ValueLocations,
    originals: &BTreeMap<VReg, VReg>,
) -> Vec<[Pressure; 3]> {
    let changes = changes(function, output, locations, originals);
    let allocatable = PRegSet::from(function.env());
    let mut live = [0; 3];
    let pressures = function.insts.iter().zip(changes.chunks(2)).map(|(inst, changes)| {
        CLASSES.map(|class| {
            let counts = [0, 1].map(|tick| {
                live[class as usize] += changes[tick][class as usize];
                live[class as usize] as u32
            });
            at_inst(inst, class, allocatable, counts)
        })
    });
    pressures.collect()
}

/// By tick, and then by class: how many more values are live than at the tick before.
fn changes(
    function: &Capture,
    output: &Output,
    locations: &ValueLocations,
    originals: &BTreeMap<VReg, VReg>,
) -> Vec<[i32; 3]> {
    // Where a range that lasts until `position` stops, and where one from `position` starts.
    let ticks = |position: Position| match position {
        Position::Start(block) => [2 * function.blocks[block].insts.start; 2],
        Position::End(block) => [2 * function.blocks[block].insts.end; 2],
        Position::Edit(index) => [2 * output.edits[index].0.next().inst().index(); 2],
        Position::Inst(inst) => [2 * inst + 1, 2 * inst + 2],
    };
    let mut spans: Vec<(VReg, usize, usize)> = (locations.ranges.iter())
        .map(|range| (originals[&range.value], ticks(range.from)[1], ticks(range.to)[0]))
        .collect();
    spans.sort_unstable();

    let mut changes = vec![[0; 3]; 2 * function.insts.len() + 1];
    for of_value in spans.chunk_by(|a, b| a.0 == b.0) {
        let mut counted = 0;
        for &(value, start, end) in of_value {
            if start.max(counted) < end {
                changes[start.max(counted)][value.class() as usize] += 1;
                changes[end][value.class() as usize] -= 1;
                counted = end;
            }
        }
    }
    changes
}

/// At a call, what lives across it is set against the registers that it leaves alone.
fn at_inst(
    inst: &InstData,
    class: RegClass,
    allocatable: PRegSet,
    [before, across]: [u32; 2],
) -> Pressure {
    let count = |set: PRegSet| set.into_iter().filter(|each| each.class() == class).count() as u32;
    let (mut destroyed, mut results) = (inst.clobbers, 0);
    for operand in &inst.operands {
        if operand.kind() == OperandKind::Def && operand.class() == class {
            results += 1;
            if let OperandConstraint::FixedReg(register) = operand.constraint() {
                destroyed.add(register);
            }
        }
    }
    match count(allocatable & inst.clobbers) {
        0 => Pressure { live: before.max(across + results), capacity: count(allocatable) },
        _ => Pressure { live: across, capacity: count(allocatable & destroyed.invert()) },
    }
}
