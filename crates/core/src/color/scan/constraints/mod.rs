//! Colours a step that has fixed registers, clobbers or any other constraint.
//!
//! Registers are assigned for each phase of the step: first to the fixed operands, then to the
//! others, most constrained first, then to the [`survivors`] that live across the step, and last to
//! the operands that may be in [`memory`]. The differences become one parallel copy before the step.
//!
//! There are three attempts. A loose one moves as little as it can, and nearly always succeeds. A
//! tight one packs the operands as the plan assumed. [`limits`] has the last resort.

mod limits;
mod memory;
mod survivors;

use super::state::Scan;
use crate::collections::{Buffer, Index, Table, select};
use crate::color::result::Unsatisfiable;
use crate::ir::{
    Code, Constraint, Location, Operand, OperandIndex, Phase, Register, RegisterSet, Role, Step,
    Value,
};
use crate::liveness::After;
use survivors::Survivor;

/// An operand that may take one of several registers.
#[derive(Clone, Copy)]
struct Floating {
    limit: u8,
    index: OperandIndex,
    operand: Operand,
}

/// How hard an assignment tries to fit.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Packing {
    /// Everything stays where it is if it can.
    Loose,
    /// Operands of different phases share registers, as
    /// [`Capacity`](crate::liveness::Capacity) assumes.
    Tight,
}

pub(super) struct Repair {
    /// The registers assigned for each phase.
    early: RegisterSet,
    late: RegisterSet,
    /// The early registers that are read, and what they hold.
    read: RegisterSet,
    contents: [Value; Register::COUNT],
    /// The read registers that are assigned late too, but keep their value.
    intact: RegisterSet,
    /// The read registers that no tied input may share.
    guarded: RegisterSet,
    /// The registers that hold the values that live across the step.
    kept: RegisterSet,
    /// Those values, unless they stay where they were.
    survivors: Buffer<Survivor>,
    /// The occupied registers whose value is in none after the step.
    ending: RegisterSet,
    /// The last step that used each value and kept it in a register.
    stays_at: Table<Value, Step>,
    floating: Buffer<Floating>,
    /// The values whose early use must leave its register to a use in both phases.
    merged: Buffer<Value>,
    has_memory_operands: bool,
}

impl Default for Repair {
    fn default() -> Self {
        Self {
            early: RegisterSet::EMPTY,
            late: RegisterSet::EMPTY,
            read: RegisterSet::EMPTY,
            contents: [Value::NONE; Register::COUNT],
            intact: RegisterSet::EMPTY,
            guarded: RegisterSet::EMPTY,
            kept: RegisterSet::EMPTY,
            survivors: Buffer::default(),
            ending: RegisterSet::EMPTY,
            stays_at: Table::default(),
            floating: Buffer::default(),
            merged: Buffer::default(),
            has_memory_operands: false,
        }
    }
}

impl Repair {
    pub fn reset(&mut self, value_count: usize) {
        self.stays_at.reset(value_count, Step::NONE);
    }

    pub fn color(&mut self, scan: &mut Scan<'_>, step: Step) -> Result<(), Unsatisfiable> {
        let instruction = scan.input.code.step(step).instruction;
        self.survey(scan, step);
        self.assign(scan, step, Packing::Loose)
            .or_else(|| self.assign(scan, step, Packing::Tight))
            .or_else(|| self.assign_merged(scan, step))
            .ok_or(Unsatisfiable { instruction })?;
        if self.has_memory_operands {
            self.assign_memory_uses(scan, step);
            self.assign_memory_definitions(scan, step);
        }
        self.commit(scan, step);
        Ok(())
    }

    fn survey(&mut self, scan: &mut Scan<'_>, step: Step) {
        let code = scan.input.code;
        self.ending = RegisterSet::EMPTY;
        self.floating.clear();
        self.merged.clear();
        self.has_memory_operands = false;
        for (index, operand) in code.indexed_operands(step) {
            match operand.constraint {
                Constraint::Register => {
                    self.floating.push(Floating { limit: Register::COUNT as u8, index, operand })
                }
                Constraint::Below(limit) => self.floating.push(Floating { limit, index, operand }),
                Constraint::Any | Constraint::Slot => self.has_memory_operands = true,
                _ => {}
            }
            let (after, (register, is_held)) =
                (scan.plan.afters[index], scan.occupancy.find(operand.value));
            let stays_at = &mut self.stays_at[operand.value];
            *stays_at = select(after == After::InRegister, step, *stays_at);
            self.ending |= RegisterSet::of(register).only_if(is_held & after.frees_register());
            if is_held & (after == After::InSlot) {
                scan.spill(register, scan.point(step, Phase::Store));
            }
        }
        self.floating.sort_unstable_by_key(|&Floating { limit, index, operand }| {
            (limit, !operand.role.spans_step(), operand.role == Role::Definition, index)
        });
    }

    fn assign(&mut self, scan: &mut Scan<'_>, step: Step, packing: Packing) -> Option<()> {
        let code = scan.input.code;
        (self.early, self.read, self.intact, self.guarded) = Default::default();
        self.late = code.clobbers(step);
        for (index, operand) in code.indexed_operands(step) {
            if let Constraint::Fixed(register) | Constraint::NonAllocatable(register) =
                operand.constraint
            {
                if !self.can_share(operand, register)
                    && self.unavailable(operand.role).contains(register)
                {
                    return None;
                }
                self.take(scan, index, operand, register);
            }
        }
        for position in 0..self.floating.len() {
            let Floating { limit, index, operand } = self.floating[position];
            let allowed = code.file.allocatable & RegisterSet::below(limit);
            let shared: RegisterSet = (self.read & allowed)
                .iter()
                .filter(|&register| self.can_share(operand, register))
                .collect();
            // A guarded register is of no use to a tied input, so others take it first.
            let shared = shared.favouring(self.intact).favouring(self.guarded).first();
            let register = shared
                .or_else(|| self.choose(scan, step, self.floating[position], allowed, packing))?;
            self.take(scan, index, operand, register);
        }
        self.assign_survivors(scan, step, packing)
    }

