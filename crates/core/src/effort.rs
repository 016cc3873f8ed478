//! How hard the allocator works.

use crate::knob;
use crate::spill::solver::Budget;

/// A trade between the allocator's time and the quality of its code. Every effort
/// runs the same pipeline.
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

impl Effort {
    pub(crate) fn budget(self) -> Budget {
        match self {
            Self::Fast => Budget {
                steps_per_piece: 0,
                thickness: 1,
            },
            Self::Default => Budget {
                steps_per_piece: knob!(steps, 4.0) as usize,
                thickness: 1,
            },
            Self::Best => Budget {
                steps_per_piece: 256,
                thickness: 2,
            },
        }
    }
}
