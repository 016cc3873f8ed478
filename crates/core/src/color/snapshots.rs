//! What was in the registers at chosen places.

use crate::collections::{Buffer, Index, LINE, Table, lanes_where};
use crate::ir::{Register, RegisterSet, Value};

/// The registers at one place.
#[derive(Clone, Copy, Debug)]
pub struct Snapshot<'a> {
    /// The registers that hold a value.
    pub occupied: RegisterSet,
    /// Those whose value its slot may not hold.
    pub dirty: RegisterSet,
    /// By register. Only the entries of occupied registers mean anything.
    pub(super) holders: &'a [Value],
}

impl<'a> Snapshot<'a> {
    /// Each occupied register with its value.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = (Register, Value)> + 'a {
        self.among(self.occupied)
    }

    /// Each of `registers`, which are occupied, with its value.
    #[inline]
    pub(crate) fn among(
        self,
        registers: RegisterSet,
    ) -> impl Iterator<Item = (Register, Value)> + 'a {
        registers.iter().map(move |register| (register, self.holders[register.number()]))
    }

    /// The registers that hold the same value here and in `other`.
    #[inline]
    pub(crate) fn agreement(self, other: Self) -> RegisterSet {
        let (own, others) =
            (self.holders.as_chunks::<LINE>().0, other.holders.as_chunks::<LINE>().0);
        matching(self.occupied & other.occupied, |line| (own[line], others[line]))
    }

    /// Whether `value` is in `register`.
    #[inline]
    pub(crate) fn holds(self, register: Register, value: Value) -> bool {
        self.occupied.contains(register) & (self.holders.get(register.number()) == Some(&value))
    }

    /// The register that holds `value`.
    #[inline]
    pub fn register_of(self, value: Value) -> Option<Register> {
        let own = self.holders.as_chunks::<LINE>().0;
        matching(self.occupied, |line| (own[line], [value; LINE])).first()
    }
}

/// Those of `registers` for which the two `lines` have the same value.
#[inline(always)]
fn matching(
    registers: RegisterSet,
    lines: impl Fn(usize) -> ([Value; LINE], [Value; LINE]),
) -> RegisterSet {
    let mut same = 0;
    for index in 0..registers.end().div_ceil(LINE) {
        let (own, other) = lines(index);
        same |= lanes_where(|lane| own[lane] == other[lane]) << (index * LINE);
    }
    registers & RegisterSet::from_bits(same)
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
    lines: Buffer<[Value; LINE]>,
}

impl<I> Default for Snapshots<I> {
    fn default() -> Self {
        Self { headers: Table::default(), lines: Buffer::default() }
    }
}

impl<I: Index> Snapshots<I> {
    /// The snapshot at `place`.
    #[inline]
    pub fn get(&self, place: I) -> Snapshot<'_> {
        let Header { occupied, dirty, start } = self.headers[place];
        Snapshot { occupied, dirty, holders: self.lines[start..].as_flattened() }
    }

    pub(super) fn reset(&mut self, len: usize) {
        self.headers.reset(len, Header::default());
        self.lines.clear();
    }

    #[inline]
    pub(super) fn record(&mut self, place: I, Snapshot { occupied, dirty, holders }: Snapshot<'_>) {
        self.headers[place] = Header { occupied, dirty, start: self.lines.len() };
        for line in holders.as_chunks::<LINE>().0.iter().take(occupied.end().div_ceil(LINE)) {
            self.lines.push(*line);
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
