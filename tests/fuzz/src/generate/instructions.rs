//! The kinds of instruction, and the values that they read.

use strata_capture::{Capture, InstData};
use upstream::{Operand, OperandConstraint, OperandKind, PReg, PRegSet, RegClass, VReg};

use super::dialect::Dialect;
use super::graph::Exit;
use super::machine::Machine;
use super::witness::{Witness, constrained};
use crate::dice::Dice;

/// The values that may be read at some point, by class, oldest first.
pub(super) type Scope = [Vec<VReg>; 3];

/// How often, in percent, one function does each thing.
#[derive(Default)]
pub(super) struct Rates {
    call: usize,
    clobber_all: usize,
    distant_use: usize,
    repeated_use: usize,
    reuse: usize,
    fixed: usize,
    unusual_position: usize,
    wide: usize,
    // Cranelift does none of the rest.
    any: usize,
    stack: usize,
    limit: usize,
    fixed_slot: usize,
    reserved: usize,
    clobber: usize,
    odd_terminator: usize,
}

impl Rates {
    pub fn new(dice: &mut Dice, dialect: Dialect) -> Rates {
        let mut rates = Rates {
            call: dice.pick(&[0, 3, 10, 30]),
            clobber_all: dice.rate(),
            distant_use: dice.pick(&[10, 50, 100]),
            repeated_use: dice.rate(),
            reuse: dice.pick(&[0, 20, 80]),
            fixed: dice.rate(),
            unusual_position: dice.rate(),
            wide: dice.rate() / 3,
            ..Rates::default()
        };
        if dialect == Dialect::Exotic {
            rates.any = dice.rate();
            rates.stack = dice.rate() / 2;
            rates.limit = dice.rate();
            rates.fixed_slot = dice.rate() / 2;
            rates.reserved = dice.rate() / 4;
            rates.clobber = dice.rate();
            rates.odd_terminator = dice.rate();
        }
        rates
    }
}

/// Writes the instructions of one block.
pub(super) struct Writer<'a> {
    pub dice: &'a mut Dice,
    pub dialect: Dialect,
    pub machine: &'a Machine,
    pub rates: &'a Rates,
    pub capture: &'a mut Capture,
    pub scope: Scope,
    pub insts: Vec<InstData>,
    pub inst: Witness,
    pub last_read: Option<VReg>,
}

