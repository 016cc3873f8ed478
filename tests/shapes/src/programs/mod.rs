//! Each shape as a WASI program that writes an eight-byte checksum.

mod backtracking;
mod guesses;
mod text;
mod tree_scan;

use text::{SCRATCH, SEEDED, Text, emit};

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
    program("cold-call", 8, 0x7c1e_07a3_5fa4_a709, backtracking::cold_call),
    program("fast-path", 4, 0xc83b_b9c6_6fe9_4628, backtracking::fast_path),
    program("dispatch", 200, 0xb6fc_49f1_752c_f1f6, backtracking::dispatch),
    program("rotation", 20, 0x7be2_9443_f1f1_595d, backtracking::rotation),
    program(
        "alternating-arguments",
        5000,
        0xc3f1_e61a_4362_87ae,
        backtracking::alternating_arguments,
    ),
    program("many-edges", 5000, 0xdd2b_74bd_0b54_9de6, backtracking::many_edges),
    program("many-live", 2000, 0x893a_5395_0fe1_b510, backtracking::many_live),
    program("deep-loops", 300, 0x0700_0000_0000_0000, backtracking::deep_loops),
    program("guarded-leaf", 13, 0x1d14_44b0_4242_3a3e, tree_scan::guarded_leaf),
    program("old-and-new", 2, 0xf8ac_efff_0000_0000, tree_scan::old_and_new),
    program("count-register", 4, 0x8778_3f08_767d_48f7, tree_scan::count_register),
    program("sum-then-call", 3, 0xd47b_0f19_2073_dd65, tree_scan::sum_then_call),
    program("remainders", 2, 0xcb12_0100_14cd_0000, tree_scan::remainders),
    program("crowd-then-loop", 1030, 0x6d42_ed3a_cc04_d1f7, tree_scan::crowd_then_loop),
    program("crowd-then-long-loop", 770, 0x6943_9fbb_8a2f_9187, tree_scan::crowd_then_long_loop),
    program("guarded-calls", 4, 0x0ec7_da2b_774c_f85e, guesses::guarded_calls),
    program("guarded-loop", 3, 0xf06e_a8e1_4bfe_3216, guesses::guarded_loop),
    program("guarded-calls-in-loop", 3, 0x0467_ad46_7610_be68, guesses::guarded_calls_in_loop),
    program("small-parser", 40, 0xfcad_5587_4491_4c6f, tree_scan::small_parser),
    program("switch-edge-stores", 200, 0x5e93_ae5f_234b_7248, tree_scan::switch_edge_stores),
    program("fibonacci", 2, 0x5dbc_7e28_6d00_eec7, tree_scan::fibonacci),
];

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
