//! Random register files and calling conventions.

use strata_capture::{CLASSES, Capture};
use upstream::{PReg, PRegSet, RegClass};

use super::dialect::Dialect;
use crate::dice::Dice;

/// The registers of one class.
#[derive(Default)]
pub(super) struct Bank {
    /// Allocatable, in the order in which calls pass values.
    pub registers: Vec<PReg>,
    pub fixed_slots: Vec<PReg>,
    /// Two registers that the allocator is not told about: one that operands name
    /// without a value, and one that values must be in.
    pub reserved: Option<PReg>,
    pub foreign: Option<PReg>,
}

#[derive(Default)]
pub(super) struct Machine {
    /// The classes that have registers. Some are repeated, to weight the choice.
    pub classes: Vec<RegClass>,
    pub banks: [Bank; 3],
    pub caller_saved: PRegSet,
    /// Every register, allocatable or not.
    pub everything: PRegSet,
}

impl Machine {
    /// Makes a machine, and describes it in `capture`.
    pub fn new(dice: &mut Dice, dialect: Dialect, capture: &mut Capture) -> Machine {
        let mut machine = Machine::default();
        let mut classes = CLASSES;
        if dialect == Dialect::Exotic {
            dice.shuffle(&mut classes);
            capture.slots_named_by_last = dice.percent(30);
        }
        let count = dice.pick(&[1, 1, 2, 2, 3]);
        for (rank, &class) in classes[..count].iter().enumerate() {
            let weight = if rank == 0 { dice.within(1..=4) } else { 1 };
            machine.classes.extend(std::iter::repeat_n(class, weight));
            machine.add_bank(dice, dialect, class, capture);
        }
        machine
    }

    pub fn bank(&self, class: RegClass) -> &Bank {
        &self.banks[class as usize]
    }

    fn add_bank(
        &mut self,
        dice: &mut Dice,
        dialect: Dialect,
        class: RegClass,
        capture: &mut Capture,
    ) {
        let count = match dice.below(10) {
            0..=3 => dice.within(2..=4),
            4..=6 => dice.within(5..=9),
            7..=8 => dice.pick(&[13, 14, 16, 26, 32]),
            _ => dice.within(2..=80).min(64),
        };
        let mut unused: Vec<PReg> =
            (0..=PReg::MAX).map(|number| PReg::new(number, class)).collect();
        let scattered = (count + dice.pick(&[0, 4, 64])).min(unused.len());
        dice.shuffle(&mut unused[..scattered]);
        self.everything.union_from(unused.iter().copied().collect());

        let bank = &mut self.banks[class as usize];
        bank.registers = unused.drain(..count).collect();
        let set = |registers: &[PReg]| registers.iter().copied().collect::<PRegSet>();
        let volatile = dice.within(1..=count + count / 2).min(count);
        self.caller_saved.union_from(set(&bank.registers[..volatile]));
        let preferred = match dice.percent(60) {
            true => volatile,
            false => dice.within(0..=count),
        };
        let env = &mut capture.env;
        env.preferred_regs_by_class[class as usize] = set(&bank.registers[..preferred]);
        env.non_preferred_regs_by_class[class as usize] = set(&bank.registers[preferred..]);
        capture.slot_sizes[class as usize] = dice.pick(&[1, 1, 1, 2, 2, 4, 16]);

        if dialect == Dialect::Exotic {
            dice.shuffle(&mut unused);
            bank.reserved = unused.pop();
            bank.foreign = unused.pop();
            env.scratch_by_class[class as usize] = unused.pop_if(|_| dice.percent(30));
            unused.truncate(dice.pick(&[0, 0, 1, 3, 8]));
            env.fixed_stack_slots.extend(&unused);
            bank.fixed_slots = unused;
        }
    }
}
