//! Asks Cargo, with the user's own settings for sources and the network.

use std::env;
use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::path::{self, Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;

use crate::arguments::Arguments;

/// The flags that every command takes.
#[rustfmt::skip]
pub const COMMON_FLAGS: &[&str] = &[
    "--manifest-path", "--offline", "--frozen", "--locked", "--config", "-Z", "--color", "-q",
    "--quiet", "-v", "--verbose",
];

/// The Cargo that started this command.
pub fn command() -> Command {
    Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
}

pub fn warn(message: &str) {
    let _ = writeln!(io::stderr(), "warning: {message}");
}

#[derive(Clone)]
pub struct Cargo {
    /// Where Cargo looks for its configuration, if not in the working folder.
    folder: Option<PathBuf>,
    flags: Vec<OsString>,
    /// Whether the project's own lock file must be up to date.
    pub is_locked: bool,
    is_quiet: bool,
}

impl Cargo {
    pub fn new(arguments: &Arguments) -> Result<Self> {
        check_version()?;
        let mut flags = arguments.only(&["--config", "-Z"]).words();
        for flag in &mut flags {
            let file = flag.to_str().and_then(|flag| flag.strip_prefix("--config="));
            if let Some(file) = file.filter(|file| Path::new(file).is_file()) {
                *flag = format!("--config={}", path::absolute(file)?.display()).into();
            }
        }
        let cargo = Self {
            folder: None,
            flags,
            is_locked: arguments.has(&["--locked", "--frozen"]),
            is_quiet: arguments.has(&["-q", "--quiet"]),
        };
        Ok(if arguments.has(&["--offline", "--frozen"]) { cargo.offline() } else { cargo })
    }

    pub fn in_folder(&self, folder: &Path) -> Self {
        Self { folder: Some(folder.to_owned()), ..self.clone() }
    }

    pub fn offline(&self) -> Self {
        let mut cargo = self.clone();
        if !self.is_offline() {
            cargo.flags.push("--offline".into());
        }
        cargo
    }

    pub fn is_offline(&self) -> bool {
        self.flags.iter().any(|flag| flag == "--offline")
    }

    /// Prints a line of progress in Cargo's layout.
    pub fn progress(&self, verb: &str, message: &str) {
        if !self.is_quiet {
            let _ = writeln!(io::stderr(), "{verb:>12} {message}");
        }
    }

    /// The standard output of a command. Its standard error is shown only if it fails.
    pub fn ask<Word: AsRef<OsStr>>(
        &self,
        manifest: Option<&Path>,
        words: impl IntoIterator<Item = Word>,
    ) -> Result<String> {
        let mut cargo = command();
        cargo.args(words).args(&self.flags).arg("--color=never");
        if let Some(manifest) = manifest {
            cargo.arg("--manifest-path").arg(manifest);
        }
        if let Some(folder) = &self.folder {
            cargo.current_dir(folder);
        }
        let output = cargo.output().context("cannot start Cargo")?;
        if !output.status.success() {
            let said = String::from_utf8_lossy(&output.stderr);
            match said.split_once("error: ") {
                Some((_, error)) => bail!("{}", error.trim_end()),
                None => bail!("Cargo failed ({})\n{said}", output.status),
            }
        }
        String::from_utf8(output.stdout).context("Cargo's output is not UTF-8")
    }

    pub fn metadata(&self, manifest: &Path, flag: &str) -> Result<Value> {
        let text = self.ask(Some(manifest), ["metadata", "--format-version=1", flag])?;
        serde_json::from_str(&text).context("cannot read Cargo's metadata")
    }
}

/// The items of a list in Cargo's metadata.
pub fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// A path in Cargo's metadata.
pub fn path_in(object: &Value, key: &str) -> Result<PathBuf> {
    object[key]
        .as_str()
        .map(PathBuf::from)
        .with_context(|| format!("Cargo's metadata has no {key}"))
}

/// A project may pin a toolchain that is older than the one that built this command.
fn check_version() -> Result<()> {
    const NEEDED: &str = env!("CARGO_PKG_RUST_VERSION");
    let output = command().arg("--version").output().context("cannot start Cargo")?;
    let said = String::from_utf8_lossy(&output.stdout);
    let minor = |version: &str| version.split('.').nth(1)?.parse::<u32>().ok();
    ensure!(
        minor(&said).is_none_or(|found| Some(found) >= minor(NEEDED)),
        "Strata needs Rust {NEEDED} or later, and this is {}",
        said.trim()
    );
    Ok(())
}
