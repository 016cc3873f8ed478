//! Which options hold on this thread.
//!
//! A scope's options come first, then the process's. Each thread keeps a copy
//! of the latter and takes the lock only when the generation number has moved,
//! so allocating a function writes nothing that another thread reads.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::options::Options;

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

/// The options for this thread, if anything has been chosen for it.
pub(crate) fn options() -> Option<Rc<Options>> {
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

pub(crate) fn copy_process_options() -> Option<Rc<Options>> {
    process_options().clone().map(Rc::new)
}

/// Runs `body` with `options` on this thread.
pub(crate) fn scope<T>(options: Options, body: impl FnOnce() -> T) -> T {
    struct Restore(Option<Rc<Options>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            THREAD.with(|thread| thread.scoped.replace(self.0.take()));
        }
    }

    let _outer = Restore(THREAD.with(|thread| thread.scoped.replace(Some(Rc::new(options)))));
    body()
}

pub(crate) fn change_process_options(change: impl FnOnce(&mut Options)) {
    change(process_options().get_or_insert_default());
    GENERATION.fetch_add(1, Ordering::Release);
}

fn process_options() -> MutexGuard<'static, Option<Options>> {
    PROCESS.lock().unwrap_or_else(PoisonError::into_inner)
}
