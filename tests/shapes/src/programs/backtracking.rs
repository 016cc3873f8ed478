//! Shapes on which regalloc2's backtracking allocator makes poor code, or takes long.

use super::text::{SCRATCH, Text, emit};

/// Integers and a float go round a loop that makes a call once in 65,536 turns.
pub fn cold_call(text: &mut Text, values: usize) {
    text.open_shape(values);
    text.load(0..values);
    text.repeat(1_000_000, |text| {
        emit!(text, "local.get $step i32.const 0xffff i32.and i32.eqz");
        emit!(text, "if i64.const 1 i64.const 2 call $note end");
        for value in 0..values {
            emit!(text, "local.get {value} local.get {}", (value + 1) % values);
            emit!(text, "i64.const 7 i64.rotl i64.add local.set {value}");
        }
        emit!(text, "local.get $float f64.const 0.5 f64.mul");
        emit!(text, "local.get $step f64.convert_i32_s f64.add local.set $float");
    });
    text.digest(0..values);
    emit!(text, "local.get $float i64.reinterpret_f64 i64.add");
    text.close();
}

/// A callee returns at once, but for one call in 4,096 that keeps values across a call.
pub fn fast_path(text: &mut Text, values: usize) {
    emit!(text, "(func $callee (param i32) (result i64) (local{})", " i64".repeat(values));
    emit!(text, "local.get 0 i32.const 0xfff i32.and");
    emit!(text, "if local.get 0 i64.extend_i32_u return end");
    text.load(1..=values);
    emit!(text, "i64.const 3 i64.const 4 call $note");
    text.digest(1..=values);
    text.close();

    text.open_shape(1);
    text.repeat(1_000_000, |text| {
        emit!(text, "local.get 0 local.get $step call $callee i64.add local.set 0");
    });
    emit!(text, "local.get 0");
    text.close();
}

/// An interpreter's loop over ten values, in which every third arm makes a call.
pub fn dispatch(text: &mut Text, arms: usize) {
    const VALUES: usize = 10;
    text.open_shape(VALUES);
    text.load(0..VALUES);
    text.repeat(1_000_000, |text| {
        emit!(text, "block $done");
        let selector = format!("local.get $step i32.const 7919 i32.mul i32.const {arms} i32.rem_u");
        text.switch(arms, &selector);
        for arm in 0..arms {
            let [sum, left, right] = [arm, 3 * arm + 1, 7 * arm + 2].map(|index| index % VALUES);
            emit!(text, "end local.get {left} local.get {right} i64.xor");
            if arm % 3 == 0 {
                emit!(text, "local.get {left} i64.const {arm} call $note");
            }
            emit!(text, "local.get {sum} i64.add local.set {sum} br $done");
        }
        emit!(text, "end");
    });
    text.digest(0..VALUES);
    text.close();
}

/// A loop's back edge rotates its parameters: one long cycle of moves.
pub fn rotation(text: &mut Text, values: usize) {
    text.open_shape(values);
    text.load(0..values);
    text.repeat(100_001, |text| {
        for value in 0..values {
            emit!(text, "local.get {}", (value + 1) % values);
        }
        for value in (0..values).rev() {
            emit!(text, "local.set {value}");
        }
    });
    text.digest(0..values);
    text.close();
}

/// Two values swap argument registers from each call to the next.
pub fn alternating_arguments(text: &mut Text, calls: usize) {
    text.open_shape(2);
    text.load(0..2);
    for first in [0, 1].into_iter().cycle().take(calls) {
        emit!(text, "local.get {first} local.get {} call $note", 1 - first);
    }
    text.digest(0..2);
    text.close();
}

/// Many edges each pass a value of their own to one parameter.
pub fn many_edges(text: &mut Text, edges: usize) {
    text.open_shape(0);
    emit!(text, "i32.const 5 i32.load8_u local.set $step block (result i64)");
    for edge in 0..edges {
        emit!(text, "i32.const 0 i64.load offset={}", 8 * edge);
        emit!(text, "local.get $step i32.const {edge} i32.eq br_if 0 drop");
    }
    emit!(text, "i64.const 0 end");
    text.close();
}

/// Many values are live across one call.
pub fn many_live(text: &mut Text, values: usize) {
    text.open_shape(values);
    text.load(0..values);
    emit!(text, "i64.const 0 i64.const 0 call $note");
    text.digest(0..values);
    text.close();
}

/// Loops nest deeply, each with a call that is never made and a back edge that is never taken.
pub fn deep_loops(text: &mut Text, depth: usize) {
    let (never_call, never_repeat) = (SCRATCH + 8, SCRATCH + 12);
    text.open_shape(0);
    for _ in 0..depth {
        emit!(text, "loop i32.const {never_call} i32.load");
        emit!(text, "if i64.const 0 i64.const 0 call $note end");
    }
    for _ in 0..depth {
        emit!(text, "i32.const {never_repeat} i32.load br_if 0 end");
    }
    emit!(text, "i64.const 7");
    text.close();
}
