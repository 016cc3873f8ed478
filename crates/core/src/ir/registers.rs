//! The registers of one class.

use core::num::NonZeroU8;
use core::{fmt, ops};

use crate::collections::select;

/// A register, by its number within its class.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Register(NonZeroU8);

impl Register {
    /// How many registers a class can have.
    pub const COUNT: usize = 64;

    /// Set above every number, so that an `Option` of a register is one byte.
    const MARK: NonZeroU8 = NonZeroU8::new(Self::COUNT as u8).unwrap();

    /// The register with this number, which is below [`Self::COUNT`].
    #[inline]
    pub fn new(number: usize) -> Self {
        debug_assert!(number < Self::COUNT);
        Self(Self::MARK | number as u8)
    }

    /// The register's number.
    #[inline]
    pub fn number(self) -> usize {
        usize::from(self.0.get()) % Self::COUNT
    }
}

impl Default for Register {
    #[inline]
    fn default() -> Self {
        Self::new(0)
    }
}

impl fmt::Debug for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "r{}", self.number())
    }
}

/// A set of registers. It iterates in ascending order.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct RegisterSet(u64);

impl RegisterSet {
    /// No register.
    pub const EMPTY: Self = Self(0);
    /// Every register.
    pub const ALL: Self = Self(u64::MAX);

    /// The set in which bit `n` stands for register `n`.
    #[inline]
    pub fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    /// The set of just `register`.
    #[inline]
    pub fn of(register: Register) -> Self {
        Self(1 << register.number())
    }

    /// The registers numbered below `limit`.
    #[inline]
    pub fn below(limit: u8) -> Self {
        Self(!u64::MAX.unbounded_shl(limit.into()))
    }

    /// Whether the set is empty.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether the set holds just one register.
    #[inline]
    pub fn is_single(self) -> bool {
        self.0.is_power_of_two()
    }

    /// How many registers the set holds.
    #[inline]
    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Whether the set holds `register`.
    #[inline]
    pub fn contains(self, register: Register) -> bool {
        self.0 & Self::of(register).0 != 0
    }

    /// Adds `register`.
    #[inline]
    pub fn insert(&mut self, register: Register) {
        self.0 |= Self::of(register).0;
    }

    /// Removes `register`.
    #[inline]
    pub fn remove(&mut self, register: Register) {
        self.0 &= !Self::of(register).0;
    }

    /// The lowest register.
    #[inline]
    pub fn first(self) -> Option<Register> {
        (self.0 != 0).then(|| Register::new(self.0.trailing_zeros() as usize))
    }

    /// One more than the number of the highest register, or 0.
    #[inline]
    pub(crate) fn end(self) -> usize {
        Register::COUNT - self.0.leading_zeros() as usize
    }

    /// The registers that are also in `better`, or all of them if none is.
    #[inline]
    pub fn favouring(self, better: Self) -> Self {
        select((self & better).is_empty(), self, self & better)
    }

    /// The set itself if `condition` holds, or else the empty set.
    #[inline]
    pub fn only_if(self, condition: bool) -> Self {
        select(condition, self, Self::EMPTY)
    }

    /// The registers in ascending order.
    #[inline]
    pub fn iter(mut self) -> impl Iterator<Item = Register> {
        core::iter::from_fn(move || {
            let register = self.first()?;
            self.0 &= self.0 - 1;
            Some(register)
        })
    }
}

impl From<Option<Register>> for RegisterSet {
    #[inline]
    fn from(register: Option<Register>) -> Self {
        let code = register.map_or(0, |register| register.0.get());
        Self(u64::from(code != 0) << (usize::from(code) % Register::COUNT))
    }
}

impl FromIterator<Register> for RegisterSet {
    fn from_iter<I: IntoIterator<Item = Register>>(registers: I) -> Self {
        registers.into_iter().fold(Self::EMPTY, |set, register| set | Self::of(register))
    }
}

impl ops::BitAnd for RegisterSet {
    type Output = Self;

    #[inline]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl ops::BitOr for RegisterSet {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl ops::BitOrAssign for RegisterSet {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl ops::Sub for RegisterSet {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl ops::Not for RegisterSet {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(!self.0)
    }
}

impl fmt::Debug for RegisterSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

/// The registers of one class, as one function sees them.
#[derive(Clone, Copy, Debug, Default)]
pub struct RegisterFile {
    /// The registers that may hold values.
    pub allocatable: RegisterSet,
    /// The allocatable registers to try first.
    pub preferred: RegisterSet,
    /// The registers that make an instruction shorter than the others do.
    pub compact: RegisterSet,
    /// The allocatable registers that the function's calls leave alone.
    pub preserved: RegisterSet,
    /// The allocatable registers whose first write costs a save and a restore.
    pub callee_saved: RegisterSet,
}
