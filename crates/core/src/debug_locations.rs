//! Where chosen values are over time, for debuggers.
//!
//! Each block is replayed from what colouring recorded after every step. A value's
//! location *at* an instruction is where it is once the edits before that instruction
//! have run. It is one that the instruction leaves alone if the value lives on, so a debugger
//! can read it while a callee runs. Nothing is said of a jump to a join, whose edits move everything.

use alloc::vec::Vec;

use crate::collections::{Index, Span, Table, ones};
use crate::color::{Coloring, Snapshot};
use crate::ir::{
    Block, Code, Constraint, Instruction, Location, Register, RegisterSet, Step, StepKind, Value,
};
use crate::liveness::Analysed;
use crate::liveness::{After, Owners};
use crate::resolve::Edits;

/// A value's location at each of some instructions.
#[derive(Clone, Copy, Debug)]
pub struct LocationRange {
    /// The value.
    pub value: Value,
    /// The block.
    pub block: Block,
    /// The instructions.
    pub instructions: Span<Instruction>,
    /// The location.
    pub location: Location,
}

/// The replay's buffers.
#[derive(Default)]
pub struct ValueLocations {
    ranges: Vec<LocationRange>,
    /// Each live value's location, and since when.
    current: Table<Value, Option<(Location, Instruction)>>,
    placed: Vec<Value>,
    owners: Owners,
}

struct Replay<'a, F> {
    input: Analysed<'a>,
    coloring: &'a Coloring,
    edits: &'a Edits,
    is_wanted: F,
    block: Block,
    state: &'a mut ValueLocations,
}

impl ValueLocations {
    /// The ranges of the wanted values, ordered by value and then by instruction.
    /// `coloring` must have kept its history.
    pub fn trace(
        &mut self,
        input: Analysed<'_>,
        coloring: &Coloring,
        edits: &Edits,
        is_wanted: impl Fn(Value) -> bool,
    ) -> &[LocationRange] {
        self.ranges.clear();
        self.current.reset(input.code.value_count(), None);
        self.owners.reset(input.liveness);
        let mut replay =
            Replay { input, coloring, edits, is_wanted, block: Block::NONE, state: self };
        input.liveness.active_blocks().for_each(|block| replay.block(block));
        self.ranges.sort_unstable_by_key(|range| (range.value, range.instructions.start));
        &self.ranges
    }
}

impl<F: Fn(Value) -> bool> Replay<'_, F> {
    fn block(&mut self, block: Block) {
        let Analysed { cfg, code, liveness, pressure, .. } = self.input;
        self.block = block;
        let Span { start, end } = cfg[block].instructions;
        self.state.owners.advance(code, liveness, block);
        let mut residents = self.coloring.at_entry(cfg, block);
        ones(liveness.live_in.row(block), |bit| {
            self.settle(self.state.owners[bit], residents, start)
        });
        for parameter in
            code.parameters(block).iter().filter(|&value| !pressure.is_dead_parameter(value))
        {
            self.settle(parameter, residents, start);
        }
        let (terminator, exit) = (cfg[block].terminator(), self.coloring.exits.get(block));
        let mut has_ended = false;
        for step in code.steps(block).iter() {
            self.step(step, residents);
            residents = self.coloring.after_steps.get(step);
            has_ended = code.step(step).instruction == terminator;
        }
        if !has_ended {
            self.follow(residents, exit, terminator);
        }
        let hoisted = self.edits.overwritten.binary_search_by_key(&block, |&(branch, _)| branch);
        let overwritten =
            hoisted.map_or(RegisterSet::EMPTY, |index| self.edits.overwritten[index].1);
        while let Some(value) = self.state.placed.pop() {
            let is_lost = cfg.join_after(block).is_some()
                || matches!(self.state.current[value], Some((Location::Register(register), _)) if overwritten.contains(register));
            self.relocate(value, None, if is_lost { terminator } else { end });
        }
    }

    /// From `instruction` on, the live values that were in registers `before` are as `after` says.
    fn follow(&mut self, before: Snapshot<'_>, after: Snapshot<'_>, instruction: Instruction) {
        for (_, value) in before.iter() {
            if self.state.current[value].is_some() {
                self.settle(value, after, instruction);
            }
        }
    }

    fn step(&mut self, step: Step, before: Snapshot<'_>) {
        let Analysed { code, pressure, .. } = self.input;
        let (instruction, after) =
            (code.step(step).instruction, self.coloring.after_steps.get(step));
        self.follow(before, after, instruction);
        for (index, operand) in code.indexed_operands(step) {
            let (value, is_result) = (operand.value, operand.role.is_definition());
            match pressure.afters()[index] {
                After::Repeated => {}
                After::InRegister if is_result => self.settle(value, after, instruction.next()),
                After::InRegister => self.settle(value, after, instruction),
                _ if is_result => {}
                last => {
                    // An untracked value may live on in its slot; or be dead, and its slot taken.
                    let register = self.coloring.operands[index].filter(|_| last == After::Dead);
                    let is_lost = register
                        .is_some_and(|register| destroyed_by_call(code, step).contains(register));
                    self.relocate(
                        value,
                        Some(self.location(value, register)).filter(|_| !is_lost),
                        instruction,
                    );
                    self.relocate(value, None, instruction.next());
                }
            }
        }
    }

    fn location(&self, value: Value, register: Option<Register>) -> Location {
        register.map_or(Location::Slot(self.edits.slots[value]), Location::Register)
    }

    /// From `instruction` on, `value` is where `residents` says, or else in its slot.
    fn settle(&mut self, value: Value, residents: Snapshot<'_>, instruction: Instruction) {
        let register = residents.register_of(value);
        self.relocate(value, Some(self.location(value, register)), instruction);
    }

    fn relocate(&mut self, value: Value, to: Option<Location>, instruction: Instruction) {
        let state = &mut *self.state;
        let current = state.current[value];
        if !(self.is_wanted)(value) || current.map(|(location, _)| location) == to {
            return;
        }
        match current {
            Some((location, since)) if since < instruction => {
                state.ranges.push(LocationRange {
                    value,
                    block: self.block,
                    instructions: Span::new(since, instruction),
                    location,
                });
            }
            Some(_) => {}
            None => state.placed.push(value),
        }
        state.current[value] = to.map(|location| (location, instruction));
    }
}

/// The registers that are overwritten before `step` ends, if it is a call. Cranelift leaves the
/// registers of the results out of the clobbers.
fn destroyed_by_call(code: &Code, step: Step) -> RegisterSet {
    let results = code.operands(step).iter().filter_map(|operand| match operand.constraint {
        Constraint::Fixed(register) | Constraint::NonAllocatable(register)
            if operand.role.is_definition() =>
        {
            Some(register)
        }
        _ => None,
    });
    (code.clobbers(step) | results.collect()).only_if(code.step(step).kind == StepKind::Call)
}
