//! Which value is in which register, at the scan's current position.

use super::{Snapshot, Snapshots};
use crate::collections::{Index, Table};
use crate::model::{Register, RegisterSet, Value};

pub(super) struct Occupancy {
    /// Meaningful for occupied registers only.
    holders: [Value; Register::COUNT],
    /// Each value's latest register. It counts only while that register holds the
    /// value, so that freeing any number of registers is one write.
    latest: Table<Value, Register>,
    occupied: RegisterSet,
    unsaved: RegisterSet,
    written: RegisterSet,
}

impl Default for Occupancy {
    fn default() -> Self {
        Self {
            holders: [Value::NONE; Register::COUNT],
            latest: Table::default(),
            occupied: RegisterSet::EMPTY,
            unsaved: RegisterSet::EMPTY,
            written: RegisterSet::EMPTY,
        }
    }
}

impl Occupancy {
    pub fn reset(&mut self, value_count: usize) {
        self.latest.reset(value_count, Register::default());
        self.occupied = RegisterSet::EMPTY;
        self.written = RegisterSet::EMPTY;
    }

    #[inline]
    pub fn occupied(&self) -> RegisterSet {
        self.occupied
    }

    /// The occupied registers whose value its slot may not hold.
    #[inline]
    pub fn unsaved(&self) -> RegisterSet {
        self.unsaved & self.occupied
    }

    /// Every register that has held a value.
    #[inline]
    pub fn written(&self) -> RegisterSet {
        self.written
    }

    #[inline]
    pub fn holder(&self, register: Register) -> Value {
        self.holders[register.number()]
    }

    #[inline]
    pub fn register_of(&self, value: Value) -> Option<Register> {
        let (register, is_held) = self.find(value);
        is_held.then_some(register)
    }

    /// The latest register of `value`, and whether it is still there.
    #[inline]
    pub fn find(&self, value: Value) -> (Register, bool) {
        let register = self.latest[value];
        (register, (self.holder(register) == value) & self.occupied.contains(register))
    }

    #[inline]
    pub fn bind(&mut self, value: Value, register: Register, unsaved: bool) {
        debug_assert!(!self.occupied.contains(register));
        self.holders[register.number()] = value;
        self.latest[value] = register;
        self.occupied.insert(register);
        self.written.insert(register);
        self.unsaved.remove(register);
        self.unsaved |= RegisterSet::of(register).only_if(unsaved);
    }

    #[inline]
    pub fn relocate(&mut self, from: Register, to: Register) {
        self.release(from);
        self.bind(self.holder(from), to, self.unsaved.contains(from));
    }

    #[inline]
    pub fn note_write(&mut self, register: Register) {
        self.written.insert(register);
    }

    #[inline]
    pub fn release(&mut self, register: Register) {
        self.occupied.remove(register);
    }

    #[inline]
    pub fn release_all(&mut self, registers: RegisterSet) {
        self.occupied = self.occupied - registers;
    }

    /// Tells whether the value in `register` was unsaved.
    #[inline]
    pub fn mark_saved(&mut self, register: Register) -> bool {
        let was_unsaved = self.unsaved.contains(register);
        self.unsaved.remove(register);
        was_unsaved
    }

    #[inline]
    pub fn record<I: Index>(&self, snapshots: &mut Snapshots<I>, place: I) {
        snapshots.record(place, self.occupied, self.unsaved(), &self.holders);
    }

    /// Goes back to `snapshot`, less the values that fail the test.
    #[inline]
    pub fn restore(&mut self, snapshot: Snapshot<'_>, is_live: impl Fn(Value) -> bool) {
        let mut occupied = RegisterSet::EMPTY;
        for (register, value) in snapshot.iter() {
            self.holders[register.number()] = value;
            self.latest[value] = register;
            occupied |= RegisterSet::of(register).only_if(is_live(value));
        }
        (self.occupied, self.unsaved) = (occupied, snapshot.unsaved);
    }
}
