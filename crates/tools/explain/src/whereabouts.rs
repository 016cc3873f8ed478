//! Where each value sits over time, worked out from an allocator's output alone.
//!
//! This is liveness over locations. A use needs its value in its location; going
//! backwards, a move passes the need to its source, an edge from a parameter to
//! its argument, and a definition ends it. So a copy is shown for just as long as
//! something will read it, and every edit learns which value it carries.

use std::collections::{BTreeMap, BTreeSet};

use strata_capture::{BlockData, Capture};
use upstream::{Allocation, Edit, Inst, OperandKind, Output, ProgPoint, VReg};

/// A line of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Moment {
    /// The head of a block, by index.
    Start(usize),
    /// An edit, by its index in the output.
    Edit(usize),
    Inst(usize),
    /// The end of a block, by index.
    End(usize),
}

/// A time that a value spends in one location, within one block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stay {
    pub value: VReg,
    pub location: Allocation,
    pub block: usize,
    pub from: Moment,
    pub to: Moment,
}

pub(crate) struct Whereabouts {
    pub stays: Vec<Stay>,
    /// The value that each edit carries, unless nothing reads it.
    pub carried: Vec<Option<VReg>>,
}

/// For each location, the value that is needed there and its last reader in the block.
type Needs = BTreeMap<Allocation, (VReg, Moment)>;

impl Whereabouts {
    pub fn new(function: &Capture, output: &Output) -> Whereabouts {
        let mut found = Whereabouts { stays: Vec::new(), carried: vec![None; output.edits.len()] };
        let mut on_entry = vec![Needs::new(); function.blocks.len()];
        let mut stale: BTreeSet<usize> = (0..function.blocks.len()).collect();
        while let Some(block) = stale.pop_last() {
            let needs = found.walk(function, output, block, &on_entry);
            found.stays.clear();
            if needs.len() > on_entry[block].len() {
                on_entry[block] = needs;
                stale.extend(function.blocks[block].preds.iter().map(|pred| pred.index()));
            }
        }
        for block in 0..function.blocks.len() {
            for (location, need) in found.walk(function, output, block, &on_entry) {
                found.record(block, location, need, Moment::Start(block));
            }
        }
        found
    }

    /// Goes up one block, and returns what it needs on entry.
    fn walk(
        &mut self,
        function: &Capture,
        output: &Output,
        index: usize,
        on_entry: &[Needs],
    ) -> Needs {
        let block = &function.blocks[index];
        let mut needs = on_exit(function, index, on_entry);
        for moment in moments(block, output).into_iter().rev() {
            match moment {
                Moment::Edit(edit) => {
                    let Edit::Move { from, to } = output.edits[edit].1;
                    if let Some(need) = needs.remove(&to) {
                        self.record(index, to, need, moment);
                        self.carried[edit] = Some(need.0);
                        needs.entry(from).or_insert((need.0, moment));
                    }
                }
                Moment::Inst(inst) => {
                    let locations = output.inst_allocs(Inst::new(inst));
                    let operands = (function.insts[inst].operands.iter().zip(locations))
                        .filter(|(operand, _)| operand.as_fixed_nonallocatable().is_none());
                    let (defs, uses): (Vec<_>, Vec<_>) =
                        operands.partition(|(operand, _)| operand.kind() == OperandKind::Def);
                    for (def, &location) in defs {
                        let need = needs.remove(&location).unwrap_or((def.vreg(), moment));
                        self.record(index, location, need, moment);
                    }
                    for (operand, &location) in uses {
                        needs.entry(location).or_insert((operand.vreg(), moment));
                    }
                }
                Moment::Start(_) | Moment::End(_) => {}
            }
        }
        needs
    }

    fn record(
        &mut self,
        block: usize,
        location: Allocation,
        (value, to): (VReg, Moment),
        from: Moment,
    ) {
        self.stays.push(Stay { value, location, block, from, to });
    }
}

fn on_exit(function: &Capture, index: usize, on_entry: &[Needs]) -> Needs {
    let block = &function.blocks[index];
    let mut needs = Needs::new();
    for (position, succ) in block.succs.iter().enumerate() {
        let params = function.blocks[succ.index()].params.iter();
        let arguments: BTreeMap<_, _> = params.zip(block.args_for(position)).collect();
        for (&location, (value, _)) in &on_entry[succ.index()] {
            let value = arguments.get(value).copied().unwrap_or(value);
            needs.insert(location, (*value, Moment::End(index)));
        }
    }
    needs
}

/// The block's edits and instructions, in order.
pub(crate) fn moments(block: &BlockData, output: &Output) -> Vec<Moment> {
    let edits_through = |point: ProgPoint| output.edits.partition_point(|edit| edit.0 <= point);
    let start = ProgPoint::before(Inst::new(block.insts.start));
    let mut next_edit = output.edits.partition_point(|edit| edit.0 < start);
    let mut moments = Vec::new();
    for inst in block.insts.clone() {
        let end = edits_through(ProgPoint::before(Inst::new(inst)));
        moments.extend((next_edit..end).map(Moment::Edit));
        moments.push(Moment::Inst(inst));
        next_edit = end;
    }
    moments
}
