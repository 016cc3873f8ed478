//! Runs WASI commands, and measures them: by the clock, or exactly under Valgrind.

pub(crate) mod executable;
pub(crate) mod invocation;
pub(crate) mod overhead;
pub(crate) mod recording;
pub(crate) mod rounds;
pub mod valgrind;
