//! Where each value is kept over time, worked out from an allocator's output alone.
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
pub(crate) enum Position {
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
pub(crate) struct LocationRange {
    pub value: VReg,
    pub location: Allocation,
    pub block: usize,
    pub from: Position,
    /// Where it is first read and last read. The end of the block reads what a successor needs.
    pub first_read: Position,
    pub to: Position,
}

pub(crate) struct ValueLocations {
    pub ranges: Vec<LocationRange>,
    /// The range that each edit starts, unless nothing reads it.
    by_edit: Vec<Option<LocationRange>>,
}

/// A value that will be read from some location.
#[derive(Clone, Copy)]
struct Need {
    value: VReg,
    first_read: Position,
    last_read: Position,
}

type Needs = BTreeMap<Allocation, Need>;

/// Notes a read that comes before all those noted so far.
fn note_read(needs: &mut Needs, location: Allocation, value: VReg, at: Position) {
    needs.entry(location).or_insert(Need { value, first_read: at, last_read: at }).first_read = at;
}

impl ValueLocations {
    pub fn new(function: &Capture, output: &Output) -> ValueLocations {
        let mut found =
            ValueLocations { ranges: Vec::new(), by_edit: vec![None; output.edits.len()] };
        let mut on_entry = vec![Needs::new(); function.blocks.len()];
        let mut stale: BTreeSet<usize> = (0..function.blocks.len()).collect();
        while let Some(block) = stale.pop_last() {
            let needs = found.walk(function, output, block, &on_entry);
            found.ranges.clear();
            if needs.len() > on_entry[block].len() {
                on_entry[block] = needs;
                stale.extend(function.blocks[block].preds.iter().map(|pred| pred.index()));
            }
        }
        for block in 0..function.blocks.len() {
            for (location, need) in found.walk(function, output, block, &on_entry) {
                found.record(block, location, need, Position::Start(block));
            }
        }
        found
    }

    /// The range that an edit starts, unless nothing reads it.
    pub fn written_by(&self, edit: usize) -> Option<&LocationRange> {
        self.by_edit[edit].as_ref()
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
        for position in positions(block, output).into_iter().rev() {
            match position {
                Position::Edit(edit) => {
                    let Edit::Move { from, to } = output.edits[edit].1;
                    if let Some(need) = needs.remove(&to) {
                        self.record(index, to, need, position);
                        self.by_edit[edit] = self.ranges.last().copied();
                        note_read(&mut needs, from, need.value, position);
                    }
                }
                Position::Inst(inst) => {
                    let locations = output.inst_allocs(Inst::new(inst));
                    let operands = (function.insts[inst].operands.iter().zip(locations))
                        .filter(|(operand, _)| operand.as_fixed_nonallocatable().is_none());
                    let (defs, uses): (Vec<_>, Vec<_>) =
                        operands.partition(|(operand, _)| operand.kind() == OperandKind::Def);
                    for (def, &location) in defs {
                        // A result that nothing reads still takes its place for a moment.
                        let (value, first_read, last_read) = (def.vreg(), position, position);
                        let need = needs.remove(&location);
                        let need = need.unwrap_or(Need { value, first_read, last_read });
                        self.record(index, location, need, position);
                    }
                    for (operand, &location) in uses {
                        note_read(&mut needs, location, operand.vreg(), position);
                    }
                }
                Position::Start(_) | Position::End(_) => {}
            }
        }
        needs
    }

    fn record(&mut self, block: usize, location: Allocation, need: Need, from: Position) {
        let Need { value, first_read, last_read: to } = need;
        self.ranges.push(LocationRange { value, location, block, from, first_read, to });
    }
}

fn on_exit(function: &Capture, index: usize, on_entry: &[Needs]) -> Needs {
    let block = &function.blocks[index];
    let mut needs = Needs::new();
    for (position, succ) in block.succs.iter().enumerate() {
        let params = function.blocks[succ.index()].params.iter();
        let arguments: BTreeMap<_, _> = params.zip(block.args_for(position)).collect();
        for (&location, Need { value, .. }) in &on_entry[succ.index()] {
            let value = arguments.get(value).copied().unwrap_or(value);
            note_read(&mut needs, location, *value, Position::End(index));
        }
    }
    needs
}

/// The block's edits and instructions, in order.
pub(crate) fn positions(block: &BlockData, output: &Output) -> Vec<Position> {
    let edits_through = |point: ProgPoint| output.edits.partition_point(|edit| edit.0 <= point);
    let start = ProgPoint::before(Inst::new(block.insts.start));
    let mut next_edit = output.edits.partition_point(|edit| edit.0 < start);
    let mut positions = Vec::new();
    for inst in block.insts.clone() {
        let end = edits_through(ProgPoint::before(Inst::new(inst)));
        positions.extend((next_edit..end).map(Position::Edit));
        positions.push(Position::Inst(inst));
        next_edit = end;
    }
    positions
}
