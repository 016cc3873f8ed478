//! A window for Strata's own tools onto each function that a thread allocates.

#![allow(unsafe_code, reason = "a thread-local cannot hold a borrowing closure")]

use std::cell::Cell;
use std::ptr::NonNull;

use regalloc2::{Function, MachineEnv, Output};

type Observer<'a> = dyn FnMut(&dyn Function, &MachineEnv, &mut Output) + 'a;

thread_local! {
    /// Points into the innermost `scope` on this thread's stack, except
    /// while that observer runs.
    static OBSERVER: Cell<Option<NonNull<Observer<'static>>>> = const { Cell::new(None) };
}

/// Puts an observer back when dropped.
struct Restore(Option<NonNull<Observer<'static>>>);

impl Drop for Restore {
    fn drop(&mut self) {
        OBSERVER.set(self.0);
    }
}

/// Runs `body` with `observer` as this thread's.
pub(crate) fn scope<T>(
    mut observer: impl FnMut(&dyn Function, &MachineEnv, &mut Output),
    body: impl FnOnce() -> T,
) -> T {
    let borrowed: NonNull<Observer<'_>> = NonNull::from(&mut observer);
    // SAFETY: only the lifetime changes, and `_outer` withdraws the pointer
    // before `observer` is dropped.
    let erased: NonNull<Observer<'static>> = unsafe { std::mem::transmute(borrowed) };
    let _outer = Restore(OBSERVER.replace(Some(erased)));
    body()
}

pub(crate) fn notify(function: &dyn Function, env: &MachineEnv, output: &mut Output) {
    if let Some(mut observer) = OBSERVER.take() {
        let _running = Restore(Some(observer));
        // SAFETY: its `scope` has not returned, and having taken the
        // pointer we hold the only one, even if the observer allocates too.
        unsafe { observer.as_mut()(function, env, output) }
    }
}
