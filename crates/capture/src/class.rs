//! Register classes, by index.
//!
//! Registers and values have two bits of class, so invalid input can name a fourth.
//! regalloc2's own accessors panic on it, and these do not.

use upstream::{PReg, RegClass, VReg};

/// The register classes, in the order of [`MachineEnv`](upstream::MachineEnv)'s arrays.
pub const CLASSES: [RegClass; 3] = [RegClass::Int, RegClass::Float, RegClass::Vector];
/// What each of [`CLASSES`] is called.
pub const CLASS_NAMES: [&str; 3] = ["int", "float", "vector"];
/// The suffix of each class's registers and values.
pub(crate) const CLASS_LETTERS: [u8; 4] = *b"ifvx";

/// The index of the class of `value` in [`CLASSES`], or one past their end.
pub fn class_of_value(value: VReg) -> usize {
    value.bits() & 3
}

/// The same for a register.
pub(crate) fn class_of_register(register: PReg) -> usize {
    register.index() >> PReg::MAX_BITS
}
