//! regalloc2's allocator and checker, as outside opinions.

use strata_capture::Capture;
use upstream::checker::Checker;
use upstream::{Output, RegallocOptions};

use crate::panic::catch_panic;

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
