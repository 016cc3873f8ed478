//! Writes the parts that shapes have in common.

use std::ops::Range;

/// The bytes at the start of memory that are not zero.
pub const SEEDED: usize = 4096;
/// The last page of memory, beyond what the shapes load. `$note` keeps a digest of its calls
/// at the start, and the rest is zero until the result is written.
pub const SCRATCH: usize = 255 << 16;

/// Appends a line of instructions to a [`Text`].
macro_rules! emit {
    ($text:expr, $($format:tt)*) => {
        $text.line(&format!($($format)*))
    };
}
pub(super) use emit;

/// A module's text so far.
#[derive(Default)]
pub struct Text(pub String);

impl Text {
    pub fn line(&mut self, line: &str) {
        self.0.extend([line, "\n"]);
    }

    /// Opens `$shape`, whose 64-bit locals are numbered from 0.
    pub fn open_shape(&mut self, values: usize) {
        emit!(self, "(func $shape (result i64) (local{})", " i64".repeat(values));
        emit!(self, "(local $step i32) (local $float f64)");
    }

    /// Fills locals from memory, so that Cranelift cannot fold them.
    pub fn load(&mut self, locals: impl IntoIterator<Item = usize>) {
        for (word, local) in locals.into_iter().enumerate() {
            emit!(self, "i32.const 0 i64.load offset={} local.set {local}", 8 * word);
        }
    }

    /// Leaves a number on the stack that depends on each of the locals, and on their order.
    pub fn digest(&mut self, locals: impl IntoIterator<Item = usize>) {
        emit!(self, "i64.const 0");
        for local in locals {
            emit!(self, "i64.const 1 i64.rotl local.get {local} i64.add");
        }
    }

    /// Runs `body` with `$step` counting up from 0.
    pub fn repeat(&mut self, times: u32, body: impl FnOnce(&mut Self)) {
        emit!(self, "loop");
        body(self);
        emit!(self, "local.get $step i32.const 1 i32.add local.tee $step");
        emit!(self, "i32.const {times} i32.lt_u br_if 0 end");
    }

    /// Adds to each of the locals something made from the next.
    pub fn mix(&mut self, locals: Range<usize>) {
        for (local, next) in locals.clone().zip(locals.cycle().skip(1)) {
            emit!(self, "local.get {local} local.get {next} i64.const 7 i64.xor");
            emit!(self, "i64.add local.set {local}");
        }
    }

    /// Opens a block for each arm, and branches on what `selector` leaves on the stack.
    /// Each arm starts with an `end`.
    pub fn switch(&mut self, arms: usize, selector: &str) {
        let table: String = (0..arms).map(|arm| format!(" {arm}")).collect();
        emit!(self, "{}{selector} br_table{table}", "block ".repeat(arms));
    }

    pub fn close(&mut self) {
        emit!(self, ")");
    }
}
