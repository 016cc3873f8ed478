//! regalloc2 with Strata inside, for programs that never call it.
//!
//! `cargo strata` gives this crate regalloc2's name. It is the facade, and turns Strata on
//! as the process starts. It is a crate apart because it links the allocator, so a change
//! to that rebuilds Cranelift; and because the facade promises to behave as stock.

#![deny(unsafe_code)]

mod process;

pub use regalloc2::*;
use strata_cranelift::always_on;

/// Allocates one function with fresh buffers.
pub fn run<F: Function>(
    func: &F,
    env: &MachineEnv,
    options: &RegallocOptions,
) -> Result<Output, RegAllocError> {
    before_function(options);
    regalloc2::run(func, env, options)
}

/// Allocates one function into `ctx.output`, reusing the buffers of `ctx`.
pub fn run_with_ctx<'a, F: Function>(
    func: &F,
    env: &MachineEnv,
    options: &RegallocOptions,
    ctx: &'a mut Ctx,
) -> Result<&'a Output, RegAllocError> {
    before_function(options);
    regalloc2::run_with_ctx(func, env, options, ctx)
}

fn before_function(options: &RegallocOptions) {
    process::start();
    if always_on::wants_stats() {
        always_on::count(options.algorithm);
    }
}

/// What `cargo strata` makes Wasmtime's cache call.
#[doc(hidden)]
pub mod cache {
    pub use strata_cranelift::always_on::is_watched;

    /// Stands for the allocator and its options in a cache's key.
    pub fn key() -> String {
        crate::process::start();
        strata_cranelift::always_on::cache_key()
    }
}
