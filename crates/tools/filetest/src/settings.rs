//! The options of a run.

use strata_cranelift::{Allocator, Effort};
use target_lexicon::Architecture;

/// How to run the tests.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Only a file's target lines for this architecture are used.
    pub target: Architecture,
    /// The allocator under test.
    pub allocator: Allocator,
    /// The layered allocator's effort.
    pub effort: Effort,
    /// Whether to rewrite goldens that differ, and not fail them.
    pub bless: bool,
    /// Seconds of processor time for a file's `; run:` lines, for each target line.
    pub timeout: u32,
}

impl Settings {
    /// The default for [`timeout`](Self::timeout).
    pub const TIMEOUT: u32 = 10;

    /// The layered allocator at its default effort.
    pub fn new(target: Architecture) -> Self {
        Self {
            target,
            allocator: Allocator::Layered,
            effort: Effort::Default,
            bless: false,
            timeout: Self::TIMEOUT,
        }
    }

    pub(crate) fn goldens_apply(&self) -> bool {
        self.allocator == Allocator::Layered && self.effort == Effort::Default
    }
}
