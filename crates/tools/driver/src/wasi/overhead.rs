//! Tells the allocator's instructions from the rest, in x86-64 machine code.

use std::collections::BTreeMap;

use anyhow::{Context, Result, anyhow};
use capstone::Capstone;
use capstone::arch::{BuildsCapstone, x86};
use serde::{Deserialize, Serialize};

/// Executed instructions. Saves and restores of callee-saved registers are stores and loads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Executed {
    /// All that Cranelift generated; the host's are not counted.
    pub instructions: u64,
    /// Copies of a whole register.
    pub moves: u64,
    /// Loads from the stack frame.
    pub loads: u64,
    /// Stores to the stack frame.
    pub stores: u64,
}

impl Executed {
    /// Sorts the instructions of `text`, given how often the one at each offset ran.
    pub(crate) fn classify(text: &[u8], counts: &BTreeMap<usize, u64>) -> Result<Executed> {
        let builder = Capstone::new().x86().mode(x86::ArchMode::Mode64);
        let capstone = builder.build().map_err(|error| anyhow!("{error}"))?;
        let mut executed = Executed::default();
        for (&offset, &count) in counts {
            let decoded = capstone.disasm_count(&text[offset..], 0, 1).ok();
            let (mnemonic, operands) = (decoded.as_ref())
                .and_then(|decoded| decoded.first())
                .and_then(|instruction| instruction.mnemonic().zip(instruction.op_str()))
                .with_context(|| format!("cannot decode the instruction at {offset:#x}"))?;
            executed.instructions += count;
            match operands.split_once(", ") {
                _ if !is_copy(mnemonic) => {}
                Some((to, _)) if to.contains("[rsp") => executed.stores += count,
                Some((_, from)) if from.contains("[rsp") => executed.loads += count,
                Some((to, from)) if is_whole(to) && is_whole(from) => executed.moves += count,
                _ => {}
            }
        }
        Ok(executed)
    }

    /// The instructions that are the allocator's doing.
    pub fn overhead(self) -> u64 {
        self.moves + self.loads + self.stores
    }
}

/// Whether the instruction can copy a whole register.
fn is_copy(mnemonic: &str) -> bool {
    let plain = mnemonic.strip_prefix('v').unwrap_or(mnemonic);
    ["mov", "movaps", "movapd", "movdqa", "movups", "movupd", "movdqu"].contains(&plain)
}

/// Whether the operand is the whole of a register that the allocator hands out.
fn is_whole(operand: &str) -> bool {
    let is_numbered =
        |prefix| operand.strip_prefix(prefix).is_some_and(|it: &str| it.parse::<u8>().is_ok());
    ["rax", "rbx", "rcx", "rdx", "rsi", "rdi"].contains(&operand)
        || is_numbered("r")
        || is_numbered("xmm")
}

#[test]
fn only_whole_copies_and_stack_accesses_are_overhead() {
    let code: [&[u8]; 9] = [
        &[0x49, 0x89, 0xc2],             // mov r10, rax
        &[0x66, 0x0f, 0x6f, 0xc1],       // movdqa xmm0, xmm1
        &[0x48, 0x8b, 0x44, 0x24, 0x08], // mov rax, [rsp + 8]
        &[0xf3, 0x0f, 0x7f, 0x04, 0x24], // movdqu [rsp], xmm0
        &[0x45, 0x89, 0xc1],             // mov r9d, r8d
        &[0x48, 0x89, 0xe5],             // mov rbp, rsp
        &[0x48, 0x8b, 0x03],             // mov rax, [rbx]
        &[0x48, 0x8d, 0x44, 0x24, 0x08], // lea rax, [rsp + 8]
        &[0x48, 0x01, 0xd8],             // add rax, rbx
    ];
    let counts = (0..code.len()).map(|index| (code[..index].concat().len(), 1 << index));
    let executed = Executed::classify(&code.concat(), &counts.collect()).unwrap();
    assert_eq!(executed, Executed { instructions: 511, moves: 3, loads: 4, stores: 8 });
}
