//! Stands in for `process` on systems other than Linux, where nothing executes.

use std::fs::File;
use std::io;

use super::child::Finished;

pub(super) fn run_program(_: &[u8], _: &[String], _: u32) -> io::Result<Finished> {
    Err(unsupported())
}

pub(super) unsafe fn run_forked(
    _: u32,
    _: impl FnOnce(&File) -> io::Result<()>,
) -> io::Result<Finished> {
    Err(unsupported())
}

fn unsupported() -> io::Error {
    io::Error::new(io::ErrorKind::Unsupported, "`test run` needs Linux")
}
