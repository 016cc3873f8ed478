//! Links compiled CLIF functions into an object file.

use std::collections::{BTreeMap, HashSet};

use anyhow::{Context, Result};
use cranelift_codegen::ir::{self, ExternalName};
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::Configurable;
use cranelift_codegen::{CompiledCode, FinalizedMachReloc, FinalizedRelocTarget};
use cranelift_module::{FuncId, Linkage, Module, ModuleReloc, default_libcall_names};
use cranelift_object::{ObjectBuilder, ObjectModule};
use target_lexicon::BinaryFormat;

use crate::failure::catch_panic;
use crate::target::is_pulley;

pub(crate) struct ClifCode {
    pub(crate) isa: OwnedTargetIsa,
    pub(crate) functions: Vec<(ir::Function, CompiledCode)>,
}

/// `%name` without its sigil.
pub(crate) fn symbol_name(name: &dyn ToString) -> String {
    name.to_string().trim_start_matches('%').to_owned()
}

impl ClifCode {
    /// The symbol that each relocation of the function at `ordinal` names, by offset.
    pub(crate) fn relocations(&self, ordinal: usize) -> BTreeMap<u64, String> {
        let (function, code) = &self.functions[ordinal];
        let named = code.buffer.relocs().iter().filter_map(|relocation| {
            let FinalizedRelocTarget::ExternalName(symbol) = &relocation.target else {
                return None;
            };
            Some((relocation.offset.into(), symbol_name(&symbol.display(Some(&function.params)))))
        });
        named.collect()
    }

    pub(crate) fn object_file(&self) -> Result<Vec<u8>> {
        if is_pulley(self.isa.triple()) {
            // No object format or linker knows Pulley: this is the bare bytecode.
            let bodies = self.functions.iter().map(|(_, code)| code.code_buffer());
            return Ok(bodies.collect::<Vec<_>>().concat());
        }
        catch_panic(|| self.link()).flatten().context("cannot make an object file")
    }

    fn link(&self) -> Result<Vec<u8>> {
        let builder =
            ObjectBuilder::new(self.isa_with_format()?, "strata", default_libcall_names());
        let mut module = ObjectModule::new(builder?);
        let mut defined = HashSet::new();
        for (ordinal, (function, code)) in self.functions.iter().enumerate() {
            // CLIF lets functions share a name. Calls go to the first.
            let mut name = symbol_name(&function.name);
            if !defined.insert(name.clone()) {
                name = format!("{name}.{ordinal}");
            }
            let id = declare(&mut module, &name, Linkage::Export)?;
            let relocations = (code.buffer.relocs().iter())
                .map(|relocation| translate(relocation, function, id, &mut module))
                .collect::<Result<Vec<_>>>()?;
            let alignment = code.buffer.alignment.into();
            module.define_function_bytes(id, alignment, code.code_buffer(), &relocations)?;
        }
        Ok(module.finish().emit()?)
    }

    /// A line such as `target x86_64` names no object format; that means ELF.
    fn isa_with_format(&self) -> Result<OwnedTargetIsa> {
        let mut triple = self.isa.triple().clone();
        if triple.binary_format == BinaryFormat::Unknown {
            triple.binary_format = BinaryFormat::Elf;
        }
        let mut builder = isa::lookup(triple)?;
        for flag in self.isa.isa_flags() {
            builder.set(flag.name, &flag.value_string())?;
        }
        Ok(builder.finish(self.isa.flags().clone())?)
    }
}

/// An object file has no signatures, so one does for every symbol.
fn declare(module: &mut ObjectModule, name: &str, linkage: Linkage) -> Result<FuncId> {
    let signature = module.make_signature();
    Ok(module.declare_function(name, linkage, &signature)?)
}

fn translate(
    relocation: &FinalizedMachReloc,
    function: &ir::Function,
    id: FuncId,
    module: &mut ObjectModule,
) -> Result<ModuleReloc> {
    let FinalizedRelocTarget::ExternalName(
        symbol @ (ExternalName::TestCase(_) | ExternalName::User(_)),
    ) = &relocation.target
    else {
        return Ok(ModuleReloc::from_mach_reloc(relocation, function, id));
    };
    let name = symbol_name(&symbol.display(Some(&function.params)));
    Ok(ModuleReloc {
        offset: relocation.offset,
        kind: relocation.kind,
        name: declare(module, &name, Linkage::Import)?.into(),
        addend: relocation.addend,
    })
}
