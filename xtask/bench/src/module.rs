//! A corpus module's WebAssembly, whole or with only some of its functions.

use std::collections::BTreeSet;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};

use anyhow::{Context, Result, ensure};
use strata_driver::Input;
use strata_replay::corpus::{self, Entry, Set};
use wasm_encoder::{CodeSection, RawSection};
use wasmparser::{Parser, Payload, TypeRef};

use crate::cache;
use crate::guest::Workloads;

/// A function body with no locals that traps at once.
const STUB: [u8; 3] = [0x00, 0x00, 0x0b];
/// The bytes of code in a sample: about 50,000 instructions, or 300,000 for a large module.
const SAMPLE_BYTES: usize = 200_000;
const LARGE_SAMPLE_BYTES: usize = 1_200_000;

/// Some functions of a module, by index.
pub type Functions = BTreeSet<usize>;

pub struct Module {
    pub name: String,
    pub binary: Vec<u8>,
    /// How many functions are imported, and so the index of the first with a body.
    imported: usize,
    /// The size in bytes and the index of each body, largest first.
    bodies: Vec<(usize, usize)>,
    sample_bytes: usize,
}

impl Module {
    /// Reads the module of `entry`, and forgets what was derived from any other version of it.
    pub fn open(entry: &Entry) -> Result<Module> {
        ensure!(!Set::RECORDED.contains(&entry.set), "only strata-replay reads {}", entry.name);
        let shape = strata_shapes::PROGRAMS.iter().find(|shape| shape.name == entry.name);
        let binary = match shape {
            Some(shape) => wat::parse_str(shape.wat(shape.usual_size))?,
            None => fs::read(entry.folder.join("module.wasm"))
                .with_context(|| format!("cannot read {}; run `cargo xtask corpus`", entry.name))?,
        };
        refresh_derived(entry, &binary)?;
        let sample_bytes = if entry.set == Set::Large { LARGE_SAMPLE_BYTES } else { SAMPLE_BYTES };
        Ok(Module { sample_bytes, ..Module::new(&entry.name, binary)? })
    }

    pub fn new(name: &str, binary: Vec<u8>) -> Result<Module> {
        let (mut imported, mut bodies) = (0, Vec::new());
        for payload in Parser::new(0).parse_all(&binary) {
            match payload? {
                Payload::ImportSection(section) => {
                    for import in section.into_imports() {
                        imported += usize::from(matches!(import?.ty, TypeRef::Func(_)));
                    }
                }
                Payload::CodeSectionEntry(body) => {
                    bodies.push((body.as_bytes().len(), imported + bodies.len()));
                }
                _ => {}
            }
        }
        bodies.sort_by(|a, b| b.cmp(a));
        Ok(Module { name: name.to_owned(), binary, imported, bodies, sample_bytes: SAMPLE_BYTES })
    }

    pub fn all(&self) -> Functions {
        self.bodies.iter().map(|&(_, index)| index).collect()
    }

    pub fn largest(&self) -> Functions {
        self.bodies.iter().take(1).map(|&(_, index)| index).collect()
    }

    /// Every so many functions in order of size, which keeps the mix of sizes.
    pub fn sample(&self) -> Functions {
        let bytes: usize = self.bodies.iter().map(|&(size, _)| size).sum();
        let step = bytes.div_ceil(self.sample_bytes).max(1);
        self.bodies.iter().skip(step / 2).step_by(step).map(|&(_, index)| index).collect()
    }

    /// The module with a stub for every function but `kept`, which compile as they would in
    /// the whole.
    pub fn only(&self, kept: &Functions) -> Result<Input> {
        let mut module = wasm_encoder::Module::new();
        let mut code = CodeSection::new();
        for payload in Parser::new(0).parse_all(&self.binary) {
            match payload? {
                Payload::CodeSectionStart { .. } => {}
                Payload::CodeSectionEntry(body) => {
                    let is_kept = kept.contains(&(self.imported + code.len() as usize));
                    code.raw(if is_kept { body.as_bytes() } else { &STUB });
                    if code.len() as usize == self.bodies.len() {
                        module.section(&code);
                    }
                }
                other => {
                    if let Some((id, range)) = other.as_section() {
                        module.section(&RawSection { id, data: &self.binary[range] });
                    }
                }
            }
        }
        Input::from_bytes(&self.name, module.finish())
    }
}

/// Empties the derived folder unless it came from this module, workload and compiler.
fn refresh_derived(entry: &Entry, binary: &[u8]) -> Result<()> {
    let mut hasher = DefaultHasher::new();
    binary.hash(&mut hasher);
    Workloads::of(entry)?.counted.hash(&mut hasher);
    let lock = fs::read_to_string(corpus::workspace().join("Cargo.lock"))?;
    for name in ["cranelift-codegen", "regalloc2", "wasmtime"] {
        let heading = format!("name = \"{name}\"\n");
        let versions = lock.split(&heading).skip(1).map(|rest| rest.lines().next());
        versions.for_each(|version| version.hash(&mut hasher));
    }
    cache::refresh(&entry.derived(), hasher.finish())
}
