//! Colours a plain step: reload what is missing, free what ends, place the result.

use super::Scan;
use super::affinity::Wish;
use super::hints::Hint;
use crate::Unsatisfiable;
use crate::analysis::Fate;
use crate::collections::Index;
use crate::model::{Constraint, OperandIndex, Register, RegisterSet, Role, Step};
use crate::moves::Location;

impl Scan<'_> {
    #[inline]
    pub(super) fn color_plain(&mut self, step: Step) -> Result<(), Unsatisfiable> {
        let code = self.input.code;
        let instruction = code.step(step).instruction;
        let mut result = None;
        let (mut reloaded, mut ending) = (RegisterSet::EMPTY, RegisterSet::EMPTY);
        for (index, operand) in code.indexed_operands(step) {
            if operand.role == Role::Definition {
                result = Some((index, operand));
                continue;
            }
            let register = match self.occupancy.register_of(operand.value) {
                Some(register) => register,
                None => {
                    let register =
                        self.take_free(self.reload_hint(step, index, operand.role), step)?;
                    self.shuffle(
                        instruction,
                        Location::Slot(operand.value),
                        register,
                        RegisterSet::EMPTY,
                    );
                    self.occupancy.bind(operand.value, register, false);
                    reloaded.insert(register);
                    register
                }
            };
            self.result.operands[index] = Some(register);
            match self.plan.fates[index] {
                Fate::Dies => ending.insert(register),
                Fate::Leaves => {
                    self.save(register, instruction);
                    ending.insert(register);
                }
                Fate::Stays | Fate::Repeats => {}
            }
        }
        let Some((index, operand)) = result else {
            self.occupancy.release_all(ending);
            return Ok(());
        };
        let register = if let Constraint::Tied(offset) = operand.constraint {
            let input =
                OperandIndex::new(code.operand_span(step).start.index() + usize::from(offset));
            let mut register = self.result.operands[input].expect("uses are placed first");
            if !ending.contains(register) {
                register = self.copy_tied_input(step, input, index, register, reloaded)?;
            }
            self.occupancy.release_all(ending);
            register
        } else {
            let hint = self.hints.after(index);
            self.clear_the_way(step, hint, reloaded, ending);
            self.occupancy.release_all(ending);
            self.take_free(hint, step)?
        };
        self.result.operands[index] = Some(register);
        self.define(step, operand.value, register, self.plan.fates[index]);
        Ok(())
    }

    #[inline]
    fn take_free(&self, hint: Hint, step: Step) -> Result<Register, Unsatisfiable> {
        let code = self.input.code;
        let free = code.file.allocatable - self.occupancy.occupied();
        self.hints.choose(free, hint, step).ok_or(Unsatisfiable {
            instruction: code.step(step).instruction,
        })
    }

    /// A result that a busy edge wants in an occupied register would be moved on that edge,
    /// which may then need a jump too. Moving the occupant now costs only the move.
    fn clear_the_way(
        &mut self,
        step: Step,
        hint: Hint,
        reloaded: RegisterSet,
        ending: RegisterSet,
    ) {
        let Wish::In(register) = hint.wish else {
            return;
        };
        if !(self.occupancy.occupied() - ending - reloaded).contains(register)
            || !self.hints.is_lasting(hint)
        {
            return;
        }
        let code = self.input.code;
        let Some(result) = code
            .operands(step)
            .iter()
            .find(|operand| operand.role == Role::Definition)
        else {
            return;
        };
        let frequency = self.input.flow[self.block].frequency;
        let is_busy =
            self.affinities
                .goal(result.value, self.block)
                .is_some_and(|(goal, weight)| {
                    goal == register && weight >= frequency * crate::knob!(busy, 0.6)
                });
        let occupant = self.occupancy.holder(register);
        let free = self.plan.usable - self.occupancy.occupied();
        let wish = self.hints.first_wish(occupant, self.block);
        let wants_it = match wish {
            Some(wish @ Wish::In(_)) if self.input.flow.join_after(self.block).is_some() => {
                wish == hint.wish
            }
            _ => self
                .affinities
                .goal(occupant, self.block)
                .is_some_and(|(goal, weight)| {
                    goal == register && weight > frequency * crate::knob!(occupant, 0.3)
                }),
        };
        if !is_busy || wants_it || self.input.flow[self.block].header == crate::model::Block::NONE {
            return;
        }
        let header = self.input.flow[self.block].header;
        if code.block_of(occupant) < header {
            return;
        }
        if let Some(refuge) =
            self.hints
                .choose(free, self.hints.lasting(wish.unwrap_or_default()), step)
        {
            self.shuffle(
                code.step(step).instruction,
                Location::Register(register),
                refuge,
                RegisterSet::EMPTY,
            );
            let unsaved = self.occupancy.unsaved().contains(register);
            self.occupancy.release(register);
            self.occupancy.bind(occupant, refuge, unsaved);
            self.affinities.settle(occupant, refuge);
        }
    }

    /// A tied input that ends here is loaded where the result wants to be.
    fn reload_hint(&self, step: Step, index: OperandIndex, role: Role) -> Hint {
        let hint = self.hints.after(index);
        if role != Role::TiedUse || hint.until != step {
            return hint;
        }
        let result = self
            .input
            .code
            .indexed_operands(step)
            .find(|(_, operand)| operand.role == Role::Definition);
        result.map_or(hint, |(index, _)| self.hints.after(index))
    }

    /// Copies a tied input that lives on, and returns the register to overwrite:
    /// the copy, or the original if that suits both values better.
    fn copy_tied_input(
        &mut self,
        step: Step,
        input: OperandIndex,
        result: OperandIndex,
        original: Register,
        reloaded: RegisterSet,
    ) -> Result<Register, Unsatisfiable> {
        let file = self.input.code.file;
        let instruction = self.input.code.step(step).instruction;
        let value = self.occupancy.holder(original);
        let from = if reloaded.contains(original) {
            Location::Slot(value)
        } else {
            Location::Register(original)
        };
        let (input_hint, result_hint) = (self.hints.after(input), self.hints.after(result));
        let free = self.plan.usable - self.occupancy.occupied();
        let is_met = |wish: Wish, registers: RegisterSet| match wish {
            Wish::Anywhere => false,
            Wish::In(register) => registers.contains(register),
            Wish::Preserved => !(registers & file.preserved).is_empty(),
        };
        let score = |input_in: RegisterSet, result_in: RegisterSet| {
            u8::from(is_met(input_hint.wish, input_in))
                + u8::from(is_met(result_hint.wish, result_in))
        };
        let input_moves =
            score(free, RegisterSet::of(original)) > score(RegisterSet::of(original), free);
        let copy = self.take_free(if input_moves { input_hint } else { result_hint }, step)?;
        self.shuffle(instruction, from, copy, RegisterSet::EMPTY);
        if !input_moves {
            for (index, operand) in self.input.code.indexed_operands(step) {
                if operand.role == Role::TiedUse {
                    self.result.operands[index] = Some(copy);
                }
            }
            return Ok(copy);
        }
        let unsaved = self.occupancy.unsaved().contains(original);
        self.occupancy.release(original);
        self.occupancy.bind(value, copy, unsaved);
        Ok(original)
    }
}
