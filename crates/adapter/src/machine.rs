//! A `MachineEnv` as register masks.

use strata_core::ir::{Register, RegisterFile, RegisterSet};
use upstream::{MachineEnv, Operand, PReg, PRegSet, RegClass};

use crate::CLASSES;
use crate::abi::Abi;
use crate::error::Fault;

/// One mask for each class.
pub(crate) type Masks = [RegisterSet; 3];

pub(crate) fn register(preg: PReg) -> Register {
    Register::new(preg.hw_enc())
}

pub(crate) fn preg(register: Register, class: RegClass) -> PReg {
    PReg::new(register.number(), class)
}

/// Registers of no class are left out.
pub(crate) fn masks(set: PRegSet) -> Masks {
    let mut masks = Masks::default();
    for preg in set {
        if let Some(mask) = masks.get_mut(preg.index() / Register::COUNT) {
            mask.insert(register(preg));
        }
    }
    masks
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Bank {
    pub allocatable: RegisterSet,
    preferred: RegisterSet,
    /// The registers that stand for fixed stack slots.
    pub in_memory: RegisterSet,
    pub scratch: RegisterSet,
}

#[derive(Default)]
pub(crate) struct Machine {
    pub banks: [Bank; 3],
    /// The sets that `banks` was made from, since they seldom change.
    source: [[PRegSet; 3]; 2],
    abi: Abi,
}

impl Machine {
    /// The registers as a function sees them that begins with these `arguments`, and whose calls have
    /// these sets of `clobbers`. Cranelift leaves the registers of their `results` out of those.
    pub fn files(
        &self,
        arguments: &[Operand],
        clobbers: &[Masks],
        results: Masks,
    ) -> [RegisterFile; 3] {
        let callee_saved = self.abi.callee_saved(arguments, clobbers);
        core::array::from_fn(|class| {
            let Bank { allocatable, preferred, .. } = self.banks[class];
            // A call that would leave nothing has no say: nothing crosses it in a register anyway.
            let calls =
                clobbers.iter().map(|masks| masks[class]).filter(|clobbers| !clobbers.is_empty());
            let left = calls
                .map(|clobbers| allocatable - clobbers - results[class])
                .filter(|left| !left.is_empty());
            RegisterFile {
                allocatable,
                preferred,
                compact: self.abi.compact[class],
                preserved: left.reduce(RegisterSet::favouring).unwrap_or_default(),
                callee_saved: callee_saved[class] & allocatable,
            }
        })
    }

    pub fn load(&mut self, env: &MachineEnv) -> Result<(), Fault> {
        let source = [env.preferred_regs_by_class, env.non_preferred_regs_by_class];
        if source != self.source {
            for (class, sets) in
                CLASSES.into_iter().map(|class| (class, source.map(|sets| sets[class as usize])))
            {
                if let Some(stray) = (sets[0] | sets[1])
                    .into_iter()
                    .find(|preg| preg.index() / Register::COUNT != class as usize)
                {
                    return Err(Fault::BadRegister(
                        printable(stray),
                        "is listed under another class",
                    ));
                }
            }
            for (index, bank) in self.banks.iter_mut().enumerate() {
                bank.preferred = masks(source[0][index])[index];
                bank.allocatable = bank.preferred | masks(source[1][index])[index];
            }
            self.source = source;
            self.abi = Abi::of(
                self.banks.map(|bank| bank.preferred),
                self.banks.map(|bank| bank.allocatable),
            );
        }
        for bank in &mut self.banks {
            (bank.in_memory, bank.scratch) = Default::default();
        }
        for &slot in &env.fixed_stack_slots {
            let bank = self
                .banks
                .get_mut(slot.index() / Register::COUNT)
                .filter(|bank| !bank.allocatable.contains(register(slot)));
            let bank = bank.ok_or(Fault::BadRegister(
                printable(slot),
                "cannot be both allocatable and a fixed stack slot",
            ))?;
            bank.in_memory.insert(register(slot));
        }
        for (index, bank) in self.banks.iter_mut().enumerate() {
            let Some(scratch) = env.scratch_by_class[index] else {
                continue;
            };
            if scratch.index() / Register::COUNT != index
                || (bank.allocatable | bank.in_memory).contains(register(scratch))
            {
                return Err(Fault::BadRegister(
                    printable(scratch),
                    "cannot be the scratch register: it has another class or use",
                ));
            }
            bank.scratch.insert(register(scratch));
        }
        Ok(())
    }
}

/// `PReg` panics when it prints a register of no class.
fn printable(preg: PReg) -> PReg {
    PReg::from_index(preg.index() % (3 * Register::COUNT))
}
