//! `cargo strata`, and small projects for it whose Cranelift is a stand-in.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;
use std::{env, fs};

use super::project::{cargo, set_up};
use crate::support::*;

/// The dependency of a [`Fake`] on its Cranelift.
pub const CRANELIFT: &str = "cranelift-codegen = { path = \"../cranelift\" }\n";

/// The built command, and a home for it outside the checkout's workspace.
fn installation() -> &'static (PathBuf, PathBuf) {
    static INSTALLATION: OnceLock<(PathBuf, PathBuf)> = OnceLock::new();
    INSTALLATION.get_or_init(|| {
        let mut build = Command::new(env!("CARGO"));
        build.current_dir(root()).args([
            "build",
            "--package=cargo-strata",
            "--message-format=json",
        ]);
        let messages = build.succeeds();
        let messages = messages.lines().map(|line| serde_json::from_str(line).unwrap());
        let program = (messages.into_iter()).find_map(|message: serde_json::Value| {
            message["executable"].as_str().map(PathBuf::from)
        });

        // The same for each run, so that its crates need no new build.
        let checkout = BuildHasherDefault::<DefaultHasher>::default().hash_one(root());
        let home = env::temp_dir().join(format!("strata tests {checkout:x}"));
        let _ = fs::remove_dir_all(home.join("mirrors"));
        (program.unwrap(), home)
    })
}

/// `cargo strata` in `folder`.
pub fn cargo_strata(folder: &Path, arguments: &str) -> Command {
    let (program, home) = installation();
    let mut command = set_up(Command::new(program), folder, &format!("strata {arguments}"));
    command.env("CARGO", env!("CARGO")).env("CARGO_STRATA_HOME", home);
    command
}

/// A package in a folder with a space in its name, beside its Cranelift.
pub struct Fake {
    pub scratch: Scratch,
    /// Projects share a target folder, so each needs a name of its own.
    name: &'static str,
}

impl Fake {
    pub fn new(name: &'static str) -> Self {
        let fake = Self { scratch: Scratch::new(), name };
        fake.scratch.write("cranelift/src/lib.rs", include_str!("fake/cranelift.rs"));
        let regalloc2 = "regalloc2 = { version = \"0.15\", features = [\"checker\"] }\n";
        fake.scratch.write("cranelift/Cargo.toml", manifest("cranelift-codegen", regalloc2));
        fake.write("src/main.rs", include_str!("fake/program.rs"));
        fake.depend_on(CRANELIFT);
        fake
    }

    pub fn folder(&self) -> PathBuf {
        self.scratch.path().join("my app")
    }

    pub fn write(&self, name: &str, text: &str) {
        self.scratch.write(&format!("my app/{name}"), text);
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.folder().join(name)).unwrap()
    }

    /// Rewrites the manifest. `lines` follow `[dependencies]`.
    pub fn depend_on(&self, lines: &str) {
        self.write("Cargo.toml", &manifest(self.name, lines));
    }

    pub fn cargo(&self, arguments: &str) -> Command {
        cargo(&self.folder(), arguments)
    }

    pub fn strata(&self, arguments: &str) -> Command {
        cargo_strata(&self.folder(), arguments)
    }

    /// Every file of the project and around it.
    pub fn files(&self) -> BTreeMap<PathBuf, String> {
        let mut files = BTreeMap::new();
        let mut pending = vec![self.scratch.path().to_owned()];
        while let Some(path) = pending.pop() {
            if path.is_dir() {
                pending.extend(fs::read_dir(&path).unwrap().map(|entry| entry.unwrap().path()));
            }
            files.insert(path.clone(), fs::read_to_string(path).unwrap_or_default());
        }
        files
    }
}

pub fn manifest(name: &str, dependencies: &str) -> String {
    let package =
        format!("[package]\nname = \"{name}\"\nversion = \"0.1.0\"\nedition = \"2021\"\n");
    format!("{package}\n[dependencies]\n{dependencies}")
}

/// The one line that `STRATA_STATS` makes `command` print.
#[track_caller]
pub fn stats(command: &mut Command) -> String {
    let outcome = command.env("STRATA_STATS", "1").outcome();
    let lines: Vec<_> = outcome.stderr.lines().filter(|line| line.starts_with("strata:")).collect();
    assert_eq!(lines.len(), 1, "{outcome:?}");
    lines[0].to_owned()
}

/// What `command` says as it exits with status 1, having compiled nothing.
#[track_caller]
pub fn refusal(command: &mut Command) -> String {
    let outcome = command.outcome();
    assert!(outcome.status == Some(1) && !outcome.stderr.contains("Compiling"), "{outcome:?}");
    outcome.failure()
}