    fn unavailable(&self, role: Role) -> RegisterSet {
        match role {
            Role::Use => self.early,
            Role::Definition => self.late,
            _ => self.early | self.late,
        }
    }

    /// The read registers that keep their value through the step.
    fn lasting(&self, code: &Code) -> RegisterSet {
        (self.read - (self.late - self.intact)) & code.file.allocatable
    }

    fn holds(&self, register: Register, value: Value) -> bool {
        self.read.contains(register) && self.contents[register.number()] == value
    }

    /// Whether `operand` can use a register that is already assigned for its value.
    fn can_share(&self, operand: Operand, register: Register) -> bool {
        self.holds(register, operand.value)
            && match operand.role {
                Role::Use => true,
                Role::LateUse => !(self.late - self.intact).contains(register),
                _ => !(self.late | self.guarded).contains(register),
            }
    }

    fn take(
        &mut self,
        scan: &mut Scan<'_>,
        index: OperandIndex,
        operand: Operand,
        register: Register,
    ) {
        scan.result.operands[index] = Some(register);
        if operand.role != Role::Definition {
            self.early.insert(register);
        }
        if operand.role != Role::Use {
            self.late.insert(register);
        }
        if operand.is_guarded {
            self.guarded.insert(register);
        }
        if operand.role == Role::LateUse {
            self.intact.insert(register);
        }
        if !operand.role.is_definition() {
            self.read.insert(register);
            self.contents[register.number()] = operand.value;
        }
    }

    fn choose(
        &self,
        scan: &Scan<'_>,
        step: Step,
        floating: Floating,
        allowed: RegisterSet,
        packing: Packing,
    ) -> Option<Register> {
        let Floating { index, operand, .. } = floating;
        let stays = self.stays_at[operand.value] == step;
        let mut free = allowed - self.unavailable(operand.role);
        let needed_after =
            |register: &Register| self.stays_at[self.contents[register.number()]] == step;
        let kept_inputs: RegisterSet = self.read.iter().filter(needed_after).collect();
        if packing == Packing::Tight {
            let is_confined = self.floating[0].limit < Register::COUNT as u8;
            // Under limits the operands may only just fit, so sharing comes before all else.
            if is_confined {
                free = self.leave_shareable(free, operand).favouring(self.early | self.late);
            }
            free = free.favouring(scan.plan.usable);
            free = match operand.role {
                Role::Use if stays => free.favouring(!self.late),
                Role::Use => free.favouring(self.late),
                _ => free.favouring(!kept_inputs).favouring(self.early),
            };
        }
        let held = scan.occupancy.register_of(operand.value);
        let current = held.filter(|&register| free.contains(register));
        if current.is_some() && !(operand.role == Role::TiedUse && stays) {
            return current;
        }
        let occupied = scan.occupancy.occupied();
        free =
            free.favouring(scan.plan.usable).favouring(!((occupied - self.ending) | kept_inputs));
        let mut segment = held.map_or(scan.segment(index), |it| scan.occupancy.segment(it));
        if operand.role == Role::TiedUse {
            let first = scan.input.code.operand_span(step).start;
            let tie = Constraint::Tied((index.index() - first.index()) as u8);
            let result =
                scan.input.code.indexed_operands(step).find(|(_, other)| other.constraint == tie);
            segment = result.map_or(segment, |(result, _)| scan.segment(result));
        }
        if operand.role != Role::Definition {
            // A register that another value is leaving may close a cycle, which only its own is worth.
            free = free.favouring(!occupied | RegisterSet::from(scan.preferences.of(segment)));
        }
        scan.choose(free, segment, step)
    }

    fn commit(&mut self, scan: &mut Scan<'_>, step: Step) {
        let code = scan.input.code;
        let point = scan.point(step, Phase::Copy);
        let spare = code.file.allocatable - self.read - self.kept;
        for register in self.read.iter() {
            let value = self.contents[register.number()];
            let from = scan.source(value);
            if (from != Location::Register(register)) & !scan.occupancy.has_copy(register, value) {
                scan.copy(point, from, register, spare);
                scan.occupancy.note_write(register);
            }
        }
        let mut replaced = !self.kept;
        for survivor in &self.survivors {
            replaced.insert(survivor.register);
            if !self.read.contains(survivor.register) {
                scan.copy(point, scan.source(survivor.value), survivor.register, spare);
            }
        }
        scan.occupancy.release_all(replaced);
        for survivor in &self.survivors {
            scan.occupancy.bind(
                survivor.value,
                survivor.register,
                survivor.dirty,
                survivor.segment,
            );
        }
        scan.occupancy.forget_copies();
        for register in (self.lasting(code) - self.kept).iter() {
            scan.occupancy.note_copy(register, self.contents[register.number()]);
        }

        for (index, operand) in
            code.indexed_operands(step).filter(|(_, operand)| operand.role.is_definition())
        {
            if let Constraint::Tied(offset) = operand.constraint {
                scan.result.operands[index] = scan.result.operands[code.operand_at(step, offset)];
            }
            if let Some(register) = scan.result.operands[index] {
                scan.define(step, index, register);
            }
        }
    }
}
