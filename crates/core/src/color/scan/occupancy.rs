//! Which value is in which register, at the scan's current position.

use crate::collections::{Table, select};
use crate::color::preferences::Segment;
use crate::color::snapshots::Snapshot;
use crate::ir::{Register, RegisterSet, Value};

pub(super) struct Occupancy {
    /// Meaningful for occupied registers and `copies` only.
    holders: [Value; Register::COUNT],
    segments: [Segment; Register::COUNT],
    /// Each value's latest register. It counts only while that register holds the
    /// value, so that freeing any number of registers is one write.
    latest: Table<Value, Register>,
    occupied: RegisterSet,
    dirty: RegisterSet,
    written: RegisterSet,
    /// The free registers that still hold what an operand read there.
    copies: RegisterSet,
}

impl Default for Occupancy {
    fn default() -> Self {
        Self {
            holders: [Value::NONE; Register::COUNT],
            segments: [Segment::EMPTY; Register::COUNT],
            latest: Table::default(),
            occupied: RegisterSet::EMPTY,
            dirty: RegisterSet::EMPTY,
            written: RegisterSet::EMPTY,
            copies: RegisterSet::EMPTY,
        }
    }
}

impl Occupancy {
    pub fn reset(&mut self, value_count: usize) {
        self.latest.grow(value_count, Register::default());
        self.occupied = RegisterSet::EMPTY;
        self.written = RegisterSet::EMPTY;
    }

    #[inline]
    pub fn occupied(&self) -> RegisterSet {
        self.occupied
    }

    /// The occupied registers whose value its slot may not hold.
    #[inline]
    pub fn dirty(&self) -> RegisterSet {
        self.dirty & self.occupied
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

    /// The segment of the value in `register`.
    #[inline]
    pub fn segment(&self, register: Register) -> Segment {
        self.segments[register.number()]
    }

    /// Lets `value` go on in `segment`. Returns its register, if it has one.
    #[inline]
    pub fn set_segment(&mut self, value: Value, segment: Segment) -> RegisterSet {
        let (register, is_held) = self.find(value);
        self.segments[register.number()] = select(is_held, segment, self.segment(register));
        RegisterSet::of(register).only_if(is_held)
    }

    #[inline]
    pub fn mark_dirty(&mut self, registers: RegisterSet) {
        self.dirty |= registers;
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
    pub fn bind(&mut self, value: Value, register: Register, dirty: bool, segment: Segment) {
        debug_assert!(!self.occupied.contains(register));
        self.holders[register.number()] = value;
        self.segments[register.number()] = segment;
        self.latest[value] = register;
        self.occupied.insert(register);
        self.note_write(register);
        self.dirty.remove(register);
        self.dirty |= RegisterSet::of(register).only_if(dirty);
    }

    #[inline]
    pub fn relocate(&mut self, from: Register, to: Register) {
        self.release(from);
        self.bind(self.holder(from), to, self.dirty.contains(from), self.segment(from));
    }

    #[inline]
    pub fn note_write(&mut self, register: Register) {
        self.written.insert(register);
        self.copies.remove(register);
    }

    /// Takes note that the free `register` holds `value` until it is next written.
    #[inline]
    pub fn note_copy(&mut self, register: Register, value: Value) {
        self.holders[register.number()] = value;
        self.copies.insert(register);
    }

    #[inline]
    pub fn has_copy(&self, register: Register, value: Value) -> bool {
        self.copies.contains(register) & (self.holder(register) == value)
    }

    /// Any free register may be a temporary of a parallel copy, or be written on an edge.
    #[inline]
    pub fn forget_copies(&mut self) {
        self.copies = RegisterSet::EMPTY;
    }

    #[inline]
    pub fn release(&mut self, register: Register) {
        self.occupied.remove(register);
    }

    #[inline]
    pub fn release_all(&mut self, registers: RegisterSet) {
        self.occupied = self.occupied - registers;
    }

    /// Tells whether the value in `register` was dirty.
    #[inline]
    pub fn mark_clean(&mut self, register: Register) -> bool {
        let was_dirty = self.dirty.contains(register);
        self.dirty.remove(register);
        was_dirty
    }

    #[inline]
    pub fn snapshot(&self) -> Snapshot<'_> {
        Snapshot { occupied: self.occupied, dirty: self.dirty(), holders: &self.holders }
    }

    /// Goes back to `snapshot`, and leaves the segments to be set.
    #[inline]
    pub fn restore(&mut self, snapshot: Snapshot<'_>) {
        for (register, value) in snapshot.iter() {
            self.holders[register.number()] = value;
            self.latest[value] = register;
        }
        (self.occupied, self.dirty) = (snapshot.occupied, snapshot.dirty);
    }
}
