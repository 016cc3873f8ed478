//! Lowers the commonest instructions: early uses and at most one late result, all in registers.

use strata_core::cfg::Cfg;
use strata_core::ir::{Block, Code, Constraint, Instruction, Operand, Role, Step, Value};
use upstream::{Function, OperandConstraint, OperandKind, RegClass, VReg};

use super::Reader;
use super::names::{Binding, Names};
use crate::blocks;
use crate::error::{Fault, Site};

impl<F: Function + ?Sized> Reader<'_, F> {
    /// Lowers a valid plain instruction of one class, or else returns false. `operands` must not be empty.
    #[inline(always)]
    pub(super) fn read_plain(
        &mut self,
        instruction: Instruction,
        operands: &[upstream::Operand],
    ) -> bool {
        // `class` is a jump through a table, which nearly all operands can be spared.
        let class = if is_integer(operands[0]) { RegClass::Int } else { operands[0].class() };
        let first = self.blocks.first_operands[instruction];
        let (code, names) = (&mut self.classes[class as usize].code, &mut self.state.names);
        let origin = Origin { cfg: self.cfg, class, block: self.block, instruction, first };
        let is_lowered = self.state.occurs[class as usize] && lower(code, names, operands, origin);
        if !is_lowered {
            code.abandon_step();
        }
        is_lowered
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
            if operand.kind() == OperandKind::Def {
                result = Some((operand.vreg(), class, self.open(class).add_value(block), place));
                continue;
            }
            let (code, scope) = self.scope(class, inst);
            let value = scope.use_value(code, operand.vreg())?;
            code.add_operand(in_register(value, Role::Use, code.open_step(), place));
        }
        // Last, so that no use can see it.
        if let Some((vreg, class, value, place)) = result {
            self.state.names.bind(vreg, Binding::new(value, class), Site::Instruction(inst))?;
            let code = &mut self.classes[class as usize].code;
            code.add_operand(in_register(value, Role::Definition, code.open_step(), place));
        }
        for class in self.classes.iter_mut() {
            if !class.code.open_operands().is_empty() {
                class.code.finish_plain(instruction);
            }
        }
        Ok(true)
    }
}

/// Where a step comes from.
#[derive(Clone, Copy)]
struct Origin<'a> {
    cfg: &'a Cfg,
    class: RegClass,
    block: Block,
    instruction: Instruction,
    /// The place of its first operand.
    first: u32,
}

/// Whatever is not a plain use is taken for the result. Faults are left to the slower readers.
#[inline(always)]
fn lower(
    code: &mut Code,
    names: &mut Names,
    operands: &[upstream::Operand],
    origin: Origin<'_>,
) -> bool {
    let Origin { cfg, class, block, instruction, first } = origin;
    let plain_use = upstream::Operand::reg_use(VReg::new(0, class));
    let (step, mut position, mut has_alias) = (code.open_step(), operands.len(), false);
    for (index, &operand) in operands.iter().enumerate() {
        if !is_like(operand, plain_use) {
            if core::mem::replace(&mut position, index) < index {
                return false;
            }
            continue;
        }
        let Some((value, alias_block)) = names.find(number(operand), class) else {
            return false;
        };
        if let Some(definition) = alias_block {
            if !cfg.dominates(definition, block) {
                return false;
            }
            has_alias = true;
        }
        code.note_use(value, block);
        code.add_operand(in_register(value, Role::Use, step, first + index as u32));
    }
    let Some(&operand) = operands.get(position) else {
        code.finish_plain(instruction);
        return true;
    };
    let is_untied = is_like(operand, upstream::Operand::reg_def(VReg::new(0, class)));
    let input = if is_untied { None } else { reused_input(operands, position, class) };
    // Another name for a reused input must not share its register, and a plain step would let it.
    if has_alias && input.is_some_and(|input| is_repeated(code.open_operands(), input)) {
        return false;
    }
    let Some(binding) = names.unbound(number(operand)).filter(|_| is_untied || input.is_some())
    else {
        return false;
    };
    let result = code.add_value(block);
    *binding = Binding::new(result, class);
    code.add_operand(in_register(result, Role::Definition, step, first + position as u32));
    match input {
        None => code.finish_plain(instruction),
        Some(input) => code.finish_two_address(instruction, input),
    }
    true
}

/// Whether the use at offset `input` has the value of another.
fn is_repeated(uses: &[Operand], input: usize) -> bool {
    uses.iter().filter(|it| it.value == uses[input].value).count() > 1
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

#[inline]
fn is_integer(operand: upstream::Operand) -> bool {
    let bits = |class: RegClass| upstream::Operand::reg_use(VReg::new(0, class)).bits();
    let from_integer = |bits_of_other: u64| bits_of_other ^ bits(RegClass::Int);
    let mask = from_integer(bits(RegClass::Float)) | from_integer(bits(RegClass::Vector));
    from_integer(operand.bits()) & mask == 0
}

/// The offset, among the other operands, of the one that the operand at `position` reuses, if it is a late result of `class`.
#[inline]
fn reused_input(operands: &[upstream::Operand], position: usize, class: RegClass) -> Option<usize> {
    let operand = operands[position];
    match operand.constraint() {
        OperandConstraint::Reuse(input)
            if input != position
                && input < operands.len()
                && is_like(
                    operand,
                    upstream::Operand::reg_reuse_def(VReg::new(0, class), input),
                ) =>
        {
            Some(input - usize::from(input > position))
        }
        _ => None,
    }
}
