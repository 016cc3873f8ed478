//! Lowers the commonest instructions: early uses and at most one late result, all in registers.

use strata_core::model::{Constraint, Instruction, Operand, Role, StepKind, Value};
use upstream::{Function, OperandConstraint, OperandKind, OperandPos, RegClass};

use super::{Binding, Reader};
use crate::error::{Fault, Site};
use crate::shape;

/// The shape of a plain instruction.
#[derive(Clone, Copy)]
pub(super) struct Plain {
    class: RegClass,
    /// The position of the result, or one past the operands.
    result: usize,
    /// The position of the use that the result reuses.
    input: Option<usize>,
    /// Whether some operand has another class.
    is_mixed: bool,
}

impl Plain {
    #[inline]
    pub fn of(operands: &[upstream::Operand]) -> Option<Self> {
        let class = operands.first()?.class();
        let mut plain = Self { class, result: operands.len(), input: None, is_mixed: false };
        for (position, &operand) in operands.iter().enumerate() {
            plain.is_mixed |= operand.class() != class;
            if operand == upstream::Operand::reg_use(operand.vreg()) {
                continue;
            }
            if (operand.kind(), operand.pos()) != (OperandKind::Def, OperandPos::Late)
                || plain.result < position
            {
                return None;
            }
            plain.result = position;
            match operand.constraint() {
                OperandConstraint::Reg => {}
                OperandConstraint::Reuse(input)
                    if input != position && operands.get(input)?.class() == operand.class() =>
                {
                    plain.input = Some(input)
                }
                _ => return None,
            }
        }
        Some(plain).filter(|plain| !(plain.is_mixed && plain.input.is_some()))
    }
}

impl<F: Function + ?Sized> Reader<'_, F> {
    #[inline]
    pub(super) fn read_plain(
        &mut self,
        instruction: Instruction,
        operands: &[upstream::Operand],
        plain: Plain,
    ) -> Result<(), Fault> {
        let (inst, block) = (shape::inst(instruction), self.block);
        let mut result = None;
        for (position, operand) in operands.iter().enumerate() {
            let class = operand.class();
            let (value, role) = if position == plain.result {
                let value = self.open(class).add_value(block);
                result = Some((operand.vreg(), Binding::new(value, class)));
                (value, Role::Definition)
            } else {
                (self.use_value(operand.vreg(), class, inst)?, Role::Use)
            };
            self.classes[class as usize].code.add_operand(Operand {
                value,
                constraint: Constraint::Register,
                role,
            });
            if plain.is_mixed {
                self.state.positions[class as usize].push(position as u16);
            }
        }
        if let Some((vreg, binding)) = result {
            self.state.names.bind(vreg, binding, Site::Instruction(inst))?;
        }
        if plain.is_mixed {
            for class in self.state.classes() {
                let code = &mut self.classes[class as usize].code;
                if !code.open_operands().is_empty() {
                    code.finish_step(instruction, StepKind::Plain);
                }
            }
            return Ok(());
        }
        let code = &mut self.classes[plain.class as usize].code;
        let kind = plain.input.map_or(StepKind::Plain, |input| {
            tie(operands, code.open_operands(), plain.result, input)
        });
        code.finish_step(instruction, kind);
        Ok(())
    }
}

#[inline]
fn tie(
    operands: &[upstream::Operand],
    step: &mut [Operand],
    result: usize,
    input: usize,
) -> StepKind {
    step[result].constraint = Constraint::Tied(input as u8);
    let (value, vreg): (Value, _) = (step[input].value, operands[input].vreg());
    let mut kind = StepKind::TwoAddress;
    for (lowered, operand) in
        step.iter_mut().zip(operands).filter(|(lowered, _)| lowered.value == value)
    {
        // Another name for the input's value must stay out of the result's register.
        if operand.vreg() == vreg {
            lowered.role = Role::TiedUse;
        } else {
            (lowered.role, kind) = (Role::LateUse, StepKind::Constrained);
        }
    }
    if kind == StepKind::Constrained {
        step.iter_mut()
            .filter(|lowered| lowered.role == Role::TiedUse)
            .for_each(|lowered| lowered.role = Role::Use);
        step[input].role = Role::TiedUse;
    }
    kind
}
