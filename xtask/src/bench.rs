//! `cargo xtask bench`: builds the corpus, then hands over to strata-bench.

use std::ffi::OsString;

use anyhow::Result;

use crate::{corpus, shell};

#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub struct Arguments {
    /// Passed on to strata-bench; `--help` lists them.
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let wants_help = arguments.arguments.iter().any(|word| word == "--help" || word == "-h");
    if !wants_help {
        corpus::run()?;
    }
    shell::run(
        shell::cargo()
            .args(["run", "--release", "--package", "strata-bench", "--"])
            .args(arguments.arguments),
    )
}
