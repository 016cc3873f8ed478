//! Lowers the operands of one instruction.

use strata_core::model::{Constraint, Instruction, Operand, Register, RegisterSet, Role, Value};
use upstream::{Function, Inst, OperandConstraint, OperandKind, OperandPos, RegClass, VReg};

use super::{Binding, Reader};
use crate::error::{Fault, Site};
use crate::machine::register;
use crate::{limits, shape};

/// What an instruction's operands turn out to need.
#[derive(Default)]
struct Survey {
    /// One bit for each class with an operand.
    classes: u8,
    definitions: u32,
    has_tie: bool,
    is_constrained: bool,
}

impl<F: Function + ?Sized> Reader<'_, F> {
    #[inline]
    pub(super) fn read_instruction(&mut self, instruction: Instruction) -> Result<(), Fault> {
        let inst = shape::inst(instruction);
        let operands = self.function.inst_operands(inst);
        if operands.len() > limits::OPERANDS_PER_INSTRUCTION {
            return Err(Fault::TooManyOperands(inst));
        }
        self.count_mentions(operands.len())?;
        self.state.operand_counts[instruction] = operands.len() as u16;

        let mut survey = Survey::default();
        // The first value that this instruction defines, in each class.
        let mut first_results = [Value::NONE; 3];
        for (position, &operand) in (0..).zip(operands) {
            if operand.as_fixed_nonallocatable().is_some() {
                self.state.bystanders.push((instruction, position));
                continue;
            }
            let (vreg, class) = (operand.vreg(), operand.class());
            let first_result = &mut first_results[class as usize];
            let is_early = operand.pos() == OperandPos::Early;
            let (value, role) = if operand.kind() == OperandKind::Def {
                let block = self.block;
                let value = self.open(class).add_value(block);
                self.bind(vreg, Binding::new(value, class), Site::Instruction(inst))?;
                *first_result = value.min(*first_result);
                survey.definitions += 1;
                (
                    value,
                    if is_early {
                        Role::EarlyDefinition
                    } else {
                        Role::Definition
                    },
                )
            } else {
                let value = self.use_value(vreg, class, inst)?;
                if value >= *first_result {
                    return Err(Fault::BadValue(
                        vreg,
                        Site::Instruction(inst),
                        "is used by the instruction that defines it",
                    ));
                }
                (value, if is_early { Role::Use } else { Role::LateUse })
            };
            let constraint = match operand.constraint() {
                OperandConstraint::Reg => Constraint::Register,
                OperandConstraint::Reuse(_) => {
                    survey.has_tie = true;
                    Constraint::Register
                }
                other => {
                    survey.is_constrained = true;
                    self.constraint(other, class)
                }
            };
            survey.is_constrained |= role.spans_step();
            survey.classes |= 1 << class as u8;
            self.classes[class as usize].code.add_operand(Operand {
                value,
                constraint,
                role,
            });
            self.state.positions[class as usize].push(position);
        }

        let clobbers = self.shape.clobbers(instruction);
        survey.is_constrained |= survey.definitions > 1 || clobbers.is_some();
        if survey.has_tie {
            self.tie_operands(inst, operands, &mut survey)?;
        }
        if clobbers.is_none() && survey.classes.is_power_of_two() {
            let code = &mut self.classes[survey.classes.trailing_zeros() as usize].code;
            code.finish_step(instruction, RegisterSet::EMPTY, !survey.is_constrained);
            return Ok(());
        }
        for index in self.state.classes().map(|class| class as usize) {
            let clobbers = clobbers.map_or(RegisterSet::EMPTY, |masks| masks[index]);
            self.classes[index]
                .code
                .finish_step(instruction, clobbers, !survey.is_constrained);
        }
        Ok(())
    }

    fn constraint(&self, constraint: OperandConstraint, class: RegClass) -> Constraint {
        match constraint {
            OperandConstraint::Reg | OperandConstraint::Reuse(_) => Constraint::Register,
            OperandConstraint::Any => Constraint::Anywhere,
            OperandConstraint::Stack => Constraint::Slot,
            OperandConstraint::Limit(limit) if limit < Register::COUNT => {
                Constraint::Below(limit as u8)
            }
            OperandConstraint::Limit(_) => Constraint::Register,
            OperandConstraint::FixedReg(preg) => {
                let is_allocatable = self.machine.banks[class as usize]
                    .allocatable
                    .contains(register(preg));
                if is_allocatable {
                    Constraint::Fixed(register(preg))
                } else {
                    Constraint::Foreign(register(preg))
                }
            }
        }
    }

    /// The lowered form of the operand at `position`, with its offset in its class's step.
    #[inline]
    fn lowered(&mut self, class: RegClass, position: usize) -> Option<(usize, &mut Operand)> {
        let step = self.classes[class as usize].code.open_operands();
        let positions = &self.state.positions[class as usize];
        let offset = positions[positions.len() - step.len()..]
            .binary_search(&(position as u16))
            .ok()?;
        Some((offset, &mut step[offset]))
    }

    fn tie_operands(
        &mut self,
        inst: Inst,
        operands: &[upstream::Operand],
        survey: &mut Survey,
    ) -> Result<(), Fault> {
        let mut inputs = 0u32;
        for (position, result) in operands.iter().enumerate() {
            let OperandConstraint::Reuse(input) = result.constraint() else {
                continue;
            };
            let class = result.class();
            if result.kind() != OperandKind::Def {
                return Err(Fault::BadTie(inst, "is on a use"));
            }
            if inputs & 1 << input != 0 {
                return Err(Fault::BadTie(
                    inst,
                    "names an operand that another reuses too",
                ));
            }
            inputs |= 1 << input;
            let found = self
                .lowered(class, input)
                .filter(|(_, operand)| !operand.role.is_definition());
            let (offset, input) =
                found.ok_or(Fault::BadTie(inst, "names no use of the same class"))?;
            if input.role == Role::LateUse {
                return Err(Fault::BadTie(inst, "names a late use"));
            }
            let constraint = match input.constraint {
                Constraint::Slot => return Err(Fault::BadTie(inst, "names a use on the stack")),
                fixed @ (Constraint::Fixed(_) | Constraint::Foreign(_)) => {
                    input.role = Role::Use;
                    fixed
                }
                floating => {
                    input.role = Role::TiedUse;
                    if floating == Constraint::Anywhere {
                        input.constraint = Constraint::Register;
                    }
                    Constraint::Tied(offset as u8)
                }
            };
            if let Some((_, result)) = self.lowered(class, position) {
                (result.constraint, result.role) = (constraint, Role::Definition);
            }
        }
        // With one result and no other name for the input, no use can be in the result's register.
        if survey.is_constrained || !self.state.alias_blocks.is_empty() {
            self.protect_other_uses(operands, inputs, survey);
        }
        if !survey.is_constrained {
            let step = self.classes[operands[inputs.trailing_zeros() as usize].class() as usize]
                .code
                .open_operands();
            let tied = step
                .iter()
                .find(|operand| operand.role == Role::TiedUse)
                .map(|operand| operand.value);
            step.iter_mut()
                .filter(|operand| Some(operand.value) == tied)
                .for_each(|operand| operand.role = Role::TiedUse);
        }
        Ok(())
    }

    /// An instruction may overwrite a reused input before it reads its other inputs, so
    /// those of other virtual registers become late uses.
    fn protect_other_uses(
        &mut self,
        operands: &[upstream::Operand],
        inputs: u32,
        survey: &mut Survey,
    ) {
        let is_input = |position: usize| position < 32 && inputs & 1 << position != 0;
        let was_constrained = survey.is_constrained;
        for (position, operand) in operands
            .iter()
            .enumerate()
            .filter(|&(position, _)| !is_input(position))
        {
            let binding = |vreg: VReg| self.state.bindings.get(vreg.vreg()).copied();
            let reused = operands
                .iter()
                .take(32)
                .enumerate()
                .filter(|&(position, _)| is_input(position));
            let mut others = reused
                .map(|(_, input)| input.vreg())
                .filter(|&input| input != operand.vreg());
            let is_floating = !matches!(operand.constraint(), OperandConstraint::FixedReg(_));
            if others.any(|input| {
                (was_constrained && is_floating) || binding(input) == binding(operand.vreg())
            }) && let Some((_, lowered)) = self.lowered(operand.class(), position)
                && lowered.role == Role::Use
            {
                lowered.role = Role::LateUse;
                survey.is_constrained = true;
            }
        }
    }

    /// Makes a parameter of each virtual register that the current block uses but does not define.
    pub(super) fn import_into_unreachable(&mut self) -> Result<(), Fault> {
        const DEFINED_HERE: Binding = Binding(u32::MAX - 4);
        let (function, block) = (self.function, self.block);
        let instructions = self.flow[block].instructions.iter();
        let operands =
            instructions.flat_map(|instruction| function.inst_operands(shape::inst(instruction)));
        for operand in operands.clone() {
            let (vreg, class) = (operand.vreg().vreg(), operand.class());
            if self.state.bindings.get(vreg) == Some(&Binding::UNBOUND) {
                self.state.bindings[vreg] = match operand.kind() {
                    OperandKind::Def => DEFINED_HERE,
                    OperandKind::Use => Binding::new(self.open(class).add_parameter(block), class),
                };
            }
        }
        for operand in operands {
            if let Some(binding) = self
                .state
                .bindings
                .get_mut(operand.vreg().vreg())
                .filter(|binding| **binding == DEFINED_HERE)
            {
                *binding = Binding::UNBOUND;
            }
        }
        Ok(())
    }
}
