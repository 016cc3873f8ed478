//! Operands and their constraints.
//!
//! A step runs in two phases. Early operands hold their register in the first, late
//! operands and clobbers in the second; a late use and an early definition hold it in both.

use super::indices::{Step, Value};
use super::registers::Register;

/// Where an operand must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constraint {
    /// In an allocatable register.
    Register,
    /// In an allocatable register numbered below this.
    Below(u8),
    /// In this allocatable register.
    Fixed(Register),
    /// In this register, which is not allocatable: no value stays in it.
    NonAllocatable(Register),
    /// In the register of the step's operand at this offset, a [`Role::TiedUse`].
    Tied(u8),
    /// In a register or a slot.
    Any,
    /// In a slot.
    Slot,
}

impl Constraint {
    /// Whether the operand takes up an allocatable register for certain.
    #[inline]
    pub fn needs_register(self) -> bool {
        !matches!(self, Self::NonAllocatable(_) | Self::Any | Self::Slot)
    }
}

/// What a step does with an operand, and when.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Read in the early phase.
    Use,
    /// Read in the early phase, then overwritten by a [`Constraint::Tied`] definition.
    TiedUse,
    /// Read in the late phase.
    LateUse,
    /// Written in the late phase.
    Definition,
    /// Written in the early phase.
    EarlyDefinition,
}

impl Role {
    /// Whether the operand is written.
    #[inline]
    pub fn is_definition(self) -> bool {
        matches!(self, Self::Definition | Self::EarlyDefinition)
    }

    /// Whether the operand's register is taken in both phases.
    #[inline]
    pub fn spans_step(self) -> bool {
        !matches!(self, Self::Use | Self::Definition)
    }
}

/// One use or definition of a value by a step.
#[derive(Clone, Copy, Debug)]
pub struct Operand {
    /// The value.
    pub value: Value,
    /// Where it must be.
    pub constraint: Constraint,
    /// What happens to it.
    pub role: Role,
    /// For a fixed use: whether no tied input may share its register, even with the same value.
    pub is_guarded: bool,
    /// Whose operand it is.
    pub step: Step,
    /// The client's number for it.
    pub place: u32,
}

/// How much care a step needs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum StepKind {
    /// Early uses and at most one late definition, in any registers.
    #[default]
    Plain,
    /// The same, but the definition is tied. Every use of the input's value is a
    /// [`Role::TiedUse`], and they share the register.
    TwoAddress,
    /// Other operands, but no clobber.
    Constrained,
    /// Its instruction has clobbers, of this class or another.
    Call,
}

impl StepKind {
    /// Whether the step names no register, and has at most one result.
    #[inline]
    pub fn is_plain(self) -> bool {
        matches!(self, Self::Plain | Self::TwoAddress)
    }
}
