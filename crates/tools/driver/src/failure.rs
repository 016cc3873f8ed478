//! Turns panics into errors.
//!
//! Cranelift panics on a refusal, on a fault that its checker finds, and on
//! some input that it cannot lower. None of these is a crash of ours.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use anyhow::{Result, anyhow};

/// The checker's report can run to megabytes; its start names the first fault.
const LONGEST_MESSAGE: usize = 1000;

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Runs `body`. A panic on this thread becomes an error and prints nothing.
pub fn catch_panic<T>(body: impl FnOnce() -> T) -> Result<T> {
    static QUIET_HOOK: Once = Once::new();
    QUIET_HOOK.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !CATCHING.get() {
                print(panic);
            }
        }));
    });

    let outer = CATCHING.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(body));
    CATCHING.set(outer);
    result.map_err(|payload| {
        let message = (payload.downcast_ref::<String>().map(String::as_str))
            .or(payload.downcast_ref::<&str>().copied())
            .unwrap_or("the compiler failed without a message");
        let kept = &message[..message.floor_char_boundary(LONGEST_MESSAGE)];
        anyhow!("{kept}{}", if kept == message { "" } else { "..." })
    })
}

/// Stops compiling: carries `message` past Cranelift to [`catch_panic`], from any thread.
pub fn abandon(message: &str) {
    panic::resume_unwind(Box::new(message.to_owned()));
}
