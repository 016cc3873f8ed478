//! Messages for the embedder.

use std::io::{self, Write};

/// Tells the user through their logger or, if none listens, standard error.
pub(crate) fn report(message: &str) {
    // The target that embedders' log filters name.
    const TARGET: &str = "strata_cranelift::plugin";
    if log::log_enabled!(target: TARGET, log::Level::Error) {
        log::error!(target: TARGET, "{message}");
    } else {
        // One write, so that the lines of two threads do not mix.
        let _ = io::stderr().write_all(format!("strata: {message}\n").as_bytes());
    }
}
