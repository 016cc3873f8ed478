//! regalloc2's allocator and checker, as outside opinions.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use strata_capture::Capture;
use upstream::checker::Checker;
use upstream::{Output, RegallocOptions};

/// Backtracking's output, right or wrong; nothing if it refuses or panics.
pub fn backtracking(function: &Capture) -> Option<Output> {
    let run = || upstream::run(function, function.env(), &RegallocOptions::default());
    catch_panic(run).ok()?.ok()
}

/// Whether backtracking allocates `function` correctly, debug locations aside.
pub fn backtracking_succeeds(function: &Capture) -> bool {
    backtracking(function).is_some_and(|mut output| {
        output.debug_locations.clear();
        strata_verify::verify(function, function.env(), &output).is_ok()
    })
}

/// Runs regalloc2's checker.
pub fn checker(function: &Capture, output: &Output) -> Result<(), String> {
    catch_panic(|| {
        let mut checker = Checker::new(function, function.env());
        checker.prepare(output);
        checker.run().map_err(|errors| format!("{errors:?}"))
    })?
}

/// Turns a panic into its place and message, without printing it.
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    thread_local! {
        static CATCHING: Cell<bool> = const { Cell::new(false) };
        static CAUGHT: RefCell<String> = const { RefCell::new(String::new()) };
    }
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| match CATCHING.get() {
            true => CAUGHT.set(info.to_string()),
            false => usual(info),
        }));
    });
    let outer = CATCHING.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    CATCHING.set(outer);
    result.map_err(|_| CAUGHT.take())
}
