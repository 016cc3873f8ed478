//! Machine code as text, through Capstone or Pulley's own decoder.

use std::ops::Range;

use anyhow::{Result, anyhow, bail};
use capstone::Capstone;
use capstone::arch::{self, BuildsCapstone, BuildsCapstoneExtraMode, BuildsCapstoneSyntax};
use pulley_interpreter::decode::Decoder;
use pulley_interpreter::disas::Disassembler as PulleyDisassembler;
use target_lexicon::{Architecture, Triple};

use crate::target::is_pulley;

/// An instruction set, with what it takes to decode it.
pub(crate) enum Disassembler {
    X64(Capstone),
    Aarch64(Capstone),
    Riscv64(Capstone),
    S390x(Capstone),
    Pulley,
}

/// One line of a listing.
#[derive(Clone)]
pub(crate) struct Instruction {
    pub(crate) address: u64,
    length: usize,
    pub(crate) text: String,
}

impl Instruction {
    pub(crate) fn end(&self) -> u64 {
        self.address + self.length as u64
    }

    fn mnemonic(&self) -> &str {
        self.text.split(' ').next().unwrap_or_default()
    }
}

/// An operand that is relative to the instruction's own address.
pub(crate) struct Reference {
    /// Where it is in the instruction's text.
    pub(crate) span: Range<usize>,
    /// Where a branch or a call goes; `None` for data.
    pub(crate) target: Option<u64>,
}

impl Disassembler {
    pub(crate) fn new(triple: &Triple) -> Result<Self> {
        let capstone = Capstone::new();
        let built = match triple.architecture {
            Architecture::X86_64 => (capstone.x86().mode(arch::x86::ArchMode::Mode64))
                .syntax(arch::x86::ArchSyntax::Att)
                .build()
                .map(Self::X64),
            Architecture::Aarch64(_) => {
                (capstone.arm64().mode(arch::arm64::ArchMode::Arm)).build().map(Self::Aarch64)
            }
            Architecture::Riscv64(_) => (capstone.riscv().mode(arch::riscv::ArchMode::RiscV64))
                .extra_mode([arch::riscv::ArchExtraMode::RiscVC].into_iter())
                .build()
                .map(Self::Riscv64),
            Architecture::S390x => {
                (capstone.sysz().mode(arch::sysz::ArchMode::Default)).build().map(Self::S390x)
            }
            _ if is_pulley(triple) => Ok(Self::Pulley),
            other => bail!("cannot disassemble {other}"),
        };
        built.map_err(|error| anyhow!("cannot disassemble {triple}: {error}"))
    }

