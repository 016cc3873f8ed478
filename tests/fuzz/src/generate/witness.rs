//! One instruction, built together with a way to allocate it.
//!
//! Each operand is first given a register that is free when it needs one, and
//! then a constraint that this register meets. So the instruction can be
//! allocated, however tight it is, and with it the function: every value can wait
//! on the stack between instructions.

use strata_capture::InstData;
use upstream::{Operand, OperandConstraint, OperandKind, OperandPos, PReg, PRegSet, VReg};

use super::dialect::Dialect;
use crate::dice::Dice;

/// `Reuse` has five bits for the index of its input.
const REUSABLE_OPERANDS: usize = 32;

#[derive(Default)]
pub(super) struct Witness {
    operands: Vec<Operand>,
    /// The register that each operand was given.
    registers: Vec<Option<PReg>>,
    /// Pairs of an output and the input that it reuses, by index.
    reuses: Vec<(usize, usize)>,
    clobbers: PRegSet,
    /// The registers of inputs that are read late only because another is reused.
    protected: PRegSet,
}

impl Witness {
    /// Whether `operand`, whatever its constraint, can have `register`.
    pub fn fits(&self, operand: Operand, register: PReg) -> bool {
        let mut sharers = (self.operands.iter().zip(&self.registers))
            .filter(|(_, given)| **given == Some(register))
            .map(|(&other, _)| other);
        let is_barred =
            (self.clobbers | self.protected).contains(register) && !is_early_use(operand);
        !is_barred && sharers.all(|other| can_share(operand, other))
    }

    /// Adds an operand. Without a register it is in a spill slot of its own.
    pub fn push(&mut self, operand: Operand, register: Option<PReg>) {
        self.operands.push(operand);
        self.registers.push(register);
    }

    /// Defines `result` in the register of an input of its class, if one is free for that.
    ///
    /// The other inputs are then read late. Backtracking treats even the fixed ones so, which
    /// only the exotic dialect leaves out, as there its verdict decides.
    pub fn reuse(
        &mut self,
        dice: &mut Dice,
        dialect: Dialect,
        result: VReg,
        accepts: impl Fn(Operand, PReg) -> bool,
    ) -> bool {
        let output = Operand::reg_def(result);
        let inputs = (0..self.operands.len()).filter(|&index| {
            let input = self.operands[index];
            self.registers[index].is_some_and(|register| {
                is_early_use(input)
                    && input.class() == result.class()
                    && accepts(input, register)
                    && self.fits(output, register)
            })
        });
        let Some(input) = dice.choose(inputs) else {
            return false;
        };
        let mut protected = self.protected;
        for (&other, &register) in self.operands.iter().zip(&self.registers) {
            let is_fixed = matches!(other.constraint(), OperandConstraint::FixedReg(_));
            let is_exempt = is_fixed && dialect == Dialect::Exotic;
            if is_early_use(other) && !is_exempt && other.vreg() != self.operands[input].vreg() {
                register.into_iter().for_each(|register| protected.add(register));
            }
        }
        let mut defs = (self.operands.iter().zip(&self.registers))
            .filter(|(other, _)| other.kind() == OperandKind::Def);
        let is_lost =
            |register: &Option<PReg>| register.is_some_and(|register| protected.contains(register));
        if self.reuses.is_empty() && defs.any(|(_, register)| is_lost(register)) {
            return false;
        }
        self.protected = protected;
        self.reuses.push((self.operands.len(), input));
        self.push(output, self.registers[input]);
        true
    }

    /// Clobbers those of `registers` that no def or late use has.
    pub fn clobber(&mut self, mut registers: PRegSet) {
        for (&operand, &register) in self.operands.iter().zip(&self.registers) {
            if let Some(register) = register.filter(|_| !is_early_use(operand)) {
                registers.remove(register);
            }
        }
        self.clobbers.union_from(registers & self.protected.invert());
    }

    /// Lists the operands in random order.
    pub fn finish(mut self, dice: &mut Dice) -> InstData {
        let mut order: Vec<usize> = (0..self.operands.len()).collect();
        dice.shuffle(&mut order);
        for (output, input) in self.reuses {
            let position = order.iter().position(|&index| index == input);
            if let Some(position) = position.filter(|&position| position < REUSABLE_OPERANDS) {
                let result = self.operands[output].vreg();
                self.operands[output] = Operand::reg_reuse_def(result, position);
            }
        }
        InstData {
            operands: order.into_iter().map(|index| self.operands[index]).collect(),
            clobbers: self.clobbers,
            ..InstData::default()
        }
    }
}

pub(super) fn constrained(operand: Operand, constraint: OperandConstraint) -> Operand {
    Operand::new(operand.vreg(), constraint, operand.kind(), operand.pos())
}

fn is_early_use(operand: Operand) -> bool {
    (operand.kind(), operand.pos()) == (OperandKind::Use, OperandPos::Early)
}

fn can_share(a: Operand, b: Operand) -> bool {
    match (a.kind(), b.kind()) {
        (OperandKind::Use, OperandKind::Use) => a.vreg() == b.vreg(),
        (OperandKind::Use, OperandKind::Def) => is_early_use(a) && b.pos() == OperandPos::Late,
        (OperandKind::Def, OperandKind::Use) => can_share(b, a),
        (OperandKind::Def, OperandKind::Def) => false,
    }
}
