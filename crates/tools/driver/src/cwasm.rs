//! Reads Wasmtime's precompiled form: an ELF file with a symbol for each function and trampoline.

use std::ops::Range;

use anyhow::{Context, Result};
use object::read::elf::ElfFile64;
use object::{Endianness, Object, ObjectSection, ObjectSymbol, SymbolKind};

/// A function or a trampoline.
#[derive(Clone)]
pub(crate) struct Symbol {
    pub(crate) name: String,
    pub(crate) address: u64,
    /// Where its code is in the file.
    pub(crate) bytes: Range<usize>,
}

impl Symbol {
    /// Whether the name is like `wasm[0]::function[3]::name`, and so no trampoline's.
    pub(crate) fn is_function(&self) -> bool {
        let mut parts = self.name.split("::");
        parts.next().is_some_and(|part| part.starts_with("wasm["))
            && parts.next().is_some_and(|it| it.starts_with("function["))
    }
}

/// Where all the code is in the file.
pub(crate) fn text(artifact: &[u8]) -> Result<Range<usize>> {
    let file = ElfFile64::<Endianness>::parse(artifact)?;
    let (start, length) = (file.section_by_name(".text"))
        .and_then(|text| text.file_range())
        .context("Wasmtime's output has no code")?;
    Ok(start as usize..(start + length) as usize)
}

/// Those of the program's functions come in its order, before those of adapters.
pub(crate) fn symbols(artifact: &[u8]) -> Result<Vec<Symbol>> {
    let (file, text) = (ElfFile64::<Endianness>::parse(artifact)?, text(artifact)?);
    let code = file.symbols().filter(|symbol| symbol.kind() == SymbolKind::Text);
    code.map(|symbol| {
        let start = text.start + symbol.address() as usize;
        let bytes = start..start + symbol.size() as usize;
        Ok(Symbol { name: symbol.name()?.to_owned(), address: symbol.address(), bytes })
    })
    .collect()
}
