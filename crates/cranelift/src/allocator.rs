//! The allocators to choose from, and their names.

use std::fmt;
use std::str::FromStr;

/// A register allocator that Cranelift can use.
///
/// ```
/// use strata_cranelift::Allocator;
///
/// assert_eq!("single-pass".parse(), Ok(Allocator::SinglePass));
/// assert_eq!(Allocator::Layered.to_string(), "layered");
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Allocator {
    /// Strata.
    #[default]
    Layered,
    /// regalloc2's default allocator.
    Backtracking,
    /// regalloc2's quick allocator.
    SinglePass,
}

impl Allocator {
    /// Every allocator, Strata first.
    pub const ALL: &[Self] = &[Self::Layered, Self::Backtracking, Self::SinglePass];

    /// The name that it prints as and parses from.
    pub fn name(self) -> &'static str {
        match self {
            Self::Layered => "layered",
            Self::Backtracking => "backtracking",
            Self::SinglePass => "single-pass",
        }
    }
}

impl fmt::Display for Allocator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Allocator {
    type Err = ParseAllocatorError;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let known = Self::ALL.iter().find(|known| known.name() == name);
        known.copied().ok_or_else(|| ParseAllocatorError(name.to_owned()))
    }
}

/// A name that is not that of any [`Allocator`].
///
/// ```
/// let error = "linear".parse::<strata_cranelift::Allocator>().unwrap_err();
/// assert!(error.to_string().contains("layered, backtracking or single-pass"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseAllocatorError(String);

impl fmt::Display for ParseAllocatorError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "unknown allocator `{}`: expected layered, backtracking or single-pass", self.0)
    }
}

impl std::error::Error for ParseAllocatorError {}
