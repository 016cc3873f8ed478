//! Names the functions of a WebAssembly binary, from its name section and exports.

use std::collections::HashMap;

use anyhow::{Context, Result};
use wasmparser::{Encoding, ExternalKind, KnownCustom, Name, Parser, Payload, TypeRef};

use crate::names::{FunctionName, tell_apart};

/// The functions that `binary` defines, in order. A component's are numbered
/// from 0 through all its modules.
pub(crate) fn names(binary: &[u8]) -> Result<Vec<FunctionName>> {
    let mut names = Vec::new();
    let mut module = ModuleNames::default();
    for payload in Parser::new(0).parse_all(binary) {
        let payload = payload.context("invalid WebAssembly")?;
        if let Payload::End(_) = payload {
            let first = if Parser::is_component(binary) { names.len() } else { module.imported };
            names.extend(std::mem::take(&mut module).finish(first));
        } else {
            module.read(payload).context("invalid WebAssembly")?;
        }
    }
    Ok(tell_apart(names))
}

#[derive(Default)]
struct ModuleNames {
    imported: usize,
    defined: usize,
    /// By function index, best name first.
    names: HashMap<usize, Vec<String>>,
}

impl ModuleNames {
    fn read(&mut self, payload: Payload<'_>) -> wasmparser::Result<()> {
        match payload {
            Payload::Version { encoding: Encoding::Module, .. } => *self = Self::default(),
            Payload::ImportSection(imports) => {
                for import in imports.into_imports() {
                    let is_function =
                        matches!(import?.ty, TypeRef::Func(_) | TypeRef::FuncExact(_));
                    self.imported += usize::from(is_function);
                }
            }
            Payload::CodeSectionEntry(_) => self.defined += 1,
            Payload::ExportSection(exports) => {
                for export in exports {
                    let export = export?;
                    if export.kind == ExternalKind::Func {
                        self.names_of(export.index).push(export.name.to_owned());
                    }
                }
            }
            // A broken name section does not make a module invalid.
            Payload::CustomSection(section) => {
                if let KnownCustom::Name(subsections) = section.as_known() {
                    for subsection in subsections.map_while(Result::ok) {
                        let Name::Function(namings) = subsection else {
                            continue;
                        };
                        for naming in namings.into_iter().map_while(Result::ok) {
                            self.names_of(naming.index).insert(0, naming.name.to_owned());
                        }
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn names_of(&mut self, index: u32) -> &mut Vec<String> {
        self.names.entry(index as usize).or_default()
    }

    fn finish(mut self, first_index: usize) -> impl Iterator<Item = FunctionName> {
        (0..self.defined).map(move |ordinal| {
            let names = self.names.remove(&(self.imported + ordinal));
            FunctionName::new(first_index + ordinal, names.unwrap_or_default())
        })
    }
}
