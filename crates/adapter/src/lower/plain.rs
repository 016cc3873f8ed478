//! Lowers the commonest instructions: early uses and at most one late result, all in registers.

use strata_core::model::{Constraint, Instruction, Operand, Role, StepKind};
use upstream::{Function, OperandConstraint, OperandKind, OperandPos, RegClass};

use super::Reader;
use super::names::Binding;
use crate::error::{Fault, Site};
use crate::shape;

/// The shape of a plain instruction.
#[derive(Clone, Copy)]
pub(super) struct Plain {
    /// The position of the result, or one past the operands.
    result: usize,
    /// The position of the use that the result reuses.
    input: Option<usize>,
    /// Whether the operands are of several classes.
    is_mixed: bool,
}

impl Plain {
    /// `operands` must not be empty.
    #[inline(always)]
    pub fn of(operands: &[upstream::Operand]) -> Option<Self> {
        let mut plain = Self { result: operands.len(), input: None, is_mixed: false };
        let class = operands[0].class();
        for (position, &operand) in operands.iter().enumerate() {
            let vreg = operand.vreg();
            plain.is_mixed |= vreg.class() != class;
            if operand == upstream::Operand::reg_use(vreg) {
                continue;
            }
            if plain.result < position {
                return None;
            }
            plain.result = position;
            if operand == upstream::Operand::reg_def(vreg) {
                continue;
            }
            let is_result = (operand.kind(), operand.pos()) == (OperandKind::Def, OperandPos::Late);
            match operand.constraint() {
                OperandConstraint::Reuse(input)
                    if is_result && input != position && input < operands.len() =>
                {
                    plain.input = Some(input)
                }
                _ => return None,
            }
        }
        (!plain.is_mixed || plain.input.is_none()).then_some(plain)
    }
}

impl<F: Function + ?Sized> Reader<'_, F> {
    #[inline(always)]
    pub(super) fn read_plain(
        &mut self,
        instruction: Instruction,
        operands: &[upstream::Operand],
        plain: Plain,
    ) -> Result<(), Fault> {
        if plain.is_mixed {
            return self.read_mixed(instruction, operands, plain);
        }
        let class = operands[0].class();
        let result = self.read_operands(instruction, operands.iter().enumerate(), class, plain)?;
        if let Some(binding) = result {
            self.state.names.bind(
                operands[plain.result].vreg(),
                binding,
                Site::Instruction(shape::inst(instruction)),
            )?;
        }
        let code = &mut self.classes[class as usize].code;
        let kind = plain.input.map_or(StepKind::Plain, |input| {
            tie(operands, code.open_operands(), plain.result, input)
        });
        code.finish_step(instruction, kind);
        Ok(())
    }

    /// Each class gets a step of its own.
    fn read_mixed(
        &mut self,
        instruction: Instruction,
        operands: &[upstream::Operand],
        plain: Plain,
    ) -> Result<(), Fault> {
        let mut result = None;
        for class in crate::CLASSES
            .into_iter()
            .filter(|&class| operands.iter().any(|operand| operand.class() == class))
        {
            let own = operands.iter().enumerate().filter(|(_, operand)| operand.class() == class);
            self.state.positions[class as usize]
                .extend(own.clone().map(|(position, _)| position as u16));
            result = result.or(self.read_operands(instruction, own, class, plain)?);
            self.classes[class as usize].code.finish_step(instruction, StepKind::Plain);
        }
        let site = Site::Instruction(shape::inst(instruction));
        result.map_or(Ok(()), |binding| {
            self.state.names.bind(operands[plain.result].vreg(), binding, site)
        })
    }

    /// Returns the result, for the caller to bind once no use can see it.
    #[inline(always)]
    fn read_operands<'o>(
        &mut self,
        instruction: Instruction,
        operands: impl Iterator<Item = (usize, &'o upstream::Operand)>,
        class: RegClass,
        plain: Plain,
    ) -> Result<Option<Binding>, Fault> {
        self.open(class);
        let (code, scope) = self.scope(class, shape::inst(instruction));
        let mut result = None;
        for (position, operand) in operands {
            let (value, role) = if position == plain.result {
                let value = code.add_value(scope.block);
                result = Some(Binding::new(value, class));
                (value, Role::Definition)
            } else {
                (scope.use_value(code, operand.vreg())?, Role::Use)
            };
            code.add_operand(Operand {
                value,
                constraint: Constraint::Register,
                role,
                is_guarded: false,
            });
        }
        Ok(result)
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
    let (value, vreg) = (step[input].value, operands[input].vreg());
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