    /// Decodes all of `code`. What is no known instruction comes out as `.byte`.
    pub(crate) fn decode<'a>(
        &'a self,
        mut code: &'a [u8],
        mut address: u64,
    ) -> impl Iterator<Item = Instruction> + 'a {
        std::iter::from_fn(move || {
            let first = *code.first()?;
            let (length, text) = self.decode_one(code, address).unwrap_or_else(|| {
                let bytes = &code[..self.length_of_unknown(first).min(code.len())];
                let bytes: Vec<_> = bytes.iter().map(|byte| format!("{byte:#04x}")).collect();
                (bytes.len(), format!(".byte {}", bytes.join(", ")))
            });
            let instruction = Instruction { address, length, text };
            code = &code[length..];
            address += length as u64;
            Some(instruction)
        })
    }

    fn decode_one(&self, code: &[u8], address: u64) -> Option<(usize, String)> {
        let (Self::X64(capstone)
        | Self::Aarch64(capstone)
        | Self::Riscv64(capstone)
        | Self::S390x(capstone)) = self
        else {
            return decode_pulley(code, address);
        };
        let decoded = capstone.disasm_count(code, address, 1).ok()?;
        let instruction = decoded.first()?;
        let text = format!("{} {}", instruction.mnemonic()?, instruction.op_str()?);
        Some((instruction.len(), text.trim_end().to_owned()))
    }

    /// The bytes that the address of every instruction is a multiple of.
    pub(crate) fn alignment(&self) -> u64 {
        self.length_of_unknown(0) as u64
    }

    /// Whether the instruction after this one can be the next to run.
    pub(crate) fn falls_through(&self, instruction: &Instruction) -> bool {
        let exits: &[&str] = match self {
            Self::X64(_) => &["jmp", "jmpq", "retq", "ud2"],
            Self::Aarch64(_) => &["b", "br", "ret", "retaa", "retab", "udf"],
            Self::Riscv64(_) => &["j", "jr", "ret", "c.j", "c.jr", "unimp", "c.unimp"],
            Self::S390x(_) => &["j", "jg", "br"],
            Self::Pulley => &["jump", "xjump", "br_table32", "ret", "trap"],
        };
        !exits.contains(&instruction.mnemonic()) && !instruction.text.starts_with("jalr zero,")
    }

    pub(crate) fn reference(&self, instruction: &Instruction) -> Option<Reference> {
        let (text, mnemonic) = (&instruction.text, instruction.mnemonic());
        let starts_with = |prefixes: &[&str]| prefixes.iter().any(|it| mnemonic.starts_with(it));
        let word_before = |end: usize| text[..end].rfind([' ', '*']).map(|start| start + 1..end);
        let last = word_before(text.len())?;
        let number = parse_number(&text[last.clone()]);
        let data = |span| Some(Reference { span, target: None });
        let branch = |span, origin: u64| {
            Some(Reference { span, target: Some(origin.wrapping_add_signed(number?)) })
        };
        match self {
            Self::X64(_) if text.contains("(%rip)") => data(word_before(text.find("(%rip)")?)?),
            Self::X64(_) if starts_with(&["j", "call"]) && !text.contains('*') => branch(last, 0),
            Self::Aarch64(_) if mnemonic == "ldr" && !text.contains('[') => data(last),
            Self::Aarch64(_)
                if ["b", "bl"].contains(&mnemonic)
                    || starts_with(&["b.", "cbz", "cbnz", "tbz", "tbnz"]) =>
            {
                branch(last, 0)
            }
            Self::Riscv64(_)
                if ["j", "c.j", "jal"].contains(&mnemonic)
                    || starts_with(&["beq", "bne", "blt", "bge", "bgt", "ble", "c.b"]) =>
            {
                branch(last, instruction.address)
            }
            Self::S390x(_)
                if starts_with(&["la", "lg", "ll", "lr"]) && mnemonic.ends_with("rl") =>
            {
                data(last)
            }
            Self::S390x(_) if starts_with(&["j", "bras"]) => branch(last, 0),
            Self::Pulley => {
                let (offset, _) = text.split_once("// target = ")?;
                let span = word_before(offset.trim_end().len())?.start..text.len();
                if mnemonic == "br_table32" { data(span) } else { branch(span, 0) }
            }
            _ => None,
        }
    }

    /// How far to skip to stay in step, given the first byte.
    fn length_of_unknown(&self, first: u8) -> usize {
        match self {
            Self::X64(_) | Self::Pulley => 1,
            Self::Aarch64(_) => 4,
            Self::Riscv64(_) if first & 3 == 3 => 4,
            Self::Riscv64(_) => 2,
            Self::S390x(_) => [2, 4, 4, 6][usize::from(first >> 6)],
        }
    }
}

/// Reads a number as the disassemblers write it, such as `9` or `#-0x10`.
pub(crate) fn parse_number(word: &str) -> Option<i64> {
    let word = word.trim_start_matches('#');
    let (sign, digits) = word.strip_prefix('-').map_or((1, word), |digits| (-1, digits));
    let magnitude = match digits.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16),
        None => digits.parse(),
    };
    Some((magnitude.ok()? as i64).wrapping_mul(sign))
}

fn decode_pulley(code: &[u8], address: u64) -> Option<(usize, String)> {
    use pulley_interpreter::decode::OpVisitor;

    let mut pulley = PulleyDisassembler::new(code);
    pulley.offsets(false).hexdump(false);
    pulley.start_offset(address as usize);
    Decoder::new().decode_one(&mut pulley).ok()?;
    // A `br_table` has a line for each of its targets.
    let text = pulley.disas().trim_end().replace('\n', ", ");
    Some((pulley.bytecode().position(), text))
}
