//! What the spill phase hands on.

use crate::collections::Lists;
use crate::ir::{Block, RegisterSet, Value};
use crate::liveness::{Afters, Analysed};

/// Which values are in registers where. A value that a step needs and that is in none is reloaded.
#[derive(Debug, Default)]
pub struct Plan {
    /// The registers that the plan counts on.
    pub usable: RegisterSet,
    /// Where each operand's value is after its step.
    pub afters: Afters,
    /// What each join begins with in registers. An edge that lacks one of them loads it.
    pub entry_sets: Lists<Block, Value>,
    /// What leaves its register as each other block begins.
    pub entry_spills: Lists<Block, Value>,
}

impl Plan {
    /// Starts a plan that spills nothing within blocks, and has every entry set empty.
    pub(super) fn reset(&mut self, input: Analysed<'_>) {
        self.afters.copy_from(input.pressure.afters());
        self.entry_sets.reset(input.cfg.block_count());
        self.entry_spills.reset(input.cfg.block_count());
    }
}
