//! Why nothing was executed.

use std::{fmt, io};

/// Why a program did not start.
#[derive(Clone, Debug)]
pub(crate) enum Error {
    /// It cannot run here, whichever allocator compiles it.
    Unavailable(String),
    Failed(String),
    Io(io::ErrorKind, String),
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Io(error.kind(), format!("cannot start the test program: {error}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (Self::Unavailable(message) | Self::Failed(message) | Self::Io(_, message)) = self;
        f.write_str(message)
    }
}
