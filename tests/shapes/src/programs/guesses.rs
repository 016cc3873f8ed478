//! Shapes whose hot code is behind branches, so that any guess of its frequency is too low.

use super::text::{SCRATCH, Text, emit};

/// A word that is zero, which Cranelift cannot know. So are those after it.
const ZERO: usize = SCRATCH + 64;

/// A callee keeps three values across calls that are guarded, yet nearly always made.
pub fn guarded_calls(text: &mut Text, calls: usize) {
    emit!(text, "(func $callee (param i32) (result i64) (local i64 i64 i64)");
    text.load(1..4);
    for call in 0..calls {
        emit!(text, "local.get 0 i32.const {call} i32.ne");
        emit!(text, "if local.get {} i64.const {call} call $note end", 1 + call % 3);
        text.mix(1..4);
    }
    text.digest(1..4);
    text.close();

    call_repeatedly(text, 30_000);
}

/// After some checks that never fail, a callee loops over as many values as x86-64 has registers for.
pub fn guarded_loop(text: &mut Text, guards: usize) {
    const VALUES: usize = 10;
    open_callee(text, VALUES, guards);
    text.repeat(1000, |text| text.mix(1..VALUES + 1));
    text.digest(1..=VALUES);
    text.close();
    call_repeatedly(text, 100);
}

/// The same checks come before a loop, and again on each turn before its call.
pub fn guarded_calls_in_loop(text: &mut Text, guards: usize) {
    open_callee(text, 2, guards);
    text.repeat(1000, |text| {
        emit!(text, "block");
        for guard in 0..guards {
            emit!(text, "i32.const 0 i32.load offset={} br_if 0", ZERO + 4 * guard);
        }
        emit!(text, "local.get 1 i64.const 1 call $note end");
        text.mix(1..3);
    });
    text.digest(1..3);
    text.close();
    call_repeatedly(text, 100);
}

/// Opens `$callee`, which may return at each guard and then fills its locals from 1 on.
fn open_callee(text: &mut Text, values: usize, guards: usize) {
    emit!(text, "(func $callee (param i32) (result i64) (local{})", " i64".repeat(values));
    emit!(text, "(local $step i32)");
    for guard in 0..guards {
        emit!(text, "i32.const 0 i32.load offset={}", ZERO + 4 * guard);
        emit!(text, "if i64.const {guard} return end");
    }
    text.load(1..=values);
}

/// Writes a `$shape` that sums the results of `$callee`.
fn call_repeatedly(text: &mut Text, times: u32) {
    text.open_shape(1);
    text.repeat(times, |text| {
        emit!(text, "local.get 0 local.get $step call $callee i64.add local.set 0");
    });
    emit!(text, "local.get 0");
    text.close();
}
