//! Shapes that backtracking does well on, and that mislead an allocator which decides in one pass.

use super::text::{Text, emit};

/// Where these shapes store: past the seeded bytes, and so zero at first.
const OUTPUT: usize = 8192;

/// A leaf that may return early, and otherwise holds many floats at once.
pub fn guarded_leaf(text: &mut Text, floats: usize) {
    emit!(text, "(func $callee (param i32) (local{}) (local $sum f64)", " f64".repeat(floats));
    for guard in 0..3 {
        emit!(text, "local.get 0 i32.const {guard} i32.eq br_if 0");
    }
    for word in 0..floats {
        emit!(text, "i32.const 0 i32.load offset={} f64.convert_i32_s", 4 * word);
        emit!(text, "local.set {}", word + 1);
    }
    for float in 1..=floats {
        emit!(text, "local.get $sum local.get {float} f64.add local.set $sum");
    }
    for word in 0..floats {
        emit!(text, "i32.const {OUTPUT} local.get {} local.get $sum f64.div", word + 1);
        emit!(text, "f64.store offset={}", 8 * word);
    }
    text.close();

    text.open_shape(0);
    text.repeat(200_000, |text| emit!(text, "local.get $step call $callee"));
    emit!(text, "i64.const 0");
    for word in 0..floats {
        emit!(text, "i32.const {OUTPUT} i64.load offset={} i64.add", 8 * word);
    }
    text.close();
}

/// Loops scan for a small byte, and afterwards each counter's last two values are both read.
pub fn old_and_new(text: &mut Text, counters: usize) {
    text.open_shape(0);
    for counter in 0..counters {
        emit!(text, "(local $new{counter} i32) (local $old{counter} i32)");
    }
    text.repeat(100_000, |text| {
        for counter in 0..counters {
            emit!(text, "loop local.get $new{counter} local.tee $old{counter}");
            emit!(text, "i32.const 1 i32.sub local.set $new{counter}");
            emit!(text, "local.get $old{counter} i32.const 0xfff i32.and i32.load8_u");
            emit!(text, "i32.const 40 i32.gt_u br_if 0 end");
        }
        for counter in 0..counters {
            emit!(text, "local.get $step i32.const 7 i32.and");
            emit!(text, "if i32.const {OUTPUT} local.get $old{counter} i32.store");
            emit!(text, "else local.get $old{counter} local.set $new{counter} end");
        }
    });
    emit!(text, "i32.const 0");
    for counter in 0..counters {
        emit!(text, "local.get $new{counter} i32.add");
    }
    emit!(text, "i64.extend_i32_u");
    text.close();
}

/// A loop rotates several times by one variable, which x86-64 wants in `rcx`.
pub fn count_register(text: &mut Text, rotations: usize) {
    text.open_shape(2);
    text.load([1]);
    text.repeat(100_000, |text| {
        for addend in 1..=rotations {
            emit!(text, "local.get 0 local.get 1 i64.rotl i64.const {addend} i64.add local.set 0");
        }
    });
    emit!(text, "local.get 0");
    text.close();
}

/// A loop keeps several sums, which must then survive a call.
pub fn sum_then_call(text: &mut Text, sums: usize) {
    emit!(text, "(func $callee (param i32) (result i64)");
    emit!(text, "(local{}) (local $at i32) loop", " i64".repeat(sums));
    for sum in 1..=sums {
        emit!(text, "local.get {sum} local.get $at i64.load offset={}", 8 * (sum - 1));
        emit!(text, "i64.add local.set {sum}");
    }
    emit!(text, "local.get $at i32.const 1 i32.add local.tee $at local.get 0 i32.lt_u br_if 0 end");
    emit!(text, "i64.const 1 i64.const 2 call $note");
    text.digest(1..=sums);
    text.close();

    text.open_shape(1);
    text.repeat(25, |text| {
        emit!(text, "local.get 0 i32.const 4000 call $callee i64.add local.set 0");
    });
    emit!(text, "local.get 0");
    text.close();
}

