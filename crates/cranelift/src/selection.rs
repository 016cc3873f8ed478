//! The calls that choose an allocator. Each installs the plug-in, so until the first of
//! them the facade behaves as stock.

use std::mem;
use std::rc::Rc;

use regalloc2::{Function, MachineEnv, Output};

use crate::allocator::Allocator;
use crate::options::Options;
use crate::{current, environment, observer, plugin};

/// Chooses the allocator for every thread of the process, and leaves the other
/// [`Options`] as they are. It can be called again at any time.
///
/// ```
/// use strata_cranelift::Allocator;
///
/// strata_cranelift::select(Allocator::Layered);
/// // Cranelift and Wasmtime now compile with Strata.
/// strata_cranelift::select(Allocator::Backtracking);
/// // And now with regalloc2 again.
/// ```
pub fn select(allocator: Allocator) {
    plugin::install();
    current::change_process_options(|options| *options = mem::take(options).allocator(allocator));
}

/// Sets all the options for every thread of the process. It can be called
/// again at any time.
///
/// ```
/// use strata_cranelift::{Effort, Options};
///
/// strata_cranelift::configure(Options::new().effort(Effort::Fast));
/// ```
pub fn configure(options: Options) {
    plugin::install();
    current::change_process_options(|process| *process = environment::watched(options));
}

/// Runs `body` with another allocator on this thread. The other [`Options`]
/// stay as they were on entry.
///
/// Wasmtime compiles on a thread pool, which a scope does not reach: use
/// [`select`], or turn off `Config::parallel_compilation`.
///
/// ```
/// use strata_cranelift::Allocator;
/// # fn compile() -> Vec<u8> { Vec::new() }
///
/// let code = strata_cranelift::with_allocator(Allocator::SinglePass, || compile());
/// ```
pub fn with_allocator<T>(allocator: Allocator, body: impl FnOnce() -> T) -> T {
    let options = current::options().map(Rc::unwrap_or_clone).unwrap_or_default();
    with_options(options.allocator(allocator), body)
}

/// Runs `body` with other options on this thread. Scopes nest, and end on a
/// panic too. See [`with_allocator`] about Wasmtime's threads.
///
/// ```
/// use strata_cranelift::Options;
/// # fn compile() -> Vec<u8> { Vec::new() }
///
/// let code = strata_cranelift::with_options(Options::new().verify(true), || compile());
/// ```
pub fn with_options<T>(options: Options, body: impl FnOnce() -> T) -> T {
    plugin::install();
    current::scope(environment::watched(options), body)
}

/// Runs `body`, showing `observer` the result for each function allocated on
/// this thread. The verifier and Cranelift see what the observer leaves.
pub fn with_observer<T>(
    observer: impl FnMut(&dyn Function, &MachineEnv, &mut Output),
    body: impl FnOnce() -> T,
) -> T {
    plugin::install();
    observer::scope(observer, body)
}
