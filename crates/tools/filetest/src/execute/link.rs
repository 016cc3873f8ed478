//! A static linker for Cranelift's output.
//!
//! An image holds the symbols that its entry point reaches, in the order in which
//! they are met, so a function that no test calls may name what does not exist.

use std::collections::HashMap;

use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::ir::{Endianness, Function};
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::{CompiledCode, FinalizedRelocTarget};

use super::error::Error;
use crate::compile::compile;

/// The strictest alignment that a symbol may ask for, and that of an image.
pub(super) const PAGE: usize = 4096;

/// A run of code or data.
#[derive(Clone, Default)]
pub(super) struct Symbol {
    pub bytes: Vec<u8>,
    pub alignment: usize,
    pub relocations: Vec<Relocation>,
}

#[derive(Clone)]
pub(super) struct Relocation {
    pub offset: usize,
    pub kind: Reloc,
    pub target: String,
    pub addend: i64,
}

impl Symbol {
    pub fn from_bytes(bytes: Vec<u8>) -> Self {
        Self { bytes, alignment: 16, relocations: Vec::new() }
    }

    /// The machine code of `function`, which will be linked under `name`.
    pub fn from_code(name: &str, function: &Function, code: &CompiledCode) -> Self {
        let relocations = code.buffer.relocs().iter().map(|relocation| {
            let (target, offset) = match &relocation.target {
                FinalizedRelocTarget::ExternalName(other) => {
                    (other.display(Some(&function.params)).to_string(), 0)
                }
                FinalizedRelocTarget::Func(offset) => (name.to_owned(), i64::from(*offset)),
            };
            Relocation {
                offset: relocation.offset as usize,
                kind: relocation.kind,
                target,
                addend: relocation.addend + offset,
            }
        });
        Self {
            bytes: code.code_buffer().to_vec(),
            alignment: (code.buffer.alignment as usize).max(16),
            relocations: relocations.collect(),
        }
    }

    pub fn push_word(&mut self, word: u64, endianness: Endianness) {
        self.bytes.extend(word_bytes(word, endianness));
    }

    pub fn push_address(&mut self, target: &str, addend: u32) {
        self.relocations.push(Relocation {
            offset: self.bytes.len(),
            kind: Reloc::Abs8,
            target: target.to_owned(),
            addend: addend.into(),
        });
        self.bytes.extend([0; 8]);
    }
}

/// Symbols laid out from offset 0, the entry point, but not yet given an address.
pub(super) struct Image {
    bytes: Vec<u8>,
    /// Offsets are from the start of the image.
    relocations: Vec<Relocation>,
    offsets: HashMap<String, usize>,
    pub endianness: Endianness,
}

impl Image {
    /// Lays out `entry` and whatever it reaches, asking `define` once for each name.
    pub fn link(
        entry: Symbol,
        endianness: Endianness,
        mut define: impl FnMut(&str) -> Result<Symbol, Error>,
    ) -> Result<Self, Error> {
        let mut image = Self {
            bytes: entry.bytes,
            relocations: entry.relocations,
            offsets: HashMap::new(),
            endianness,
        };
        let mut next = 0;
        while let Some(Relocation { target, .. }) = image.relocations.get(next) {
            next += 1;
            if image.offsets.contains_key(target) {
                continue;
            }
            let symbol = define(target)?;
            let start = image.bytes.len().next_multiple_of(symbol.alignment);
            image.offsets.insert(target.clone(), start);
            image.bytes.resize(start, 0);
            image.bytes.extend(symbol.bytes);
            for mut relocation in symbol.relocations {
                relocation.offset += start;
                image.relocations.push(relocation);
            }
        }
        Ok(image)
    }

    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    /// The image as it must be when loaded at `base`.
    pub fn relocate(&self, base: u64) -> Result<Vec<u8>, Error> {
        let mut bytes = self.bytes.clone();
        let mut previous_distance = 0;
        for relocation in &self.relocations {
            let place = base as i64 + relocation.offset as i64;
            let target = base as i64 + self.offsets[&relocation.target] as i64 + relocation.addend;
            let distance = target - place;
            let field = &mut bytes[relocation.offset..];
            match relocation.kind {
                Reloc::Abs8 => {
                    field[..8].copy_from_slice(&word_bytes(target as u64, self.endianness));
                }
                Reloc::X86PCRel4
                | Reloc::X86CallPCRel4
                | Reloc::X86CallPLTRel4
                | Reloc::PulleyPcRel => add(field, narrow(distance, 32)?),
                Reloc::Arm64Call => add(field, narrow(distance >> 2, 26)?),
                Reloc::Aarch64AdrPrelPgHi21 => {
                    let pages = narrow((target >> 12) - (place >> 12), 21)?;
                    add(field, (pages & 3) << 29 | (pages >> 2) << 5);
                }
                Reloc::Aarch64AddAbsLo12Nc => add(field, (target as u32 & 0xfff) << 10),
                Reloc::RiscvCallPlt => {
                    add(field, riscv_upper(distance)?);
                    add(&mut field[4..], (distance as u32) << 20);
                }
                Reloc::RiscvPCRelHi20 => add(field, riscv_upper(distance)?),
                // The second half of a pair: it points at the first, not at the symbol.
                Reloc::RiscvPCRelLo12I => add(field, (previous_distance as u32) << 20),
                Reloc::S390xPCRel32Dbl | Reloc::S390xPLTRel32Dbl => {
                    field[..4].copy_from_slice(&narrow(distance >> 1, 32)?.to_be_bytes());
                }
                kind => {
                    return Err(Error::Unavailable(format!(
                        "the {kind:?} relocation of {} needs a dynamic linker",
                        relocation.target
                    )));
                }
            }
            previous_distance = distance;
        }
        Ok(bytes)
    }
}

fn word_bytes(word: u64, endianness: Endianness) -> [u8; 8] {
    match endianness {
        Endianness::Little => word.to_le_bytes(),
        Endianness::Big => word.to_be_bytes(),
    }
}

/// Adds `value` to the little-endian 32-bit word at the start of `field`.
fn add(field: &mut [u8], value: u32) {
    let word = field.first_chunk_mut().expect("a field lies in its symbol");
    *word = u32::from_le_bytes(*word).wrapping_add(value).to_le_bytes();
}

/// `value` as a two's complement field of `bits` bits.
fn narrow(value: i64, bits: u32) -> Result<u32, Error> {
    match value >> (bits - 1) {
        0 | -1 => Ok(value as u32 & u32::MAX >> (32 - bits)),
        _ => Err(Error::Failed("a reference is out of range".to_owned())),
    }
}

/// The immediate of an `auipc`, rounded so that a signed 12-bit offset reaches `distance`.
fn riscv_upper(distance: i64) -> Result<u32, Error> {
    Ok(narrow((distance + 0x800) >> 12, 20)? << 12)
}

pub(super) fn compile_symbol(
    name: &str,
    function: &Function,
    isa: &dyn TargetIsa,
) -> Result<Symbol, Error> {
    let compiled =
        compile(function, isa, false).map_err(|error| Error::Failed(format!("{name}: {error}")))?;
    Ok(Symbol::from_code(name, function, &compiled.code))
}
