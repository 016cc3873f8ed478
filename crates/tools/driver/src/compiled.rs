//! The result of compiling a program.

use std::io::Write;
use std::ops::Range;

use anyhow::Result;
use regalloc2::Output;
use strata_capture::{Capture, Listing};
use target_lexicon::Triple;

use crate::Stats;
use crate::disassembly::Disassembler;
use crate::object_file::ClifCode;

/// How users refer to a function.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FunctionName {
    /// Its name in the source, else a name that it is exported as, else `function[INDEX]`.
    pub name: String,
    /// Its index in a WebAssembly module, where imports count too; otherwise
    /// its position in the file, from 0.
    pub index: usize,
    /// The other names that it is exported as.
    pub(crate) aliases: Vec<String>,
    /// Where it starts in the text, if known.
    pub(crate) line: Option<usize>,
}

impl FunctionName {
    /// Takes the first of `names` that is not empty.
    pub(crate) fn new(index: usize, names: impl IntoIterator<Item = String>) -> Self {
        let mut names = names.into_iter().filter(|name| !name.is_empty());
        let name = names.next();
        Self {
            name: name.map_or_else(|| format!("function[{index}]"), |name| printable(&name)),
            index,
            aliases: names.collect(),
            line: None,
        }
    }

    /// Whether `wanted` is one of its names, with or without the sigil of CLIF or WAT.
    pub(crate) fn answers_to(&self, wanted: &str) -> bool {
        let bare = wanted.strip_prefix(['%', '$']).unwrap_or(wanted);
        let mut names = self.aliases.iter().chain([&self.name]);
        names.any(|name| name == wanted || name == bare)
    }

    pub(crate) fn place(&self) -> String {
        match self.line {
            Some(line) => format!("in function `{}` on line {line}", self.name),
            None => format!("in function `{}`", self.name),
        }
    }
}

/// Spells out control characters, which a terminal would act on.
fn printable(name: &str) -> String {
    let mut text = String::with_capacity(name.len());
    for character in name.chars() {
        if character.is_control() {
            text.extend(character.escape_default());
        } else {
            text.push(character);
        }
    }
    text
}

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
        /// Each function's address, and its bytes in the artifact.
        bodies: Vec<(u64, Range<usize>)>,
    },
    Allocations(Vec<(Capture, Output)>),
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
                self.disassemble(&mut listing)?;
                Ok(listing)
            }
        }
    }

    /// Prints each function's machine code or, for a capture, its allocation.
    pub fn disassemble(&self, out: &mut dyn Write) -> Result<()> {
        let disassembler = self.triple().map(Disassembler::new).transpose()?;
        for (ordinal, function) in self.functions.iter().enumerate() {
            writeln!(out, "{}:", function.name)?;
            let (address, bytes) = match &self.code {
                Code::Clif(code) => (0, code.functions[ordinal].1.code_buffer()),
                Code::Wasm { artifact, bodies, .. } => {
                    (bodies[ordinal].0, &artifact[bodies[ordinal].1.clone()])
                }
                Code::Allocations(allocations) => {
                    let (capture, output) = &allocations[ordinal];
                    writeln!(out, "{}", Listing::new(capture, output))?;
                    continue;
                }
            };
            for instruction in disassembler.iter().flat_map(|it| it.decode(bytes, address)) {
                writeln!(out, "{:8x}:  {}", instruction.address, instruction.text)?;
            }
            writeln!(out)?;
        }
        Ok(())
    }
}
