//! Each shape as a WASI program that writes an eight-byte checksum.

use std::fmt::Write;

/// A shape of WebAssembly program.
pub struct Program {
    /// What the shape is called.
    pub name: &'static str,
    /// The size at which it is measured.
    pub usual_size: usize,
    /// What it writes at its usual size, read as a big-endian number.
    pub usual_output: u64,
    generate: fn(&mut Text, usize),
}

const fn program(
    name: &'static str,
    usual_size: usize,
    usual_output: u64,
    generate: fn(&mut Text, usize),
) -> Program {
    Program { name, usual_size, usual_output, generate }
}

/// Every shape.
pub const PROGRAMS: &[Program] = &[
    program("cold-call", 8, 0x7c1e_07a3_5fa4_a709, cold_call),
    program("fast-path", 4, 0xc83b_b9c6_6fe9_4628, fast_path),
    program("dispatch", 200, 0xb6fc_49f1_752c_f1f6, dispatch),
    program("rotation", 20, 0x7be2_9443_f1f1_595d, rotation),
    program("alternating-arguments", 5000, 0xc3f1_e61a_4362_87ae, alternating_arguments),
    program("many-edges", 5000, 0xdd2b_74bd_0b54_9de6, many_edges),
    program("many-live", 2000, 0x893a_5395_0fe1_b510, many_live),
    program("deep-loops", 300, 0x0700_0000_0000_0000, deep_loops),
];

/// The bytes at the start of memory that are not zero.
const SEEDED: usize = 4096;
/// The last page of memory, beyond what the shapes load. `$note` keeps a digest of its calls
/// at the start, and the rest is zero until the result is written.
const SCRATCH: usize = 255 << 16;

/// Appends a line of instructions to a [`Text`].
macro_rules! emit {
    ($text:expr, $($format:tt)*) => {
        writeln!($text.0, $($format)*).expect("a string takes any text")
    };
}

impl Program {
    /// The program in WebAssembly's text format. Its work is in the function `shape`.
    pub fn wat(&self, size: usize) -> String {
        let text = &mut Text::default();
        emit!(text, r#"(import "wasi_snapshot_preview1" "fd_write""#);
        emit!(text, "  (func $fd_write (param i32 i32 i32 i32) (result i32)))");
        emit!(text, r#"(memory (export "memory") 256)"#);
        let seed = (0..SEEDED).map(|index| format!("\\{:02x}", (11 + 73 * index) % 251));
        emit!(text, r#"(data (i32.const 0) "{}")"#, seed.collect::<String>());

        emit!(text, "(func $note (param i64 i64) i32.const {SCRATCH}");
        emit!(text, "i32.const {SCRATCH} i64.load i64.const 3 i64.mul");
        emit!(text, "local.get 0 local.get 1 i64.sub i64.add i64.store)");

        (self.generate)(text, size);

        let (result, vector, written) = (SCRATCH + 16, SCRATCH + 24, SCRATCH + 32);
        emit!(text, r#"(func $start (export "_start") i32.const {result}"#);
        emit!(text, "call $shape i32.const {SCRATCH} i64.load i64.xor i64.store");
        emit!(text, "i32.const {vector} i64.const {} i64.store", 8 << 32 | result as u64);
        emit!(text, "i32.const 1 i32.const {vector} i32.const 1 i32.const {written}");
        emit!(text, "call $fd_write drop)");
        format!("(module\n{})", text.0)
    }
}

/// A module's text so far.
#[derive(Default)]
struct Text(String);

impl Text {
    /// Opens `$shape`, whose 64-bit locals are numbered from 0.
    fn open_shape(&mut self, values: usize) {
        emit!(self, "(func $shape (result i64) (local{})", " i64".repeat(values));
        emit!(self, "(local $step i32) (local $float f64)");
    }

    /// Fills locals from memory, so that Cranelift cannot fold them.
    fn load(&mut self, locals: impl IntoIterator<Item = usize>) {
        for (word, local) in locals.into_iter().enumerate() {
            emit!(self, "i32.const 0 i64.load offset={} local.set {local}", 8 * word);
        }
    }

    /// Leaves a number on the stack that depends on each of the locals, and on their order.
    fn digest(&mut self, locals: impl IntoIterator<Item = usize>) {
        emit!(self, "i64.const 0");
        for local in locals {
            emit!(self, "i64.const 1 i64.rotl local.get {local} i64.add");
        }
    }

    /// Runs `body` with `$step` counting up from 0.
    fn repeat(&mut self, times: u32, body: impl FnOnce(&mut Self)) {
        emit!(self, "loop");
        body(self);
        emit!(self, "local.get $step i32.const 1 i32.add local.tee $step");
        emit!(self, "i32.const {times} i32.lt_u br_if 0 end");
    }

    fn close(&mut self) {
        emit!(self, ")");
    }
}

/// Integers and a float go round a loop that makes a call once in 65,536 turns.
fn cold_call(text: &mut Text, values: usize) {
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
fn fast_path(text: &mut Text, values: usize) {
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
fn dispatch(text: &mut Text, arms: usize) {
    const VALUES: usize = 10;
    text.open_shape(VALUES);
    text.load(0..VALUES);
    text.repeat(1_000_000, |text| {
        emit!(text, "block $done {}", "block ".repeat(arms));
        emit!(text, "local.get $step i32.const 7919 i32.mul i32.const {arms} i32.rem_u br_table");
        for arm in 0..arms {
            emit!(text, "{arm}");
        }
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
fn rotation(text: &mut Text, values: usize) {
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
fn alternating_arguments(text: &mut Text, calls: usize) {
    text.open_shape(2);
    text.load(0..2);
    for first in [0, 1].into_iter().cycle().take(calls) {
        emit!(text, "local.get {first} local.get {} call $note", 1 - first);
    }
    text.digest(0..2);
    text.close();
}

/// Many edges each pass a value of their own to one parameter.
fn many_edges(text: &mut Text, edges: usize) {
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
fn many_live(text: &mut Text, values: usize) {
    text.open_shape(values);
    text.load(0..values);
    emit!(text, "i64.const 0 i64.const 0 call $note");
    text.digest(0..values);
    text.close();
}

/// Loops nest deeply, each with a call that is never made and a back edge that is never taken.
fn deep_loops(text: &mut Text, depth: usize) {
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
