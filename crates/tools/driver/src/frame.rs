//! Reads a function's frame size and callee-saves off its prologue.
//!
//! Wasmtime's output records neither. Cranelift moves the stack pointer only
//! in prologues, in epilogues and around calls, so up to the first call or exit
//! the last step down gives the frame. And a callee-saved register is saved
//! before any other use, so each that is mentioned by then is one that is
//! saved. The registers are those of WebAssembly's `tail` convention.

use std::collections::BTreeSet;

use cranelift_codegen::CompiledCode;
use cranelift_codegen::isa::unwind::UnwindInst;

use crate::disassembly::{Disassembler, parse_number};
use crate::stats::Stats;

/// More instructions than any prologue has, stack checks and probes included.
const LONGEST_PROLOGUE: usize = 160;

/// What an instruction means for the frame.
enum Step {
    /// Points the frame pointer at the top of the stack.
    Anchor,
    /// Adds to the stack pointer.
    Adjust(i64),
    /// Stores the back chain; the stack moves again only for outgoing arguments.
    Seal,
    /// Calls or leaves.
    End,
    Other,
}

#[derive(Default)]
struct Prologue {
    /// The constant built so far in the register that holds large offsets.
    scratch: i64,
    saved: BTreeSet<String>,
}

/// The sizes that Cranelift itself reports, under any calling convention.
pub(crate) fn as_reported(code: &CompiledCode) -> Stats {
    let unwind = code.buffer.unwind_info.iter();
    let saves = unwind.filter(|(_, step)| matches!(step, UnwindInst::SaveReg { .. }));
    let layout = code.buffer.frame_layout();
    Stats {
        callee_saves: saves.count() as u64,
        frame_size: layout.map_or(0, |layout| layout.frame_to_fp_offset.into()),
        code_size: code.code_buffer().len() as u64,
        ..Stats::default()
    }
}

/// The callee-saves, frame size and code size of one function.
pub(crate) fn measure(disassembler: &Disassembler, code: &[u8]) -> Stats {
    let mut prologue = Prologue::default();
    let (mut depth, mut frame_size, mut sealed) = (0_u64, 0, false);
    for instruction in disassembler.decode(code, 0).take(LONGEST_PROLOGUE) {
        let words = instruction.text.split(|c| " ,[]()!#$%".contains(c));
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        let step = match disassembler {
            Disassembler::X64(_) => prologue.x64(&words),
            Disassembler::Aarch64(_) => prologue.aarch64(&words, instruction.text.ends_with('!')),
            Disassembler::Riscv64(_) => prologue.riscv64(&words),
            Disassembler::S390x(_) => prologue.s390x(&words),
            Disassembler::Pulley => prologue.pulley(&words),
        };
        match step {
            Step::Anchor => (depth, frame_size) = (0, 0),
            Step::Adjust(amount) if !sealed => {
                // A loop of probes steps down once in the text and up for every round.
                depth = depth.saturating_add_signed(-amount);
                if amount < 0 {
                    frame_size = depth;
                }
            }
            Step::Seal => sealed = true,
            Step::End => break,
            Step::Adjust(_) | Step::Other => {}
        }
    }
    Stats {
        callee_saves: prologue.saved.len() as u64,
        frame_size,
        code_size: code.len() as u64,
        ..Stats::default()
    }
}

impl Prologue {
    fn x64(&mut self, words: &[&str]) -> Step {
        self.note_saved(words, |word| word == "rbx" || is_among(word, "r", 12, 15));
        match *words {
            ["movq", "rsp", "rbp"] => Step::Anchor,
            ["subq", amount, "rsp"] => Step::Adjust(-number(amount)),
            ["addq", amount, "rsp"] => Step::Adjust(number(amount)),
            ["callq" | "retq" | "jmp" | "jmpq" | "ud2", ..] => Step::End,
            _ => Step::Other,
        }
    }

    fn aarch64(&mut self, words: &[&str], writes_back: bool) -> Step {
        match *words {
            ["mov", "x29", "sp"] => return Step::Anchor,
            // Saves are the only stores that move the stack pointer.
            ["stp" | "str", .., "sp", amount] if writes_back => {
                self.note_saved(words, |word| {
                    is_among(word, "x", 19, 28) || is_among(word, "d", 8, 15)
                });
                return Step::Adjust(number(amount));
            }
            [operation @ ("sub" | "add"), "sp", "sp", ref amount @ ..] => {
                let amount = match amount {
                    ["x16", ..] => self.scratch,
                    _ => shifted(amount),
                };
                return Step::Adjust(if operation == "sub" { -amount } else { amount });
            }
            ["mov", "w16" | "x16", value] => self.scratch = number(value),
            ["movk", "w16" | "x16", ref value @ ..] => self.scratch |= shifted(value),
            ["b" | "bl" | "blr" | "br" | "ret" | "udf", ..] => return Step::End,
            _ => {}
        }
        Step::Other
    }

