//! Everything that the first release, commit 0d18e5e, offered, used as it offered it.
//!
//! NEVER EDIT THIS FOLDER TO FOLLOW A CHANGE. It stands for users' programs and scripts,
//! which nobody will edit either. If it fails or stops compiling, the change is at fault.
//! For the same reason it uses no helper of the other tests, and nothing that is hidden
//! from the documentation. A later release gets a folder of its own.

mod command;
mod library;
mod tasks;

use std::path::Path;
use std::process::Command;

/// The root of the repository.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap()
}

/// The standard output of a command that must succeed.
#[track_caller]
fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(output.status.success(), "{command:?}: {stdout}{}", output.stderr.escape_ascii());
    stdout
}
