//! Colours a plain step: reload what is missing, free what ends, place the result.

use super::state::Scan;
use crate::collections::{Index, Span, select};
use crate::color::preferences::{Position, Segment, cut_cost};
use crate::color::result::Unsatisfiable;
use crate::ir::{
    Constraint, Location, Operand, OperandIndex, Phase, Register, RegisterSet, Role, Step,
};
use crate::liveness::After;

/// The registers of a step's uses.
#[derive(Clone, Copy, Default)]
struct Inputs {
    read: RegisterSet,
    /// Those that are loaded for the step, and so cannot be read by its other copies.
    reloaded: RegisterSet,
    /// Those that are free after the step.
    ending: RegisterSet,
}

impl Scan<'_> {
    #[inline]
    pub(super) fn color_plain(
        &mut self,
        step: Step,
        span: Span<OperandIndex>,
    ) -> Result<(), Unsatisfiable> {
        let code = self.input.code;
        let unsatisfiable = || Unsatisfiable { instruction: code.step(step).instruction };
        let (mut inputs, last) = (Inputs::default(), OperandIndex::new(span.end.index() - 1));
        let Operand { role, constraint, .. } = code.operand(last);
        let uses = Span::new(span.start, select(role == Role::Definition, last, span.end));
        let operands = code.operands_at(uses).iter().zip(&self.plan.afters[uses]);
        for (index, (operand, &after)) in uses.iter().zip(operands) {
            let register = match self.occupancy.register_of(operand.value) {
                Some(register) => register,
                None => self.reload(step, index, &mut inputs).ok_or_else(unsatisfiable)?,
            };
            self.result.operands[index] = Some(register);
            inputs.read.insert(register);
            inputs.ending |= RegisterSet::of(register).only_if(after.frees_register());
            if after == After::InSlot {
                self.spill(register, self.point(step, Phase::Store));
            }
        }
        if role != Role::Definition {
            self.occupancy.release_all(inputs.ending);
            return Ok(());
        }
        let register = match constraint {
            Constraint::Tied(_) => self.place_tied(step, span.start, last, inputs),
            _ => self.place_result(step, last, inputs),
        };
        let register = register.ok_or_else(unsatisfiable)?;
        self.result.operands[last] = Some(register);
        self.occupancy.release_all(inputs.ending);
        self.define(step, last, register);
        Ok(())
    }

    #[inline]
    fn free(&self) -> RegisterSet {
        self.input.code.file.allocatable - self.occupancy.occupied()
    }

    /// Moves whatever has the preferred register of `segment` out of the way, unless that is `pinned`.
    #[inline]
    fn make_way(&mut self, step: Step, phase: Phase, segment: Segment, pinned: RegisterSet) {
        if let Some(register) = self.preferences.of(segment)
            && (self.occupancy.occupied() - pinned).contains(register)
        {
            self.evict(step, phase, register, segment);
        }
    }

    /// A value gives way if it would have to move anyway: to its own register, or out of one that it
    /// cannot keep. If its own is not worth a move, it gives way to a `newcomer` whose register is.
    #[inline(never)]
    fn evict(&mut self, step: Step, phase: Phase, register: Register, newcomer: Segment) {
        let (occupant, free) = (self.occupancy.segment(register), self.free() & self.plan.usable);
        let block = &self.input.cfg[self.block];
        let pays = match self.preferences.worth_a_move(occupant, block) {
            Some(own) => free.contains(own),
            None => self.preferences.gain(newcomer) >= cut_cost(block),
        };
        if (pays || !self.preferences.allows(occupant, register))
            && let Some(refuge) = self.choose(free, occupant, step)
        {
            self.relocate(self.point(step, phase), register, refuge);
        }
    }

    #[inline(never)]
    fn reload(&mut self, step: Step, index: OperandIndex, inputs: &mut Inputs) -> Option<Register> {
        let (value, segment) = (self.input.code.operand(index).value, self.segment(index));
        self.make_way(step, Phase::Relocate, segment, inputs.read);
        let register = self.choose(self.free(), segment, step)?;
        self.copy(
            self.point(step, Phase::Copy),
            Location::Slot(value),
            register,
            RegisterSet::EMPTY,
        );
        self.occupancy.bind(value, register, false, segment);
        inputs.reloaded.insert(register);
        Some(register)
    }

    #[inline]
    fn place_result(
        &mut self,
        step: Step,
        index: OperandIndex,
        inputs: Inputs,
    ) -> Option<Register> {
        let segment = self.segment(index);
        self.make_way(step, Phase::Copy, segment, inputs.ending | inputs.reloaded);
        let late = Position::early(self.block, step).next();
        self.preferences.choose(self.free() | inputs.ending, segment, late)
    }

    /// The register that a tied `result` overwrites.
    #[inline]
    fn place_tied(
        &mut self,
        step: Step,
        input: OperandIndex,
        result: OperandIndex,
        inputs: Inputs,
    ) -> Option<Register> {
        let original = self.result.operands[input].expect("uses are placed first");
        if inputs.ending.contains(original) {
            return Some(original);
        }
        self.copy_tied(step, [input, result], original, inputs)
    }

    /// An input that lives on is copied first. The result takes the copy, unless it prefers the original.
    #[inline(never)]
    fn copy_tied(
        &mut self,
        step: Step,
        [input, result]: [OperandIndex; 2],
        original: Register,
        inputs: Inputs,
    ) -> Option<Register> {
        let code = self.input.code;
        let input_moves = self.preferences.of(self.segment(result)) == Some(original);
        let mover =
            if input_moves { self.occupancy.segment(original) } else { self.segment(result) };
        self.make_way(step, Phase::Relocate, mover, inputs.read);
        let copy = self.choose(self.free(), mover, step)?;
        let from = if inputs.reloaded.contains(original) {
            Location::Slot(code.operand(input).value)
        } else {
            Location::Register(original)
        };
        self.copy(self.point(step, Phase::Copy), from, copy, RegisterSet::EMPTY);
        if input_moves {
            self.occupancy.relocate(original, copy);
            return Some(original);
        }
        for (index, _) in
            code.indexed_operands(step).filter(|(_, operand)| operand.role == Role::TiedUse)
        {
            self.result.operands[index] = Some(copy);
        }
        Some(copy)
    }
}
