//! Lowers the commonest instructions: early uses and at most one late result, all in registers.

use strata_core::collections::select;
use strata_core::ir::{Block, Code, Constraint, Instruction, Operand, Role, Step, StepKind, Value};
use upstream::{Function, OperandConstraint, OperandKind, OperandPos, RegClass, VReg};

use super::Reader;
use super::names::{Binding, Names};
use crate::error::{Fault, Site};
use crate::{CLASSES, blocks};

impl<F: Function + ?Sized> Reader<'_, F> {
    /// Lowers a valid plain instruction of one class, or else returns false. `operands` must not be empty.
    #[inline(always)]
    pub(super) fn read_plain(
        &mut self,
        instruction: Instruction,
        operands: &[upstream::Operand],
    ) -> bool {
        let (class, first) = (operands[0].class(), self.blocks.first_operands[instruction]);
        let (code, names) = (&mut self.classes[class as usize].code, &mut self.state.names);
        self.state.occurs[class as usize]
            && lower(code, names, operands, Origin { class, block: self.block, instruction, first })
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
        let (inst, mut result) = (blocks::inst(instruction), None);
        for (place, operand) in (self.blocks.first_operands[instruction]..).zip(operands) {
            let (class, block) = (operand.class(), self.block);
            let (value, role) = if operand.kind() == OperandKind::Def {
                let value = self.open(class).add_value(block);
                result = Some((operand.vreg(), Binding::new(value, class)));
                (value, Role::Definition)
            } else {
                let (code, scope) = self.scope(class, inst);
                (scope.use_value(code, operand.vreg())?, Role::Use)
            };
            let code = &mut self.classes[class as usize].code;
            code.add_operand(in_register(value, role, code.open_step(), place));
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

/// Where a step comes from.
#[derive(Clone, Copy)]
struct Origin {
    class: RegClass,
    block: Block,
    instruction: Instruction,
    /// The place of its first operand.
    first: u32,
}

/// Whatever is not a plain use is taken for the result, and checked afterwards, so that
/// the loop has nothing to branch on. Aliases and faults are left to the slower readers.
#[inline(always)]
fn lower(
    code: &mut Code,
    names: &mut Names,
    operands: &[upstream::Operand],
    origin: Origin,
) -> bool {
    let Origin { class, block, instruction, first } = origin;
    let (step, result) = (code.open_step(), code.add_value(block));
    let plain_use = upstream::Operand::reg_use(VReg::new(0, class));
    let (mut results, mut position) = (0, 0);
    for (index, &operand) in operands.iter().enumerate() {
        let (is_bound, value) = names.direct_value(number(operand), class);
        let is_use = is_bound & is_like(operand, plain_use);
        results += usize::from(!is_use);
        position = select(is_use, position, index);
        let (value, role) =
            (select(is_use, value, result), select(is_use, Role::Use, Role::Definition));
        code.note_use(value, block);
        code.add_operand(in_register(value, role, step, first + index as u32));
    }
    let (operand, has_result) = (operands[position], results > 0);
    let is_untied = !has_result | is_like(operand, upstream::Operand::reg_def(VReg::new(0, class)));
    let kind = if is_untied {
        Some(StepKind::Plain)
    } else if let Some(input) =
        reused_input(operands, position).filter(|_| operand.class() == class)
    {
        tie(code.open_operands(), position, input);
        Some(StepKind::TwoAddress)
    } else {
        None
    };
    if let Some(kind) = kind
        && results <= 1
        && names.bind_if(has_result, number(operand), Binding::new(result, class))
    {
        code.confirm_value(result, has_result);
        code.finish_step(instruction, kind);
        return true;
    }
    code.abandon_step();
    code.confirm_value(result, false);
    false
}

#[inline]
fn number(operand: upstream::Operand) -> usize {
    ((operand.bits() & number_mask()) >> number_mask().trailing_zeros()) as usize
}

/// Whether `operand` is `pattern` but for the number of its virtual register, which is 0 there.
#[inline]
fn is_like(operand: upstream::Operand, pattern: upstream::Operand) -> bool {
    operand.bits() & !number_mask() == pattern.bits()
}

#[inline]
fn in_register(value: Value, role: Role, step: Step, place: u32) -> Operand {
    Operand { value, constraint: Constraint::Register, role, is_guarded: false, step, place }
}

/// The bits of an operand that hold the number of its virtual register.
#[inline]
fn number_mask() -> u64 {
    let bits = |number: usize| upstream::Operand::reg_use(VReg::new(number, RegClass::Int)).bits();
    bits(VReg::MAX) ^ bits(0)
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

/// Ties the `result` of `step` to its `input`, and so to every use of that value.
#[inline]
fn tie(step: &mut [Operand], result: usize, input: usize) {
    step[result].constraint = Constraint::Tied(input as u8);
    let value = step[input].value;
    for operand in step {
        operand.role = select(operand.value == value, Role::TiedUse, operand.role);
    }
}
