//! How the bench sets up Cranelift and Wasmtime.

use anyhow::Result;
use strata_cranelift::{Allocator, Options};
use strata_driver::Compiler;
use strata_replay::contender::Contender;
use strata_replay::target::Target;
use wasmtime::{Config, Engine};

/// The newest processor that Valgrind knows well.
const PROCESSOR: &str = "haswell";
/// Single-pass's frames overflow Wasmtime's default.
pub const GUEST_STACK: usize = 8 << 20;

pub fn options(contender: Contender) -> Options {
    match (contender.effort(), contender) {
        (Some(effort), _) => Options::new().effort(effort),
        (None, Contender::SinglePass) => Options::new().allocator(Allocator::SinglePass),
        (None, _) => Options::new().allocator(Allocator::Backtracking),
    }
}

/// A compiler that works on one thread and measures each function.
pub fn compiler(target: Target, contender: Contender) -> Result<Compiler> {
    compiler_with(target, options(contender))
}

pub fn compiler_with(target: Target, options: Options) -> Result<Compiler> {
    let named: strata_driver::Target = target.name().parse()?;
    let tuned = if target == Target::X86_64 { named.with_feature(PROCESSOR) } else { named };
    Ok(Compiler::new(tuned, options))
}

/// An engine for code that is run. Naming the target keeps out the host's own extensions.
pub fn runtime(parallel: bool) -> Result<Engine> {
    let mut config = Config::new();
    config.target("x86_64-unknown-linux-gnu")?;
    config.parallel_compilation(parallel);
    config.max_wasm_stack(GUEST_STACK).async_stack_size(2 * GUEST_STACK);
    // SAFETY: Wasmtime refuses to load code that this processor cannot run.
    unsafe { config.cranelift_flag_enable(PROCESSOR) };
    Ok(Engine::new(&config)?)
}

/// Compiles `binary` for running, on all cores.
pub fn precompile(binary: &[u8], contender: Contender) -> Result<Vec<u8>> {
    strata_cranelift::configure(options(contender));
    Ok(runtime(true)?.precompile_module(binary)?)
}

/// Loads what an engine from [`runtime`] compiled.
pub fn load(artifact: &[u8]) -> Result<wasmtime::Module> {
    // SAFETY: the bench loads only artifacts that it made.
    Ok(unsafe { wasmtime::Module::deserialize(&runtime(false)?, artifact)? })
}
