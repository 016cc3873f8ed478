//! What the verifier reports.

use alloc::string::String;
use core::fmt;

/// A fault in an allocation. It displays as one line that names the place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub(crate) kind: ErrorKind,
    pub(crate) message: String,
}

/// The rule that an allocation breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The function itself is malformed, or is not in strict SSA form.
    InvalidFunction,
    /// The output does not have exactly one location for each operand, in order.
    Layout,
    /// An operand's location does not meet its constraint.
    Constraint,
    /// An output is not in the register that it reuses, or another input is.
    Reuse,
    /// A register is of the wrong class, or a move joins two classes.
    Class,
    /// A register is not the allocator's to use.
    Unallocatable,
    /// A spill slot is misaligned or lies outside the frame.
    Slot,
    /// Two outputs of an instruction, or an output and a clobber, overlap.
    Collision,
    /// The edits are not sorted by program point.
    EditOrder,
    /// An edit is where it would never run, or would destroy the function's arguments.
    EditPlacement,
    /// A move goes from memory to memory.
    StackToStack,
    /// On some path, an operand's location does not hold its value.
    WrongValue,
    /// A debug location is malformed, was not asked for, or does not hold its value.
    DebugLocation,
}

impl Error {
    /// The rule that is broken.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message)
    }
}

impl core::error::Error for Error {}

pub(crate) type Result<T = ()> = core::result::Result<T, Error>;

/// Returns an error of the given kind, with a formatted message.
macro_rules! fail {
    ($kind:ident, $($message:tt)+) => {
        return Err($crate::error::Error {
            kind: $crate::error::ErrorKind::$kind,
            message: alloc::format!($($message)+),
        })
    };
}

/// Fails unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($error:tt)+) => {
        if !$condition {
            $crate::error::fail!($($error)+);
        }
    };
}

pub(crate) use {ensure, fail};

/// Displays a program point as "before instruction 3".
pub(crate) fn point(point: upstream::ProgPoint) -> impl fmt::Display {
    let side = ["before", "after"][point.pos() as usize];
    fmt::from_fn(move |out| write!(out, "{side} instruction {}", point.inst().0))
}