    fn riscv64(&mut self, words: &[&str]) -> Step {
        // Cranelift treats fs1 as the caller's to save.
        self.note_saved(words, |word| {
            is_among(word, "s", 1, 11) || word == "fs0" || is_among(word, "fs", 2, 11)
        });
        match *words {
            ["mv", "s0", "sp"] => return Step::Anchor,
            ["addi", "sp", "sp", amount] => return Step::Adjust(number(amount)),
            ["add", "sp", "sp", "t6"] => return Step::Adjust(self.scratch),
            ["lui", "t6", upper] => self.scratch = i64::from((number(upper) << 12) as i32),
            ["addi", "t6", "t6", lower] => self.scratch += number(lower),
            ["jalr" | "jr" | "ret", ..] => return Step::End,
            _ => {}
        }
        Step::Other
    }

    fn s390x(&mut self, words: &[&str]) -> Step {
        match *words {
            ["stmg", first, "r15", ..] => {
                let first = number(first.trim_start_matches('r'));
                self.saved.extend((first..=15).map(|n| format!("r{n}")));
            }
            ["std", ..] => self.note_saved(words, |word| is_among(word, "f", 8, 15)),
            ["aghi" | "agfi", "r15", amount] => return Step::Adjust(number(amount)),
            ["stg", "r1", "0", "r15"] => return Step::Seal,
            ["brasl" | "basr" | "br" | "jg", ..] => return Step::End,
            _ => {}
        }
        Step::Other
    }

    fn pulley(&mut self, words: &[&str]) -> Step {
        self.note_saved(words, |word| is_among(word, "x", 16, 29));
        match *words {
            ["push_frame"] => Step::Anchor,
            ["push_frame_save" | "stack_alloc32", amount, ..] => Step::Adjust(-number(amount)),
            [mnemonic, ..] if mnemonic.starts_with("call") => Step::End,
            ["ret" | "jump" | "xjump" | "trap", ..] => Step::End,
            _ => Step::Other,
        }
    }

    fn note_saved(&mut self, words: &[&str], is_callee_saved: impl Fn(&str) -> bool) {
        let registers = words.iter().filter(|word| is_callee_saved(word));
        self.saved.extend(registers.map(|&word| word.to_owned()));
    }
}

/// Whether `word` is `prefix` and a number from `first` to `last`.
fn is_among(word: &str, prefix: &str, first: u8, last: u8) -> bool {
    let number = word.strip_prefix(prefix).and_then(|n| n.parse().ok());
    number.is_some_and(|number| (first..=last).contains(&number))
}

/// A decimal or hexadecimal operand; 0 for anything else.
fn number(word: &str) -> i64 {
    parse_number(word).unwrap_or(0)
}

fn shifted(words: &[&str]) -> i64 {
    match *words {
        [value, "lsl", bits] => number(value) << number(bits),
        [value] => number(value),
        _ => 0,
    }
}

#[cfg(test)]
mod tests {
    use std::fmt::Write;

    use cranelift_codegen::Context;
    use cranelift_codegen::settings::{self, Configurable, Flags};

    use super::*;
    use crate::target::Target;

    /// A function that keeps `live` integers and floats across a call.
    fn function(live: usize, slot_bytes: usize) -> String {
        let mut text = format!(
            "function %f(i64) tail {{\n ss0 = explicit_slot {slot_bytes}\n sig0 = () tail\n\
             block0(v0: i64):\n"
        );
        let values = (1..=2 * live).map(|n| (n, ["i64", "f64"][n % 2], 8 * n));
        for (value, ty, offset) in values.clone() {
            writeln!(text, "v{value} = load.{ty} notrap v0+{offset}").unwrap();
        }
        text += "call_indirect sig0, v0()\n";
        for (value, _, offset) in values {
            writeln!(text, "store notrap v{value}, v0+{offset}").unwrap();
        }
        text + "return\n}\n"
    }

    #[test]
    fn agrees_with_cranelift() {
        let mut flags = settings::builder();
        for flag in ["preserve_frame_pointers", "enable_probestack"] {
            flags.enable(flag).unwrap();
        }
        flags.set("probestack_strategy", "inline").unwrap();
        let flags = Flags::new(flags);

        for target in ["x86_64", "aarch64", "riscv64", "s390x", "pulley64"] {
            let builder = target.parse::<Target>().unwrap().isa_builder().unwrap();
            let isa = builder.finish(flags.clone()).unwrap();
            let disassembler = Disassembler::new(isa.triple()).unwrap();
            for live in [0, 1, 4, 40] {
                for slot_bytes in [0, 24, 2048, 4080, 4096, 9000, 65_536, 1_000_008] {
                    let mut parsed = cranelift_reader::parse_functions(&function(live, slot_bytes));
                    let mut context = Context::for_function(parsed.as_mut().unwrap().remove(0));
                    let code = context.compile(&*isa, &mut Default::default()).unwrap();
                    let read = measure(&disassembler, code.code_buffer());
                    let mut expected = as_reported(code);
                    if target == "pulley64" {
                        // Cranelift does not say; the address is live across the call too.
                        let integers = if live == 0 { 0 } else { live as u64 + 1 };
                        expected.callee_saves = integers.min(14);
                    }
                    assert_eq!(read, expected, "{target}, {live} live, {slot_bytes} bytes");
                }
            }
        }
    }
}
