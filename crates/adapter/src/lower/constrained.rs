//! Lowers an instruction that names registers, has clobbers or has several results.

use strata_core::collections::Index;
use strata_core::ir::{Constraint, Instruction, Operand, Register, Role, Value};
use upstream::{Function, Inst, OperandConstraint, OperandKind, OperandPos, RegClass};

use super::{Binding, Reader};
use crate::blocks;
use crate::error::{Fault, Site};
use crate::machine::{preg, register};

impl<F: Function + ?Sized> Reader<'_, F> {
    /// Lowers an instruction of any kind.
    pub(super) fn read_constrained(
        &mut self,
        instruction: Instruction,
        operands: &[upstream::Operand],
    ) -> Result<(), Fault> {
        let inst = blocks::inst(instruction);
        let clobbers = self.blocks.clobbers(instruction);
        let mut has_tie = false;
        // The first value that this instruction defines, in each class.
        let mut first_results = [Value::NONE; 3];
        for (place, &operand) in (self.blocks.first_operands[instruction]..).zip(operands) {
            if let Some(named) = operand.as_fixed_nonallocatable() {
                if self.machine.banks[named.class() as usize].allocatable.contains(register(named))
                {
                    return Err(Fault::Misnamed(
                        inst,
                        named,
                        "is called non-allocatable, but is allocatable",
                    ));
                }
                self.state.non_allocatable.push((place, named));
                continue;
            }
            let (vreg, class) = (operand.vreg(), operand.class());
            let first_result = &mut first_results[class as usize];
            let is_early = operand.pos() == OperandPos::Early;
            let (value, role) = if operand.kind() == OperandKind::Def {
                let block = self.block;
                let value = self.open(class).add_value(block);
                self.state.names.bind(vreg, Binding::new(value, class), Site::Instruction(inst))?;
                *first_result = value.min(*first_result);
                if let (Some(_), OperandConstraint::FixedReg(preg)) =
                    (clobbers, operand.constraint())
                {
                    self.state.call_results[class as usize].insert(register(preg));
                }
                (value, if is_early { Role::EarlyDefinition } else { Role::Definition })
            } else {
                let (code, scope) = self.scope(class, inst);
                let value = scope.use_value(code, vreg)?;
                if value >= *first_result {
                    return Err(Fault::BadValue(
                        vreg,
                        Site::Instruction(inst),
                        "is used by the instruction that defines it",
                    ));
                }
                (value, if is_early { Role::Use } else { Role::LateUse })
            };
            has_tie |= matches!(operand.constraint(), OperandConstraint::Reuse(_));
            let constraint = self.constraint(operand.constraint(), class);
            if let Constraint::NonAllocatable(register) = constraint
                && self.machine.banks[class as usize].scratch.contains(register)
            {
                return Err(Fault::Misnamed(
                    inst,
                    preg(register, class),
                    "is the scratch register, which any move may overwrite",
                ));
            }
            let code = &mut self.classes[class as usize].code;
            let step = code.open_step();
            code.add_operand(Operand { value, constraint, role, is_guarded: false, step, place });
        }

        if has_tie {
            let inputs = self.tie_operands(inst, operands)?;
            self.protect_other_uses(inst, operands, inputs)?;
        }
        for index in self.state.classes().map(|class| class as usize) {
            let code = &mut self.classes[index].code;
            let count = code.open_operands().len();
            let clobbers = clobbers.map(|masks| masks[index]);
            if count > 0 || clobbers.is_some_and(|clobbers| !clobbers.is_empty()) {
                code.finish_constrained(instruction, clobbers);
            }
        }
        Ok(())
    }

    fn constraint(&self, constraint: OperandConstraint, class: RegClass) -> Constraint {
        match constraint {
            OperandConstraint::Reg | OperandConstraint::Reuse(_) => Constraint::Register,
            OperandConstraint::Any => Constraint::Any,
            OperandConstraint::Stack => Constraint::Slot,
            OperandConstraint::Limit(limit) if limit < Register::COUNT => {
                Constraint::Below(limit as u8)
            }
            OperandConstraint::Limit(_) => Constraint::Register,
            OperandConstraint::FixedReg(preg) => {
                let is_allocatable =
                    self.machine.banks[class as usize].allocatable.contains(register(preg));
                if is_allocatable {
                    Constraint::Fixed(register(preg))
                } else {
                    Constraint::NonAllocatable(register(preg))
                }
            }
        }
    }

    /// The lowered form of the operand at `position`, with its offset in its class's step.
    #[inline]
    fn lowered(
        &mut self,
        inst: Inst,
        class: RegClass,
        position: usize,
    ) -> Option<(usize, &mut Operand)> {
        let step = self.classes[class as usize].code.open_operands();
        let place = self.blocks.first_operands[Instruction::new(inst.index())] + position as u32;
        let offset = step.binary_search_by_key(&place, |operand| operand.place).ok()?;
        Some((offset, &mut step[offset]))
    }

    /// Returns one bit for the position of each input that is reused.
    fn tie_operands(&mut self, inst: Inst, operands: &[upstream::Operand]) -> Result<u32, Fault> {
        const ON_STACK: &str = "names a use on the stack";
        let mut inputs = 0u32;
        for (position, result) in operands.iter().enumerate() {
            let OperandConstraint::Reuse(input) = result.constraint() else {
                continue;
            };
            let class = result.class();
            let in_memory = self.machine.banks[class as usize].in_memory;
            if result.kind() != OperandKind::Def {
                return Err(Fault::BadTie(inst, "is on a use"));
            }
            if inputs & 1 << input != 0 {
                return Err(Fault::BadTie(inst, "names an operand that another reuses too"));
            }
            inputs |= 1 << input;
            let found = self
                .lowered(inst, class, input)
                .filter(|(_, operand)| !operand.role.is_definition());
            let (offset, input) =
                found.ok_or(Fault::BadTie(inst, "names no use of the same class"))?;
            if input.role == Role::LateUse {
                return Err(Fault::BadTie(inst, "names a late use"));
            }
            let constraint = match input.constraint {
                Constraint::NonAllocatable(register) if in_memory.contains(register) => {
                    return Err(Fault::BadTie(inst, ON_STACK));
                }
                Constraint::Slot => return Err(Fault::BadTie(inst, ON_STACK)),
                fixed @ (Constraint::Fixed(_) | Constraint::NonAllocatable(_)) => {
                    input.role = Role::Use;
                    fixed
                }
                floating => {
                    input.role = Role::TiedUse;
                    if floating == Constraint::Any {
                        input.constraint = Constraint::Register;
                    }
                    Constraint::Tied(offset as u8)
                }
            };
            if let Some((_, result)) = self.lowered(inst, class, position) {
                (result.constraint, result.role) = (constraint, Role::Definition);
            }
        }
        Ok(inputs)
    }

    /// An instruction may overwrite a reused input before it reads its other inputs, so those
    /// of other virtual registers become late uses. One in a fixed register need only be guarded.
    fn protect_other_uses(
        &mut self,
        inst: Inst,
        operands: &[upstream::Operand],
        inputs: u32,
    ) -> Result<(), Fault> {
        let is_input = |position: usize| position < 32 && inputs & 1 << position != 0;
        let reused =
            operands.iter().take(32).enumerate().filter(|&(position, _)| is_input(position));
        for (position, operand) in
            operands.iter().enumerate().filter(|&(position, _)| !is_input(position))
        {
            let mut others = reused
                .clone()
                .map(|(_, input)| input)
                .filter(|input| input.vreg() != operand.vreg())
                .peekable();
            let Some((_, lowered)) = self.lowered(inst, operand.class(), position) else {
                continue;
            };
            if lowered.role != Role::Use || others.peek().is_none() {
                continue;
            }
            if !matches!(operand.constraint(), OperandConstraint::FixedReg(_)) {
                lowered.role = Role::LateUse;
            } else if others.any(|input| input.constraint() == operand.constraint()) {
                return Err(Fault::BadTie(inst, "names a register that another use is fixed to"));
            } else {
                lowered.is_guarded = true;
            }
        }
        Ok(())
    }
}
