//! What the subcommands share in delivering their results.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

/// Has `write` print to standard output. A reader that has gone, as `head` does, is
/// no error, so that the exit status still tells of earlier failures.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

/// Prints an error with its causes. Standard error may be closed too.
pub fn report(error: &anyhow::Error) {
    let _ = writeln!(io::stderr(), "error: {error:#}");
}

pub fn warn(message: &str) {
    let _ = writeln!(io::stderr(), "warning: {message}");
}

/// Refuses an `output`, given by `flag`, that is one of the files `inputs`.
pub fn protect_inputs(flag: &str, output: &Path, inputs: &[PathBuf]) -> Result<()> {
    let Ok(existing) = output.canonicalize() else {
        return Ok(());
    };
    for input in inputs {
        let is_same = input.canonicalize().is_ok_and(|input| input == existing);
        ensure!(!is_same, "{flag} would overwrite the input, {}", input.display());
    }
    Ok(())
}

/// "1 function", "2 functions".
pub fn count(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