impl Writer<'_> {
    pub fn arguments(&mut self) {
        self.results();
        self.emit();
    }

    /// Makes sure that each class has a value. If `generously`, adds up to a bank's worth more.
    pub fn fill_scope(&mut self, generously: bool) {
        for &class in &self.machine.classes {
            if self.scope[class as usize].is_empty() {
                self.constant(class);
            }
            if generously {
                let registers = self.machine.bank(class).registers.len();
                (0..self.dice.below(registers)).for_each(|_| self.constant(class));
            }
        }
    }

    /// Defines a value from nothing.
    fn constant(&mut self, class: RegClass) {
        let result = self.capture.new_value(class);
        self.in_register(Operand::reg_def(result), OperandConstraint::Reg);
        self.emit();
    }

    /// Defines values that no other instruction will choose to read.
    pub fn crowd(&mut self, class: RegClass, count: usize) -> Vec<VReg> {
        let before = self.scope[class as usize].len();
        (0..count).for_each(|_| self.constant(class));
        self.scope[class as usize].split_off(before)
    }

    /// Reads a value, to keep it live until here.
    pub fn consume(&mut self, value: VReg) {
        self.in_register(Operand::reg_use(value), OperandConstraint::Reg);
        self.emit();
    }

    /// Reads about `percent` of the values in scope, in random order.
    pub fn consume_scope(&mut self, percent: usize) {
        let mut values = self.scope.concat();
        values.retain(|_| self.dice.percent(percent));
        self.dice.shuffle(&mut values);
        values.into_iter().for_each(|value| self.consume(value));
    }

    pub fn body_inst(&mut self) {
        if self.dice.percent(self.rates.call) {
            self.call(false);
        } else {
            self.operation();
        }
        self.emit();
    }

    pub fn terminator(&mut self, exit: Exit) {
        match exit {
            Exit::Jump => {}
            _ if self.dice.percent(self.rates.odd_terminator) => self.operation(),
            Exit::Trap => {}
            Exit::Condition => (0..self.dice.below(3)).for_each(|_| self.plain_use()),
            Exit::Table => self.table(),
            Exit::TryCall => self.call(true),
            Exit::Return => self.pass_values(),
        }
        // Cranelift's jumps clobber nothing, but the interface lets them.
        if exit == Exit::Jump && self.dice.percent(self.rates.odd_terminator / 8) {
            self.random_clobbers();
        }
        self.emit();
        let is_ret = matches!(exit, Exit::Return | Exit::Trap);
        let last = self.insts.last_mut().expect("one was just emitted");
        (last.is_branch, last.is_ret) = (!is_ret, is_ret);
    }

    /// A value of `class`; every scope has one of each class of the machine.
    fn value(&mut self, class: RegClass) -> VReg {
        let values = &self.scope[class as usize];
        let value = match self.last_read.filter(|last| last.class() == class) {
            Some(last) if self.dice.percent(self.rates.repeated_use) => last,
            _ if self.dice.percent(self.rates.distant_use) => self.dice.pick(values),
            _ => values[values.len() - self.dice.size(values.len())],
        };
        *self.last_read.insert(value)
    }

    fn any_value(&mut self) -> VReg {
        let class = self.dice.pick(&self.machine.classes);
        self.value(class)
    }

    fn new_value(&mut self) -> VReg {
        let class = self.dice.pick(&self.machine.classes);
        self.capture.new_value(class)
    }

    fn emit(&mut self) {
        let inst = std::mem::take(&mut self.inst).finish(self.dice);
        for operand in &inst.operands {
            if operand.kind() == OperandKind::Def {
                self.scope[operand.class() as usize].push(operand.vreg());
            }
        }
        self.insts.push(inst);
    }

    fn operation(&mut self) {
        let (uses, defs) = match self.dice.percent(self.rates.wide) {
            true => (self.dice.size(40) + 2, self.dice.size(40)),
            false => (self.dice.below(4), self.dice.pick(&[0, 1, 1, 1, 1, 2])),
        };
        for _ in 0..uses {
            let value = self.any_value();
            match self.dice.percent(self.rates.unusual_position) {
                true => self.operand(Operand::reg_use_at_end(value), true),
                false => self.operand(Operand::reg_use(value), true),
            }
        }
        let mut may_reuse = true;
        for _ in 0..defs {
            let result = self.new_value();
            if may_reuse && self.dice.percent(self.rates.reuse) && self.reuse(result) {
                may_reuse = self.dialect == Dialect::Exotic && self.dice.percent(30);
            } else if self.dice.percent(self.rates.unusual_position) {
                let may_be_fixed = self.dialect == Dialect::Exotic;
                self.operand(Operand::reg_def_at_start(result), may_be_fixed);
            } else {
                self.operand(Operand::reg_def(result), true);
            }
        }
        if self.dice.percent(self.rates.clobber) {
            self.random_clobbers();
        }
    }

    fn reuse(&mut self, result: VReg) -> bool {
        let registers = &self.machine.bank(result.class()).registers;
        let plain_only = self.dialect == Dialect::Cranelift || self.dice.percent(70);
        self.inst.reuse(self.dice, self.dialect, result, |input, register| {
            registers.contains(&register)
                && (!plain_only || input.constraint() == OperandConstraint::Reg)
        })
    }

    fn plain_use(&mut self) {
        let value = self.any_value();
        self.in_register(Operand::reg_use(value), OperandConstraint::Reg);
    }

    /// An index, and temporaries that the branch itself defines.
    fn table(&mut self) {
        self.plain_use();
        let first = Operand::reg_temp(self.new_value());
        self.in_register(first, OperandConstraint::Reg);
        let second = self.dice.pick(&[Operand::reg_def, Operand::reg_temp])(self.new_value());
        self.in_register(second, OperandConstraint::Reg);
    }

    fn call(&mut self, can_throw: bool) {
        self.pass_values();
        if self.dice.percent(30) {
            self.plain_use();
        }
        if can_throw && self.dice.percent(60) {
            let context = Operand::reg_use_at_end(self.any_value());
            self.inst.push(constrained(context, OperandConstraint::Any), None);
        }
        self.results();
        let clobbers_all =
            self.dice.percent(self.rates.clobber_all) || can_throw && self.dice.percent(50);
        self.inst.clobber(match clobbers_all {
            true => self.clobberable(self.machine.everything),
            false => self.machine.caller_saved,
        });
    }

    /// Puts values in the convention's registers, for as long as those last.
    fn pass_values(&mut self) {
        let mut counts = [0; 3];
        for _ in 1..self.dice.size(16) {
            let value = self.any_value();
            if let Some(register) = self.next_in_convention(value, &mut counts) {
                (self.inst).push(Operand::reg_fixed_use(value, register), Some(register));
            }
        }
    }

    /// Receives values in the convention's registers, and then anywhere.
    fn results(&mut self) {
        let (mut counts, in_registers) = ([0; 3], self.dice.within(1..=8));
        for position in 1..self.dice.size(24) {
            let result = self.new_value();
            let register = self.next_in_convention(result, &mut counts);
            match register.filter(|_| position <= in_registers) {
                Some(fixed) => self.inst.push(Operand::reg_fixed_def(result, fixed), Some(fixed)),
                None => self.inst.push(Operand::any_def(result), None),
            }
        }
    }

    fn next_in_convention(&self, value: VReg, counts: &mut [usize; 3]) -> Option<PReg> {
        let count = &mut counts[value.class() as usize];
        *count += 1;
        let registers = &self.machine.bank(value.class()).registers;
        registers.get(*count - 1).copied()
    }

    fn random_clobbers(&mut self) {
        let rate = self.dice.pick(&[10, 50, 100]);
        let all = self.clobberable(self.machine.everything).into_iter();
        self.inst.clobber(all.filter(|_| self.dice.percent(rate)).collect());
    }

    fn clobberable(&self, mut registers: PRegSet) -> PRegSet {
        (self.capture.env.fixed_stack_slots.iter()).for_each(|&slot| registers.remove(slot));
        registers
    }

    /// Adds `operand` with a random constraint, unless no register is left for it.
    fn operand(&mut self, operand: Operand, may_be_fixed: bool) {
        let (rates, bank) = (self.rates, self.machine.bank(operand.class()));
        if let Some(reserved) = bank.reserved
            && self.dice.percent(rates.reserved)
        {
            self.inst.push(Operand::fixed_nonallocatable(reserved), None);
        }
        if self.dice.percent(rates.stack) {
            self.inst.push(constrained(operand, OperandConstraint::Stack), None);
        } else if self.dice.percent(rates.fixed_slot) {
            self.place(operand, &bank.fixed_slots, OperandConstraint::FixedReg);
        } else if self.dice.percent(rates.reserved / 2) {
            self.place(operand, bank.foreign.as_slice(), OperandConstraint::FixedReg);
        } else if self.dice.percent(rates.any) {
            if !(self.dice.percent(50) && self.in_register(operand, OperandConstraint::Any)) {
                self.inst.push(constrained(operand, OperandConstraint::Any), None);
            }
        } else if may_be_fixed && self.dice.percent(rates.fixed) {
            self.place(operand, &bank.registers, OperandConstraint::FixedReg);
        } else if self.dice.percent(rates.limit) {
            let slack = self.dice.pick(&[1, 1, 2]);
            self.place(operand, &bank.registers, |register| {
                let tightest = (register.hw_enc() + 1).next_power_of_two();
                OperandConstraint::Limit((tightest * slack).min(PReg::MAX + 1))
            });
        } else {
            self.in_register(operand, OperandConstraint::Reg);
        }
    }

    fn in_register(&mut self, operand: Operand, constraint: OperandConstraint) -> bool {
        let registers = &self.machine.bank(operand.class()).registers;
        self.place(operand, registers, |_| constraint)
    }

    /// Gives `operand` one of `registers`. The search mostly starts among the first
    /// few, so that the constraints of neighbouring instructions collide.
    fn place(
        &mut self,
        operand: Operand,
        registers: &[PReg],
        constraint: impl Fn(PReg) -> OperandConstraint,
    ) -> bool {
        let start = self.dice.size(registers.len().max(1)) - 1;
        let mut candidates = registers[start..].iter().chain(&registers[..start]);
        let Some(&register) = candidates.find(|&&register| self.inst.fits(operand, register))
        else {
            return false;
        };
        self.inst.push(constrained(operand, constraint(register)), Some(register));
        true
    }
}
