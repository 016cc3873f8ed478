//! Gives a register to each value that the plan holds in one.
//!
//! 1. [`preferences`] looks at the whole function, and picks for each stretch of each value the
//!    register that would save most copies.
//! 2. The tree [`scan`] hands out the registers. It follows the preferences where it can, and
//!    meets every constraint whatever they say.
//!
//! Preferences only steer, so no choice of them can make colouring fail.

mod preferences;
mod result;
mod scan;
mod snapshots;

use crate::effort::Techniques;
use crate::liveness::Analysed;
use crate::spill::Plan;
use preferences::Preferences;
pub use result::{Coloring, Defined, MemoryPhi, Move, Spill, Unsatisfiable};
use scan::Scanner;
pub use snapshots::{Snapshot, Snapshots};

/// The colouring phase and its buffers.
#[derive(Default)]
pub(crate) struct Colorer {
    preferences: Preferences,
    scanner: Scanner,
}

impl Colorer {
    pub fn run(
        &mut self,
        input: Analysed<'_>,
        plan: &Plan,
        techniques: &Techniques,
        keep_history: bool,
        result: &mut Coloring,
    ) -> Result<(), Unsatisfiable> {
        self.preferences.compute(input, plan, techniques);
        result.reset(input, keep_history);
        self.scanner.run(input, plan, &self.preferences, keep_history, result)
    }
}
