//! Colours a plain step: reload what is missing, free what ends, place the result.

use super::Scan;
use super::affinity::Wish;
use super::hints::Hint;
use crate::Unsatisfiable;
use crate::analysis::Fate;
use crate::collections::{Index, Span};
use crate::model::{
    Block, Constraint, Operand, OperandIndex, Register, RegisterSet, Role, Step, Value,
};
use crate::moves::Location;

/// An edge is busy if this part of the block's runs take it.
const BUSY_EDGE: f32 = 0.6;
/// An occupant keeps a register that it needs on this part of the block's runs.
const OCCUPANT_EDGE: f32 = 0.3;

/// The registers of a step's uses.
#[derive(Clone, Copy, Default)]
struct Inputs {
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
        let (mut inputs, mut result) = (Inputs::default(), None);
        let (operands, fates) = (code.operands_at(span), &self.plan.fates[span]);
        for offset in 0..operands.len().min(fates.len()) {
            let (index, operand, fate) =
                (OperandIndex::new(span.start.index() + offset), &operands[offset], fates[offset]);
            if operand.role == Role::Definition {
                result = Some(index);
                continue;
            }
            let register = match self.occupancy.register_of(operand.value) {
                Some(register) => register,
                None => {
                    let register = self.reload(step, index)?;
                    inputs.reloaded.insert(register);
                    register
                }
            };
            self.result.operands[index] = Some(register);
            inputs.ending |= RegisterSet::of(register).only_if(fate.frees_register());
            if fate == Fate::Leaves {
                self.save(register, code.step(step).instruction);
            }
        }
        if let Some(index) = result {
            let Operand { value, constraint, .. } = code.operand(index);
            let register = match constraint {
                Constraint::Tied(offset) => {
                    self.place_tied(step, code.operand_at(step, offset), index, inputs)?
                }
                _ => self.place_result(step, index, value, inputs)?,
            };
            self.result.operands[index] = Some(register);
            self.occupancy.release_all(inputs.ending);
            self.define(step, value, register, self.plan.fates[index]);
        } else {
            self.occupancy.release_all(inputs.ending);
        }
        Ok(())
    }

    /// A register that is free, or is one of `also`.
    #[inline]
    fn choose(&self, step: Step, hint: Hint, also: RegisterSet) -> Result<Register, Unsatisfiable> {
        let code = self.input.code;
        let free = (code.file.allocatable - self.occupancy.occupied()) | also;
        self.hints
            .choose(free, hint, step)
            .ok_or_else(|| Unsatisfiable { instruction: code.step(step).instruction })
    }

    #[inline(never)]
    fn reload(&mut self, step: Step, index: OperandIndex) -> Result<Register, Unsatisfiable> {
        let code = self.input.code;
        let Operand { value, role, .. } = code.operand(index);
        // A tied input that ends here is loaded where the result wants to be.
        let becomes_result = role == Role::TiedUse && self.plan.fates[index] != Fate::Stays;
        let result = code
            .indexed_operands(step)
            .find(|(_, other)| becomes_result && other.role == Role::Definition);
        let register = self.choose(
            step,
            self.hint(step, result.map_or(index, |(index, _)| index)),
            RegisterSet::EMPTY,
        )?;
        self.shuffle(step, Location::Slot(value), register, RegisterSet::EMPTY);
        self.occupancy.bind(value, register, false);
        Ok(register)
    }

    #[inline]
    fn place_result(
        &mut self,
        step: Step,
        index: OperandIndex,
        value: Value,
        inputs: Inputs,
    ) -> Result<Register, Unsatisfiable> {
        let hint = self.hint(step, index);
        if self.is_walked
            && let Wish::In(register) = hint.wish
            && (self.occupancy.occupied() - inputs.ending - inputs.reloaded).contains(register)
            && self.hints.is_lasting(hint)
        {
            self.clear_the_way(step, value, register);
        }
        self.choose(step, hint, inputs.ending)
    }

    /// A `result` that a busy edge of a loop wants in an occupied `register` would be moved on
    /// that edge, which may then need a jump too. Moving the occupant now costs only the move.
    #[inline(never)]
    fn clear_the_way(&mut self, step: Step, result: Value, register: Register) {
        let (flow, block) = (self.input.flow, self.block);
        let occupant = self.occupancy.holder(register);
        // A value from outside the loop would have to be moved back.
        if flow[block].header == Block::NONE
            || self.input.code.block_of(occupant) < flow[block].header
        {
            return;
        }
        let needs_it = |value: Value, share: f32| {
            let goal = self.affinities.goal(value, block);
            goal.is_some_and(|(goal, weight)| {
                goal == register && weight >= flow[block].frequency * share
            })
        };
        let wish = self.hints.first_wish(occupant, block).unwrap_or_default();
        let occupant_stays = match wish {
            Wish::In(wished) if flow.join_after(block).is_some() => wished == register,
            _ => needs_it(occupant, OCCUPANT_EDGE),
        };
        if needs_it(result, BUSY_EDGE)
            && !occupant_stays
            && let Some(refuge) = self.hints.choose(
                self.plan.usable - self.occupancy.occupied(),
                self.hints.lasting(wish),
                step,
            )
        {
            self.shuffle(step, Location::Register(register), refuge, RegisterSet::EMPTY);
            self.occupancy.relocate(register, refuge);
            self.affinities.settle(occupant, refuge);
        }
    }

    /// The register that a tied result overwrites. An input that lives on is copied first,
    /// and the result takes the copy, or the original if that suits both values better.
    #[inline]
    fn place_tied(
        &mut self,
        step: Step,
        input: OperandIndex,
        result: OperandIndex,
        inputs: Inputs,
    ) -> Result<Register, Unsatisfiable> {
        let original = self.result.operands[input].expect("uses are placed first");
        if inputs.ending.contains(original) {
            return Ok(original);
        }
        self.copy_tied(step, [input, result], original, inputs)
    }

    #[inline(never)]
    fn copy_tied(
        &mut self,
        step: Step,
        [input, result]: [OperandIndex; 2],
        original: Register,
        inputs: Inputs,
    ) -> Result<Register, Unsatisfiable> {
        let code = self.input.code;
        let (input_hint, result_hint) = (self.hint(step, input), self.hint(step, result));
        let met = |hint: Hint, registers: RegisterSet| {
            u8::from(hint.wish.is_met_by(registers, code.file))
        };
        let (free, own) = (self.plan.usable - self.occupancy.occupied(), RegisterSet::of(original));
        let input_moves = met(input_hint, free) + met(result_hint, own)
            > met(input_hint, own) + met(result_hint, free);

        let copy = self.choose(
            step,
            if input_moves { input_hint } else { result_hint },
            RegisterSet::EMPTY,
        )?;
        let from = if inputs.reloaded.contains(original) {
            Location::Slot(code.operand(input).value)
        } else {
            Location::Register(original)
        };
        self.shuffle(step, from, copy, RegisterSet::EMPTY);
        if input_moves {
            self.occupancy.relocate(original, copy);
            return Ok(original);
        }
        for (index, _) in
            code.indexed_operands(step).filter(|(_, operand)| operand.role == Role::TiedUse)
        {
            self.result.operands[index] = Some(copy);
        }
        Ok(copy)
    }
}
