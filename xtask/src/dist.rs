//! Packs the last commit as an archive from which the command and the libraries install.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

use crate::shell;

const NAME: &str = concat!("strata-", env!("CARGO_PKG_VERSION"));

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder for the archive [default: target/dist].
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let folder = (arguments.out).unwrap_or_else(|| shell::root().join("target/dist"));
    fs::create_dir_all(&folder).with_context(|| format!("cannot make {}", folder.display()))?;
    let archive = std::path::absolute(folder.join(format!("{NAME}.tar.gz")))?;

    let partial = archive.with_extension("part");
    let packed = shell::run(
        git()
            .args(["archive", "--format=tar.gz", &format!("--prefix={NAME}/")])
            .arg("--output")
            .args([partial.as_os_str(), "HEAD".as_ref()]),
    );
    if packed.is_err() {
        let _ = fs::remove_file(&partial);
    }
    packed.context("cannot pack the last commit; this task needs a git checkout")?;
    fs::rename(&partial, &archive)?;

    let changes = git().args(["status", "--porcelain"]).output()?;
    if !changes.stdout.is_empty() {
        eprintln!("warning: the archive leaves out the changes that are not committed");
    }
    eprintln!("Unpack it, then: cargo install --locked --path {NAME}/crates/cli");
    eprintln!("             or: cargo install --locked --path {NAME}/crates/cargo-strata");
    println!("{}", archive.display());
    Ok(())
}

fn git() -> Command {
    let mut command = Command::new("git");
    command.current_dir(shell::root());
    command
}
