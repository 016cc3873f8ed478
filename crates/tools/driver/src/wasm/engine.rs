//! How Wasmtime is set up.

use anyhow::Result;
use wasmtime::{Config, Engine};

use crate::target::Target;

/// The stack that a program gets: what a native one would, not Wasmtime's 512 KiB.
pub(crate) const GUEST_STACK_BYTES: usize = 8 << 20;

#[derive(PartialEq, Eq)]
pub(crate) enum Threads {
    One,
    All,
}

/// Compiles as Wasmtime does by default, so that a stock engine loads the result.
pub(crate) fn new(target: &Target, check: bool, threads: Threads) -> Result<Engine> {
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
