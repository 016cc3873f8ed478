//! What was in the registers at chosen places.

use alloc::vec::Vec;

use crate::collections::{Index, Table};
use crate::ir::{Register, RegisterSet, Value};

/// The registers at one place.
#[derive(Clone, Copy, Debug)]
pub struct Snapshot<'a> {
    /// The registers that hold a value.
    pub occupied: RegisterSet,
    /// Those whose value its slot may not hold.
    pub dirty: RegisterSet,
    /// The values in register order; what follows them is not theirs.
    values: &'a [Value],
}

impl<'a> Snapshot<'a> {
    /// Each occupied register with its value.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = (Register, Value)> + 'a {
        self.occupied.iter().zip(self.values.iter().copied())
    }

    /// Each of `registers`, which are occupied, with its value.
    #[inline]
    pub(crate) fn among(
        self,
        registers: RegisterSet,
    ) -> impl Iterator<Item = (Register, Value)> + 'a {
        registers.iter().map(move |register| {
            (
                register,
                self.values[(self.occupied & RegisterSet::below(register.number() as u8)).len()],
            )
        })
    }

    /// The register that holds `value`.
    #[inline]
    pub fn register_of(self, value: Value) -> Option<Register> {
        self.iter().find(|&(_, holder)| holder == value).map(|(register, _)| register)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Header {
    occupied: RegisterSet,
    dirty: RegisterSet,
    start: usize,
}

/// A [`Snapshot`] for each `I`.
#[derive(Debug)]
pub struct Snapshots<I> {
    headers: Table<I, Header>,
    values: Vec<Value>,
}

impl<I> Default for Snapshots<I> {
    fn default() -> Self {
        Self { headers: Table::default(), values: Vec::new() }
    }
}

impl<I: Index> Snapshots<I> {
    /// The snapshot at `place`.
    #[inline]
    pub fn get(&self, place: I) -> Snapshot<'_> {
        let Header { occupied, dirty, start } = self.headers[place];
        Snapshot { occupied, dirty, values: &self.values[start..] }
    }

    pub(super) fn reset(&mut self, len: usize) {
        self.headers.reset(len, Header::default());
        self.values.clear();
    }

    #[inline]
    pub(super) fn record(
        &mut self,
        place: I,
        occupied: RegisterSet,
        dirty: RegisterSet,
        holders: &[Value; Register::COUNT],
    ) {
        self.headers[place] = Header { occupied, dirty, start: self.values.len() };
        for register in occupied.iter() {
            self.values.push(holders[register.number()]);
        }
    }

    /// Whether `first`, which may be no place, is known to have the same snapshot as `second`.
    #[inline]
    pub(super) fn is_shared(&self, first: I, second: I) -> bool {
        self.headers.get(first.index()) == Some(&self.headers[second])
    }

    #[inline]
    pub(super) fn share(&mut self, place: I, other: I) {
        self.headers[place] = self.headers[other];
    }
}
