//! Compiles the functions of a CLIF file.
//!
//! The file's `set` lines always hold. So does the `target` line that matches
//! the chosen architecture; with none chosen, the host's line or else the first.

use anyhow::{Context as _, Result, anyhow, ensure};
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable, Flags};
use cranelift_codegen::{Context, ir, verify_function};
use cranelift_reader::{Details, IsaSpec, ParseOptions, parse_test};
use target_lexicon::Triple;

use crate::compiled::{Code, Compiled};
use crate::disassembly::Disassembler;
use crate::failure::catch_panic;
use crate::frame;
use crate::names::{self, FunctionName};
use crate::object_file::{ClifCode, symbol_name};
use crate::recorder::{self, Recorder};
use crate::target::{Target, is_pulley};

const ENTITY_KINDS: [&str; 8] = ["v", "block", "ss", "dss", "dt", "gv", "sig", "fn"];
const LAST_ENTITY: u64 = 20_000_000;

/// Functions that have passed Cranelift's verifier, and their target.
pub(crate) struct ClifFile {
    pub(crate) names: Vec<FunctionName>,
    functions: Vec<ir::Function>,
    pub(crate) isa: OwnedTargetIsa,
}

pub(crate) fn parse(name: &str, text: &str, target: &Target, check: bool) -> Result<ClifFile> {
    refuse_huge_numbers(name, text)?;
    let last_line = text.trim_end().lines().count().max(1);
    let file = catch_panic(|| parse_test(text, ParseOptions::default()))
        .with_context(|| format!("{name}: Cranelift cannot read it"))?
        .map_err(|error| {
            let line = error.location.line_number.clamp(1, last_line);
            anyhow!("{name}:{line}: {}", error.message)
        })?;
    ensure!(!file.functions.is_empty(), "{name}: it holds no function");
    let isa = choose_isa(&file.isa_spec, target, check).with_context(|| name.to_owned())?;

    let (mut names, mut functions) = (Vec::new(), Vec::new());
    for (index, (function, details)) in file.functions.into_iter().enumerate() {
        verify(&function, &details, &isa).map_err(|error| anyhow!("{name}:{error}"))?;
        let mut name = FunctionName::new(index, [symbol_name(&function.name)]);
        name.line = Some(details.location.line_number);
        names.push(name);
        functions.push(function);
    }
    Ok(ClifFile { names: names::tell_apart(names), functions, isa })
}

/// To be called before Cranelift's reader. That makes an entity for every number
/// below the one it meets, so a slip such as `v4000000000` would exhaust memory.
pub fn refuse_huge_numbers(name: &str, text: &str) -> Result<()> {
    for (number, line) in (1..).zip(text.lines()) {
        let code = line.split(';').next().unwrap_or_default();
        for word in code.split(|c: char| !c.is_ascii_alphanumeric() && !"%_".contains(c)) {
            let (kind, digits) =
                word.split_at(word.find(|c: char| c.is_ascii_digit()).unwrap_or(0));
            let is_huge = || digits.parse().is_ok_and(|n: u64| n > LAST_ENTITY);
            ensure!(
                !(ENTITY_KINDS.contains(&kind) && is_huge()),
                "{name}:{number}: `{word}` is numbered past the limit of {LAST_ENTITY}"
            );
        }
    }
    Ok(())
}

/// The error starts with its line number.
fn verify(function: &ir::Function, details: &Details, isa: &OwnedTargetIsa) -> Result<()> {
    let (location, cause) = match catch_panic(|| verify_function(function, &**isa)) {
        Ok(Ok(())) => return Ok(()),
        Ok(Err(errors)) => {
            let first = &errors.0[0];
            (details.map.location(first.location), first.message.clone())
        }
        Err(panic) => (None, format!("Cranelift cannot verify this function: {panic}")),
    };
    let line = location.unwrap_or(details.location).line_number;
    Err(anyhow!("{line}: {cause}"))
}

fn choose_isa(spec: &IsaSpec, target: &Target, check: bool) -> Result<OwnedTargetIsa> {
    let (mut isa, file_flags) = match spec {
        IsaSpec::None(flags) => (target.isa_builder()?, flags),
        IsaSpec::Some(listed) => {
            let wanted = target.triple();
            let matching = listed.iter().find(|isa| same_backend(isa.triple(), &wanted));
            let line = matching.or(listed.first()).context("it names no target")?;
            let mut isa = isa::Builder::from_target_isa(&**line);
            if target.named().is_some() {
                isa = target.isa_builder()?;
                for flag in matching.iter().flat_map(|line| line.isa_flags()) {
                    isa.set(flag.name, &flag.value_string())?;
                }
            }
            (isa, line.flags())
        }
    };
    // Again, for the file's line has set every flag, on or off.
    for feature in target.features() {
        isa.enable(feature)?;
    }

    let mut flags = settings::builder();
    for flag in file_flags.iter() {
        flags.set(flag.name, &flag.value_string())?;
    }
    // Callee-saves are counted from the unwind information.
    flags.enable("unwind_info")?;
    if check {
        flags.enable("regalloc_checker")?;
    }
    Ok(isa.finish(Flags::new(flags))?)
}

/// `riscv64` and `riscv64gc` are the same to Cranelift.
fn same_backend(a: &Triple, b: &Triple) -> bool {
    std::mem::discriminant(&a.architecture) == std::mem::discriminant(&b.architecture)
}

impl ClifFile {
    /// Drops every function but the one at `ordinal`.
    pub(crate) fn only(mut self, ordinal: usize) -> Self {
        self.names = vec![self.names.swap_remove(ordinal)];
        self.functions = vec![self.functions.swap_remove(ordinal)];
        self
    }

    pub(crate) fn compile(self, recorder: Recorder) -> Result<Compiled> {
        let isa = self.isa;
        let (mut compiled, functions) = recorder.record(self.names.clone(), || {
            let mut context = Context::new();
            let mut functions = Vec::new();
            for (function, name) in self.functions.into_iter().zip(&self.names) {
                recorder::announce_function();
                context.clear();
                context.func = function;
                let code = (context.compile(&*isa, &mut Default::default()).cloned())
                    .map_err(|error| anyhow!("{}: {}", name.place(), error.inner))?;
                functions.push((context.func.clone(), code));
            }
            Ok(functions)
        })?;

        let disassembler = Disassembler::new(isa.triple())?;
        for (ordinal, (_, code)) in functions.iter().enumerate() {
            // Pulley has no unwind information.
            let stats = if is_pulley(isa.triple()) {
                frame::measure(&disassembler, code.code_buffer())
            } else {
                frame::as_reported(code)
            };
            compiled.add(Some(ordinal), stats);
        }
        compiled.code = Code::Clif(ClifCode { isa, functions });
        Ok(compiled)
    }
}
