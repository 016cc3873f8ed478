//! Compiles WebAssembly modules and components with Wasmtime.
//!
//! Wasmtime's precompiled form is an ELF file with a symbol for each function and
//! trampoline. The symbols give the bodies, and each body its sizes.

mod names;
mod wasi;

use anyhow::{Context, Result, ensure};
use object::read::elf::ElfFile64;
use object::{Endianness, Object, ObjectSection, ObjectSymbol, SymbolKind};
use wasmtime::{Config, Engine};

use crate::compiled::Code;
use crate::disassembly::Disassembler;
use crate::recorder::Recorder;
use crate::{Compiled, Target, frame};

pub(crate) use names::names;
pub use wasi::Trapped;
pub(crate) use wasi::run;

/// The stack that a program gets: what a native one would, not Wasmtime's 512 KiB.
const GUEST_STACK_BYTES: usize = 8 << 20;

#[derive(PartialEq, Eq)]
pub(crate) enum Threads {
    One,
    All,
}

/// Compiles as Wasmtime does by default, so that a stock engine loads the result.
pub(crate) fn engine(target: &Target, check: bool, threads: Threads) -> Result<Engine> {
    let mut config = Config::new();
    config
        .parallel_compilation(threads == Threads::All)
        .max_wasm_stack(GUEST_STACK_BYTES)
        .async_stack_size(2 * GUEST_STACK_BYTES)
        .shared_memory(true);
    if let Some(triple) = target.named() {
        config.target(&triple.to_string())?;
    }
    let features = target.features().iter().map(String::as_str);
    for flag in features.chain(check.then_some("regalloc_checker")) {
        // SAFETY: the checker changes no code, and Wasmtime refuses to load
        // code that needs a feature which this processor lacks.
        unsafe { config.cranelift_flag_enable(flag) };
    }
    Ok(Engine::new(&config)?)
}

pub(crate) fn compile(
    binary: &[u8],
    engine: &Engine,
    target: &Target,
    recorder: Recorder,
) -> Result<Compiled> {
    let (mut compiled, artifact) = recorder.record(names(binary)?, || {
        Ok(if wasmparser::Parser::is_component(binary) {
            engine.precompile_component(binary)?
        } else {
            engine.precompile_module(binary)?
        })
    })?;

    let triple = target.triple();
    let disassembler = Disassembler::new(&triple)?;
    let file = ElfFile64::<Endianness>::parse(&*artifact)?;
    let (text_start, _) = (file.section_by_name(".text"))
        .and_then(|text| text.file_range())
        .context("Wasmtime's output has no code")?;
    let mut bodies = Vec::new();
    // The symbols of the program's functions come in its order, before those of adapters.
    for symbol in file.symbols().filter(|it| it.kind() == SymbolKind::Text) {
        let start = (text_start + symbol.address()) as usize;
        let bytes = start..start + symbol.size() as usize;
        let stats = frame::measure(&disassembler, &artifact[bytes.clone()]);
        if is_function(symbol.name()?) && bodies.len() < compiled.functions.len() {
            compiled.add(Some(bodies.len()), stats);
            bodies.push((symbol.address(), bytes));
        } else {
            compiled.add(None, stats);
        }
    }
    ensure!(
        bodies.len() == compiled.functions.len(),
        "Wasmtime's output lacks a symbol for some function"
    );
    compiled.code = Code::Wasm { triple, artifact, bodies };
    Ok(compiled)
}

/// Whether `symbol` is like `wasm[0]::function[3]::name`, and so no trampoline.
fn is_function(symbol: &str) -> bool {
    let mut parts = symbol.split("::");
    parts.next().is_some_and(|part| part.starts_with("wasm["))
        && parts.next().is_some_and(|it| it.starts_with("function["))
}
