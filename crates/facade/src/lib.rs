//! regalloc2, with a plug-in point.
//!
//! Cranelift reaches its allocator through one call, [`run_with_ctx`]. This
//! crate takes regalloc2's name through Cargo's `[patch]`, re-exports the real
//! crate, and replaces only that call and its [`Ctx`]. Until a plug-in is
//! installed, every call goes straight to the real crate.
//!
//! The plug-in is registered at run time, so that a change to it does not
//! rebuild Cranelift.

#![no_std]
#![forbid(unsafe_code)]

#[cfg(feature = "std")]
extern crate std;

#[cfg(feature = "std")]
#[doc(hidden)]
pub mod plugin;

pub use upstream::*;

/// Buffers that are reused from one function to the next.
#[derive(Default)]
pub struct Ctx {
    /// The result of the last run.
    pub output: Output,
    stock: upstream::Ctx,
    #[cfg(feature = "std")]
    plugin: plugin::State,
}

/// Allocates one function with fresh buffers.
pub fn run<F: Function>(
    func: &F,
    env: &MachineEnv,
    options: &RegallocOptions,
) -> Result<Output, RegAllocError> {
    let mut ctx = Ctx::default();
    run_with_ctx(func, env, options, &mut ctx)?;
    Ok(ctx.output)
}

/// Allocates one function into `ctx.output`, reusing the buffers of `ctx`.
pub fn run_with_ctx<'a, F: Function>(
    func: &F,
    env: &MachineEnv,
    options: &RegallocOptions,
    ctx: &'a mut Ctx,
) -> Result<&'a Output, RegAllocError> {
    let mut stock = |options: &RegallocOptions, output: &mut Output| {
        core::mem::swap(output, &mut ctx.stock.output);
        let result = upstream::run_with_ctx(func, env, options, &mut ctx.stock).map(drop);
        core::mem::swap(output, &mut ctx.stock.output);
        result
    };
    #[cfg(feature = "std")]
    if let Some(allocate) = plugin::installed() {
        allocate(plugin::Request {
            function: func,
            env,
            options,
            output: &mut ctx.output,
            state: &mut ctx.plugin,
            stock: &mut stock,
        })?;
        return Ok(&ctx.output);
    }
    stock(options, &mut ctx.output)?;
    Ok(&ctx.output)
}