/// A loop takes several remainders before it stores any. x86-64 leaves each in `rdx`.
pub fn remainders(text: &mut Text, divisions: usize) {
    text.open_shape(0);
    emit!(text, "i32.const 1 local.set $step");
    text.repeat(100_001, |text| {
        for word in 0..divisions {
            emit!(text, "i32.const {OUTPUT} i32.const 0 i32.load offset={}", 4 * word);
            emit!(text, "local.get $step i32.rem_u");
        }
        for word in (0..divisions).rev() {
            emit!(text, "i32.store offset={}", 4 * word);
        }
    });
    emit!(text, "i32.const {OUTPUT} i64.load");
    text.close();
}

/// Many values lie idle across a small loop.
pub fn crowd_then_loop(text: &mut Text, values: usize) {
    crowd(text, values, 0);
}

/// The same across a loop of many blocks.
pub fn crowd_then_long_loop(text: &mut Text, values: usize) {
    crowd(text, values, 150);
}

fn crowd(text: &mut Text, values: usize, branches: usize) {
    text.open_shape(values + 1);
    text.load(0..values);
    text.repeat(100_000, |text| {
        emit!(text, "local.get {values} i64.const 3 i64.mul");
        emit!(text, "local.get $step i64.extend_i32_u i64.add local.set {values}");
        for branch in 0..branches {
            emit!(text, "local.get $step i32.const {} i32.and", branch + 1);
            emit!(text, "if i32.const {OUTPUT} local.get {values} i64.store end");
        }
    });
    text.digest(0..=values);
    text.close();
}

/// Every other turn of a loop takes a switch. Each arm sets one of four values, most after a call.
pub fn small_parser(text: &mut Text, arms: usize) {
    text.open_shape(4);
    text.load(0..4);
    text.repeat(50_000, |text| {
        text.mix(0..3);
        emit!(text, "local.get $step i32.const 1 i32.and if $done");
        let token = "local.get $step i32.const 0xffe i32.and i32.load16_u";
        text.switch(arms, &format!("{token} i32.const {arms} i32.rem_u"));
        for arm in 0..arms {
            emit!(text, "end");
            if arm % 4 != 0 {
                emit!(text, "local.get {} i64.const {arm} call $note", arm % 4);
            }
            emit!(text, "local.get {} i32.const 0 i64.load offset={}", (arm + 1) % 4, 8 * arm);
            emit!(text, "i64.add local.set {} br $done", 3 * arm % 4);
        }
        emit!(text, "end");
    });
    text.digest(0..4);
    text.close();
}

/// A loop goes through a switch whose arms fall into each other, as code with `goto` does. Two
/// arms work on eleven values, and all the later ones make calls.
pub fn switch_edge_stores(text: &mut Text, arms: usize) {
    const VALUES: usize = 11;
    // The fifth arm is the way out.
    let arms = arms.max(5);
    text.open_shape(VALUES);
    emit!(text, "(local $state i32) i32.const {OUTPUT} i32.load local.set $state loop $top");
    text.switch(arms, "local.get $state");
    emit!(text, "end");
    text.load(0..VALUES);
    emit!(text, "end i64.const 1 i64.const 2 call $note");
    emit!(text, "end local.get $step i32.const 100000 i32.ge_u");
    emit!(text, "if i32.const 4 local.set $state br $top end end");
    text.mix(0..VALUES);
    emit!(text, "local.get $step i32.const 1 i32.add local.set $step");
    emit!(text, "i32.const 2 local.set $state br $top");
    for arm in 4..arms {
        emit!(text, "end local.get {} i64.const {arm} call $note", arm % VALUES);
    }
    emit!(text, "end");
    text.digest(0..VALUES);
    text.close();
}

/// Each term is the sum of the last few, so the back edge passes each value on to the next.
pub fn fibonacci(text: &mut Text, terms: usize) {
    text.open_shape(terms);
    emit!(text, "i64.const 1 local.set {}", terms - 1);
    text.repeat(100_000, |text| {
        for term in (1..terms).chain(0..terms) {
            emit!(text, "local.get {term}");
        }
        emit!(text, "{}", "i64.add ".repeat(terms - 1));
        for term in (0..terms).rev() {
            emit!(text, "local.set {term}");
        }
    });
    emit!(text, "local.get {}", terms - 1);
    text.close();
}
