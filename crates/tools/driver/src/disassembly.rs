//! Machine code as text, through Capstone or Pulley's own decoder.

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
pub(crate) struct Instruction {
    pub(crate) address: u64,
    pub(crate) text: String,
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
            let instruction = Instruction { address, text };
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
