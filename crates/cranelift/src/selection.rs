//! Which options hold on this thread.
//!
//! A scope's options come first, then the process's. Each thread keeps a copy
//! of the latter and takes the lock only when the generation number has moved,
//! so allocating a function writes nothing that another thread reads.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::{Allocator, Options, plugin};

static PROCESS: Mutex<Option<Options>> = Mutex::new(None);
/// How often `PROCESS` has changed.
static GENERATION: AtomicUsize = AtomicUsize::new(0);

#[derive(Default)]
struct ThreadOptions {
    scoped: RefCell<Option<Rc<Options>>>,
    process: RefCell<Option<Rc<Options>>>,
    generation: Cell<usize>,
}

thread_local! {
    static THREAD: ThreadOptions = ThreadOptions::default();
}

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
    change_process_options(|options| options.allocator = allocator);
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
    change_process_options(|current| *current = options);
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
    let options = current().map(Rc::unwrap_or_clone).unwrap_or_default();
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
    struct Restore(Option<Rc<Options>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            THREAD.with(|thread| thread.scoped.replace(self.0.take()));
        }
    }

    plugin::install();
    let _outer = Restore(THREAD.with(|thread| thread.scoped.replace(Some(Rc::new(options)))));
    body()
}

/// The options for this thread, if anything has been chosen for it.
pub(crate) fn current() -> Option<Rc<Options>> {
    let cached = THREAD.try_with(|thread| {
        if let Some(scoped) = &*thread.scoped.borrow() {
            return Some(Rc::clone(scoped));
        }
        let generation = GENERATION.load(Ordering::Acquire);
        if thread.generation.replace(generation) != generation {
            thread.process.replace(copy_process_options());
        }
        thread.process.borrow().clone()
    });
    // The cache is gone if the thread is ending.
    cached.unwrap_or_else(|_| copy_process_options())
}

fn copy_process_options() -> Option<Rc<Options>> {
    process_options().clone().map(Rc::new)
}

fn change_process_options(change: impl FnOnce(&mut Options)) {
    plugin::install();
    change(process_options().get_or_insert_default());
    GENERATION.fetch_add(1, Ordering::Release);
}

fn process_options() -> MutexGuard<'static, Option<Options>> {
    PROCESS.lock().unwrap_or_else(PoisonError::into_inner)
}
