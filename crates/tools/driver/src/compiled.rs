//! The result of compiling a program.

use std::collections::{BTreeMap, HashMap};
use std::io::Write;

use anyhow::Result;
use regalloc2::Output;
use strata_capture::{Capture, Listing};
use target_lexicon::Triple;

use crate::cwasm::Symbol;
use crate::disassembly::Disassembler;
use crate::names::FunctionName;
use crate::object_file::ClifCode;
use crate::stats::Stats;

/// One of the program's own functions.
#[derive(Clone, Debug)]
pub struct CompiledFunction {
    /// See [`FunctionName::name`].
    pub name: String,
    /// See [`FunctionName::index`].
    pub index: usize,
    /// What its allocation costs.
    pub stats: Stats,
}

impl CompiledFunction {
    pub(crate) fn new(name: FunctionName, stats: Stats) -> Self {
        Self { name: name.name, index: name.index, stats }
    }
}

/// A compiled program.
pub struct Compiled {
    /// The program's own functions, in its order.
    pub functions: Vec<CompiledFunction>,
    /// The sum over those and the trampolines that Wasmtime adds.
    pub total: Stats,
    pub(crate) code: Code,
}

/// The code of a [`Compiled`]. Each list has one entry for each of its functions.
pub(crate) enum Code {
    Clif(ClifCode),
    Wasm {
        triple: Triple,
        artifact: Vec<u8>,
        bodies: Vec<Symbol>,
        /// In any number.
        trampolines: Vec<Symbol>,
    },
    Allocations(Vec<(Capture, Output)>),
}

/// One function's machine code, and the names of what it can refer to.
pub(crate) struct Body<'a> {
    pub(crate) address: u64,
    pub(crate) bytes: &'a [u8],
    /// The code that starts at each address.
    pub(crate) symbols: HashMap<u64, &'a str>,
    /// The symbol whose address is still to be filled in at each address.
    pub(crate) relocations: BTreeMap<u64, String>,
}

impl Compiled {
    pub(crate) fn new(functions: Vec<CompiledFunction>, trampolines: Stats) -> Self {
        let mut total = trampolines;
        for function in &functions {
            total += function.stats;
        }
        Self { functions, total, code: Code::Allocations(Vec::new()) }
    }

    /// Adds to the counts of the function at `ordinal`, or of the trampolines.
    pub(crate) fn add(&mut self, ordinal: Option<usize>, stats: Stats) {
        self.total += stats;
        if let Some(ordinal) = ordinal {
            self.functions[ordinal].stats += stats;
        }
    }

    /// The machine that the code is for. A capture names none.
    pub fn triple(&self) -> Option<&Triple> {
        match &self.code {
            Code::Clif(code) => Some(code.isa.triple()),
            Code::Wasm { triple, .. } => Some(triple),
            Code::Allocations(_) => None,
        }
    }

    /// The code as a file: Wasmtime's precompiled form of WebAssembly, an
    /// object file of CLIF, or the listing of captures.
    pub fn artifact(&self) -> Result<Vec<u8>> {
        match &self.code {
            Code::Clif(code) => code.object_file(),
            Code::Wasm { artifact, .. } => Ok(artifact.clone()),
            Code::Allocations(_) => {
                let mut listing = Vec::new();
                self.disassemble(None, &mut listing)?;
                Ok(listing)
            }
        }
    }

    /// Prints each function's machine code or, for a capture, its allocation. With `only`, just
    /// that of the function at this position.
    pub fn disassemble(&self, only: Option<usize>, out: &mut dyn Write) -> Result<()> {
        let disassembler = self.triple().map(Disassembler::new).transpose()?;
        for ordinal in only.map_or(0..self.functions.len(), |ordinal| ordinal..ordinal + 1) {
            writeln!(out, "{}:", self.functions[ordinal].name)?;
            if let Code::Allocations(allocations) = &self.code {
                let (capture, output) = &allocations[ordinal];
                write!(out, "{}", Listing::new(capture, output))?;
            }
            let (address, bytes) = self.bytes(ordinal);
            for instruction in disassembler.iter().flat_map(|it| it.decode(bytes, address)) {
                writeln!(out, "{:8x}:  {}", instruction.address, instruction.text)?;
            }
            writeln!(out)?;
        }
        Ok(())
    }

    fn bytes(&self, ordinal: usize) -> (u64, &[u8]) {
        match &self.code {
            Code::Clif(code) => (0, code.functions[ordinal].1.code_buffer()),
            Code::Wasm { artifact, bodies, .. } => {
                (bodies[ordinal].address, &artifact[bodies[ordinal].bytes.clone()])
            }
            Code::Allocations(_) => (0, &[]),
        }
    }

    pub(crate) fn body(&self, ordinal: usize) -> Body<'_> {
        let (address, bytes) = self.bytes(ordinal);
        let mut body =
            Body { address, bytes, symbols: HashMap::new(), relocations: BTreeMap::new() };
        match &self.code {
            Code::Clif(code) => body.relocations = code.relocations(ordinal),
            Code::Wasm { bodies, trampolines, .. } => {
                let own = bodies.iter().zip(&self.functions);
                body.symbols.extend(own.map(|(it, function)| (it.address, &*function.name)));
                body.symbols.extend(trampolines.iter().map(|it| (it.address, &*it.name)));
            }
            Code::Allocations(_) => {}
        }
        body
    }
}
