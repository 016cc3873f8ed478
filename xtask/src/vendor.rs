//! Copies the library crates, and regalloc2's published source, into a folder.
//!
//! cargo-strata does the work, since it makes such copies for itself.

use std::path::{self, PathBuf};

use anyhow::Result;

use crate::shell;

#[derive(clap::Args)]
pub struct Arguments {
    /// A new or empty folder, or an earlier copy to bring up to date.
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let words = ["run", "--quiet", "--package", "cargo-strata", "--", "vendor"];
    shell::run(shell::cargo().args(words).arg(path::absolute(arguments.folder)?))
}
