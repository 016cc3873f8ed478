//! Strata behind regalloc2's `Function` and `Output`.

#![no_std]

use upstream::{Function, MachineEnv, Output, RegAllocError};

/// How hard the allocator works.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Effort {
    /// Allocates soonest.
    Fast,
    /// The best balance.
    #[default]
    Default,
    /// Makes the best code.
    Best,
}

/// Why a function was refused.
#[derive(Clone, Debug)]
pub struct Error(RegAllocError);

impl Error {
    /// The matching error of regalloc2.
    pub fn kind(&self) -> RegAllocError {
        self.0.clone()
    }
}

impl core::fmt::Display for Error {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str("the allocator is not written yet")
    }
}

impl core::error::Error for Error {}

/// The allocator and its reusable buffers.
#[derive(Default)]
pub struct Allocator {
    effort: Effort,
}

impl Allocator {
    /// Sets the effort for later functions.
    pub fn set_effort(&mut self, effort: Effort) {
        self.effort = effort;
    }

    /// Allocates `function` into `output`.
    pub fn allocate<F: Function + ?Sized>(
        &mut self,
        _function: &F,
        _env: &MachineEnv,
        _output: &mut Output,
    ) -> Result<(), Error> {
        Err(Error(RegAllocError::TooManyLiveRegs))
    }
}
