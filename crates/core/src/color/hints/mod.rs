//! Preferences within one block, and the choice of a register by them.
//!
//! Each value carries a wish back from where it is next constrained: a fixed operand, a
//! two-address step whose result has a wish, a call that it must cross, or the block's
//! exit. Each step also notes the registers that are *claimed* there, so that a value with
//! no wish can keep out of the way of those that have one. The [`walk`] finds both just
//! before the block is coloured, when the most is known of its successors' registers.

mod walk;

use super::affinity::Wish;
use crate::collections::{Index, Table};
use crate::model::{Block, Code, OperandIndex, Register, RegisterFile, RegisterSet, Step, Value};
use crate::spill::Plan;
pub(super) use walk::Walk;

/// How many steps ahead a value looks for claims.
const HORIZON: usize = 48;

/// How to choose a register for a value at some step.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Hint {
    pub wish: Wish,
    /// The step at which the register is given up, or the end of the block.
    pub until: Step,
}

/// The hint that the walk is carrying back for a value.
#[derive(Clone, Copy)]
struct Pending {
    hint: Hint,
    /// The value's next mention.
    step: Step,
    /// How many calls the walk had passed by then.
    calls: u32,
    block: Block,
}

#[derive(Default)]
pub(super) struct Hints {
    /// For each operand that the walk examined, the hint for its value after the step.
    operands: Table<OperandIndex, Hint>,
    /// The registers that someone needs just after each step of a block that was walked.
    claims: Table<Step, RegisterSet>,
    pending: Table<Value, Pending>,
    /// The end of the current block if it was walked, and else the first step of all.
    end: Step,
    file: RegisterFile,
    usable: RegisterSet,
    /// The registers that the latest loop expects values in, or needs for fixed operands.
    pub reserved: RegisterSet,
}

impl Hints {
    /// Unless blocks `are_walked`, no hint reaches past its own step.
    pub fn reset(&mut self, code: &Code, plan: &Plan, are_walked: bool) {
        (self.file, self.usable) = (code.file, plan.usable);
        (self.end, self.reserved) = Default::default();
        if are_walked {
            let none =
                Pending { hint: Hint::default(), step: Step::NONE, calls: 0, block: Block::NONE };
            self.pending.reset(code.value_count(), none);
            // These two are written before they are read.
            self.operands.grow(code.operand_count(), Hint::default());
            self.claims.grow(code.step_count(), RegisterSet::EMPTY);
        }
    }

    /// Begins a block that is not walked.
    #[inline]
    pub fn skip_block(&mut self) {
        self.end = Step::default();
    }

    /// The hint for the value of `operand` after its step.
    #[inline]
    pub fn after(&self, operand: OperandIndex) -> Hint {
        self.operands[operand]
    }

    /// A hint for a value that holds its register to the end of the block, as far as is known.
    #[inline]
    pub fn lasting(&self, wish: Wish) -> Hint {
        Hint { wish, until: self.end }
    }

    #[inline]
    pub fn is_lasting(&self, hint: Hint) -> bool {
        hint.until == self.end
    }

    /// What `value` wishes where `block` first examines it or passes it on, if it does.
    pub fn first_wish(&self, value: Value, block: Block) -> Option<Wish> {
        let pending = self.pending[value];
        (pending.block == block).then_some(pending.hint.wish)
    }

    /// The best of the `free` registers for a value that takes it at `step`.
    #[inline]
    pub fn choose(&self, free: RegisterSet, hint: Hint, step: Step) -> Option<Register> {
        let (usable, preserved) = (free.favouring(self.usable), self.file.preserved);
        let mut best = match hint.wish {
            Wish::In(register) if usable.contains(register) => return Some(register),
            Wish::In(register) if preserved.contains(register) => usable.favouring(preserved),
            Wish::Preserved => usable.favouring(preserved),
            _ => usable.favouring(!preserved),
        };
        let ahead = step.index()..hint.until.index().min(step.index() + HORIZON);
        for &claims in self.claims.get(ahead).unwrap_or_default() {
            best = best.favouring(!claims);
        }
        if self.is_lasting(hint) {
            best = best.favouring(!self.reserved);
        }
        best.favouring(self.file.preferred).first()
    }
}
