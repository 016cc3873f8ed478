//! Keeps s390x programs clear of a fault in qemu 7.2.
//!
//! That qemu gives the test-only form of `rxsbg` a stale first operand, and aborts if the instruction
//! begins one of its translation blocks, as it does at the start of a page. Cranelift uses the form
//! only for a narrow `atomic_cas`, on the scratch register r1. The next instruction leaves the loop,
//! and then r1 is dead; or else the one after overwrites the bits that were tested. So the form that
//! writes its result does the same.

/// The bit of the third byte that makes `rxsbg` only test.
const TEST_ONLY: u8 = 0x80;

/// Turns each such `rxsbg` in `program` into the form that writes.
pub(super) fn avoid_test_only_rxsbg(program: &mut [u8]) {
    for at in (0..program.len()).step_by(2) {
        // rxsbg r1, any, bits of a byte or a halfword; jglh
        if let [0xec, 0x10..=0x1f, start @ (0xa0 | 0xb0), _, _, 0x57, 0xc0, 0x64, ..] =
            &mut program[at..]
        {
            *start &= !TEST_ONLY;
        }
    }
}
