//! Lowers the commonest instructions: early uses and at most one late result, all in registers.

use strata_core::collections::select;
use strata_core::model::{Constraint, Instruction, Operand, Role, StepKind, Value};
use upstream::{Function, OperandConstraint, OperandKind, OperandPos, VReg};

use super::Reader;
use super::names::{Binding, Scope};
use crate::error::{Fault, Site};
use crate::{CLASSES, shape};

impl<F: Function + ?Sized> Reader<'_, F> {
    /// Lowers a plain instruction of one class, or else returns false. `operands` must not be empty.
    ///
    /// Whatever is not a plain use is taken for the result, and checked afterwards, so that
    /// the loop has nothing to branch on.
    #[inline(always)]
    pub(super) fn read_plain(
        &mut self,
        instruction: Instruction,
        operands: &[upstream::Operand],
    ) -> Result<bool, Fault> {
        let (class, inst) = (operands[0].class(), shape::inst(instruction));
        if !self.state.occurs[class as usize] {
            return Ok(false);
        }
        let first = self.shape.first_operands[instruction];
        let (code, places) =
            (&mut self.classes[class as usize].code, &mut self.state.places[class as usize]);
        let scope =
            Scope { names: &self.state.names, flow: self.flow, block: self.block, inst, class };
        let (result, first_place) = (code.add_value(scope.block), places.len());
        let (mut results, mut position) = (0, 0);
        for (index, &operand) in operands.iter().enumerate() {
            let vreg = VReg::new(operand.vreg().vreg(), class);
            let is_use = operand == upstream::Operand::reg_use(vreg);
            results += usize::from(!is_use);
            position = select(is_use, position, index);
            let value = scope.use_or(code, vreg, is_use, result)?;
            code.add_operand(in_register(value, select(is_use, Role::Use, Role::Definition)));
            places.push(first + index as u32);
        }

        let operand = operands[position];
        let vreg = VReg::new(operand.vreg().vreg(), class);
        let has_result = results > 0;
        let untied = select(has_result, upstream::Operand::reg_def(vreg), operand);
        let kind = if results <= 1 && operand == untied {
            StepKind::Plain
        } else if let Some(input) =
            reused_input(operands, position).filter(|_| results == 1 && operand.class() == class)
        {
            tie(operands, code.open_operands(), position, input)
        } else {
            code.abandon_step();
            code.confirm_value(result, false);
            places.truncate(first_place);
            return Ok(false);
        };
        code.confirm_value(result, has_result);
        code.finish_step(instruction, kind);
        self.state.names.bind_if(
            has_result,
            vreg,
            Binding::new(result, class),
            Site::Instruction(inst),
        )?;
        Ok(true)
    }

    /// Lowers a plain instruction with no tie, as one step in each class, or else returns false.
    pub(super) fn read_mixed(
        &mut self,
        instruction: Instruction,
        operands: &[upstream::Operand],
    ) -> Result<bool, Fault> {
        let mut others = operands
            .iter()
            .filter(|&&operand| operand != upstream::Operand::reg_use(operand.vreg()));
        let is_result =
            |&operand: &upstream::Operand| operand == upstream::Operand::reg_def(operand.vreg());
        if !others.next().is_none_or(is_result) || others.next().is_some() {
            return Ok(false);
        }
        let (inst, mut result) = (shape::inst(instruction), None);
        for (place, operand) in (self.shape.first_operands[instruction]..).zip(operands) {
            let (class, block) = (operand.class(), self.block);
            let lowered = if operand.kind() == OperandKind::Def {
                let value = self.open(class).add_value(block);
                result = Some((operand.vreg(), Binding::new(value, class)));
                in_register(value, Role::Definition)
            } else {
                let (code, scope) = self.scope(class, inst);
                in_register(scope.use_value(code, operand.vreg())?, Role::Use)
            };
            self.classes[class as usize].code.add_operand(lowered);
            self.state.places[class as usize].push(place);
        }
        for class in CLASSES {
            let code = &mut self.classes[class as usize].code;
            if !code.open_operands().is_empty() {
                code.finish_step(instruction, StepKind::Plain);
            }
        }
        // Last, so that no use can see it.
        if let Some((vreg, binding)) = result {
            self.state.names.bind(vreg, binding, Site::Instruction(inst))?;
        }
        Ok(true)
    }
}

#[inline]
fn in_register(value: Value, role: Role) -> Operand {
    Operand { value, constraint: Constraint::Register, role, is_guarded: false }
}

/// The position of the other operand that the one at `position` reuses, if it is a late result.
#[inline]
fn reused_input(operands: &[upstream::Operand], position: usize) -> Option<usize> {
    let operand = operands[position];
    let is_result = (operand.kind(), operand.pos()) == (OperandKind::Def, OperandPos::Late);
    match operand.constraint() {
        OperandConstraint::Reuse(input)
            if is_result && input != position && input < operands.len() =>
        {
            Some(input)
        }
        _ => None,
    }
}

/// Ties the `result` of `step` to its `input`, and tells what kind of step that makes.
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
    for (lowered, operand) in step.iter_mut().zip(operands) {
        let is_input = lowered.value == value;
        lowered.role = select(is_input, Role::TiedUse, lowered.role);
        // Another name for the input's value must stay out of the result's register.
        if is_input & (operand.vreg() != vreg) {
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
