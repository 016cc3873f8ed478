//! What every way of running a test program has in common.

/// The most that a test program's stack may grow to.
pub(super) const STACK_BYTES: usize = 8 << 20;

/// A child process that has ended.
pub(super) struct Finished {
    pub output: Vec<u8>,
    /// How it ended, unless it ended well.
    pub failure: Option<String>,
}
