//! The choice of items for one attempt.

use std::ops::Range;

/// The items that one attempt simplifies.
pub(crate) struct Selection {
    pub chosen: Range<usize>,
    pub offered: usize,
}

impl Selection {
    /// Whether to simplify the next item. Doing so must make the function strictly
    /// simpler, or reduction would not end.
    pub fn takes(&mut self) -> bool {
        self.offered += 1;
        self.chosen.contains(&(self.offered - 1))
    }
}
