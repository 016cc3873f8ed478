//! Where a value can be, and when an edit can run.

use core::fmt;

use super::{Instruction, Register};
use crate::collections::{Index, index};

index!(
    /// A place in the frame that holds one value of the class.
    pub Slot, "slot"
);

/// A register or a slot. Until slots are assigned, each is named by its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Location<S = Slot> {
    /// A register.
    Register(Register),
    /// A slot.
    Slot(S),
}

/// When an edit runs, beside its instruction. The phases run in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Stores of what a block begins with.
    Entry,
    /// Moves into free registers, one after another.
    Relocate,
    /// Stores of what the instruction spills.
    Store,
    /// The parallel copy that prepares the instruction.
    Copy,
    /// A parallel copy that was taken from one of the instruction's edges.
    Hoisted,
    /// After the instruction: stores of its results.
    After,
}

impl Phase {
    const ALL: [Self; 6] =
        [Self::Entry, Self::Relocate, Self::Store, Self::Copy, Self::Hoisted, Self::After];
    const BITS: u32 = 3;

    /// Whether its moves all read before any writes.
    #[inline]
    pub fn is_parallel(self) -> bool {
        matches!(self, Self::Copy | Self::Hoisted)
    }
}

/// A program point: an instruction and a phase, ordered by when they come.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point(u32);

impl Point {
    /// The point in `phase` of `instruction`.
    #[inline]
    pub fn new(instruction: Instruction, phase: Phase) -> Self {
        Self((instruction.index() as u32) << Phase::BITS | phase as u32)
    }

    /// The instruction.
    #[inline]
    pub fn instruction(self) -> Instruction {
        Instruction::new((self.0 >> Phase::BITS) as usize)
    }

    /// The phase.
    #[inline]
    pub fn phase(self) -> Phase {
        Phase::ALL[(self.0 % (1 << Phase::BITS)) as usize]
    }

    /// A number that sorts as the point does.
    #[inline]
    pub(crate) fn key(self) -> u32 {
        self.0
    }
}

impl fmt::Debug for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}.{:?}", self.instruction(), self.phase())
    }
}
