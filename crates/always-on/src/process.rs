//! What happens as the process starts and ends.
//!
//! Starting before `main` lets a bad variable stop the program before it has done anything,
//! and lets `STRATA_STATS` speak even if nothing is compiled. Where the loader runs no
//! constructors, the first function starts Strata.

#![allow(unsafe_code, reason = "std has no hook at either end of a process")]

use std::io::{self, Write};
use std::process;
use std::sync::Once;

use strata_cranelift::always_on;

#[cfg(any(unix, windows))]
#[used]
#[cfg_attr(all(unix, not(target_vendor = "apple")), unsafe(link_section = ".init_array"))]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func,mod_init_funcs"))]
#[cfg_attr(windows, unsafe(link_section = ".CRT$XCU"))]
static CONSTRUCTOR: extern "C" fn() = start;

pub(crate) extern "C" fn start() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        if let Err(message) = always_on::start() {
            say(&message);
            // Going on would pass off one allocator's code as another's.
            process::exit(1);
        }
        #[cfg(any(unix, windows, target_os = "wasi"))]
        if always_on::wants_stats() {
            unsafe extern "C" {
                safe fn atexit(handler: extern "C" fn()) -> std::ffi::c_int;
            }
            extern "C" fn print_stats() {
                say(&always_on::stats());
            }
            atexit(print_stats);
        }
    });
}

fn say(message: &str) {
    let _ = io::stderr().write_all(format!("strata: {message}\n").as_bytes());
}
