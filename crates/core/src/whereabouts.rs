//! Where chosen values are over time, for debuggers.
//!
//! Each block is replayed from what colouring recorded after every step. A value's
//! location *at* an instruction is where it is once the edits before that instruction
//! have run. Nothing is said of a jump to a join, whose edits reshuffle everything.

use alloc::vec::Vec;

use crate::analysis::{Fate, Owners};
use crate::collections::{Index, Span, Table, ones};
use crate::color::{Coloring, Snapshot};
use crate::model::{Block, Instruction, Register, Step, Value};
use crate::moves::{Edits, Location, Slot};
use crate::spill::Analysed;

/// A value's location at each of some instructions.
#[derive(Clone, Copy, Debug)]
pub struct Stay {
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
pub struct Whereabouts {
    stays: Vec<Stay>,
    /// Each live value's location, and since when.
    current: Table<Value, Option<(Location, Instruction)>>,
    placed: Vec<Value>,
    owners: Owners,
}

struct Replay<'a, F> {
    input: Analysed<'a>,
    coloring: &'a Coloring,
    slots: &'a Table<Value, Slot>,
    is_wanted: F,
    block: Block,
    state: &'a mut Whereabouts,
}

impl Whereabouts {
    /// The stays of the wanted values, ordered by value and then by instruction.
    /// `coloring` must have kept its history.
    pub fn trace(
        &mut self,
        input: Analysed<'_>,
        coloring: &Coloring,
        edits: &Edits,
        is_wanted: impl Fn(Value) -> bool,
    ) -> &[Stay] {
        self.stays.clear();
        self.current.reset(input.code.value_count(), None);
        self.owners.reset(input.liveness);
        let mut replay = Replay {
            input,
            coloring,
            slots: &edits.slots,
            is_wanted,
            block: Block::NONE,
            state: self,
        };
        input.liveness.active_blocks().for_each(|block| replay.block(block));
        self.stays.sort_unstable_by_key(|stay| (stay.value, stay.instructions.start));
        &self.stays
    }
}

impl<F: Fn(Value) -> bool> Replay<'_, F> {
    fn block(&mut self, block: Block) {
        let Analysed { flow, code, liveness, pressure, .. } = self.input;
        self.block = block;
        let Span { start, end } = flow[block].instructions;
        self.state.owners.advance(code, liveness, block);
        let mut residents = self.coloring.at_entry(flow, block);
        ones(liveness.live_in(block).iter().copied(), |bit| {
            self.settle(self.state.owners[bit], residents, start)
        });
        for parameter in
            code.parameters(block).iter().filter(|&value| !pressure.is_dead_parameter(value))
        {
            self.settle(parameter, residents, start);
        }
        for step in code.steps(block).iter() {
            self.step(step, residents);
            residents = self.coloring.after_steps.get(step);
        }
        let end = if flow.join_after(block).is_some() { flow[block].terminator() } else { end };
        while let Some(value) = self.state.placed.pop() {
            self.relocate(value, None, end);
        }
    }

    fn step(&mut self, step: Step, before: Snapshot<'_>) {
        let code = self.input.code;
        let (instruction, after) =
            (code.step(step).instruction, self.coloring.after_steps.get(step));
        for (_, value) in before.iter() {
            if self.state.current[value].is_some()
                && code.operands(step).iter().all(|operand| operand.value != value)
            {
                self.settle(value, after, instruction);
            }
        }
        for (index, operand) in code.indexed_operands(step) {
            let fate = self.input.pressure.fates()[index];
            if fate == Fate::Repeats {
                continue;
            }
            if !operand.role.is_definition() {
                self.relocate(
                    operand.value,
                    Some(self.location(operand.value, self.coloring.operands[index])),
                    instruction,
                );
            }
            match fate {
                // An untracked value may be dead by now, and its slot taken.
                Fate::Dies | Fate::Leaves => self.relocate(operand.value, None, instruction.next()),
                _ => self.settle(operand.value, after, instruction.next()),
            }
        }
    }

    fn location(&self, value: Value, register: Option<Register>) -> Location {
        register.map_or(Location::Slot(self.slots[value]), Location::Register)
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
                state.stays.push(Stay {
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
