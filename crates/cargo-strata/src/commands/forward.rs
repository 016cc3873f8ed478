//! `build`, `run`, `test`, `bench`, `check` and `tree`: Cargo's own, on the mirror.

use std::process::ExitCode;

use anyhow::Result;

use crate::arguments::{Arguments, FEATURE_FLAGS};
use crate::home::Home;
use crate::project::prepare::{Project, Ready, cargo_for_mirror};
use crate::project::verdict::Selection;
use crate::{cargo, child};

pub fn run(command: &str, mut arguments: Arguments) -> Result<ExitCode> {
    let project = Project::find(&mut arguments)?;
    let selection = match command {
        // Its `--package` may name any dependency.
        "tree" => Selection::of_project(&arguments.only(FEATURE_FLAGS)),
        _ => Selection::of_build(command, &arguments),
    };
    let Ready { mirror, served } = project.prepare(&Home::lock()?, &selection, true)?;
    project.cargo.progress("Strata", &format!("allocates for {served}"));

    let mut cargo = cargo_for_mirror(command, &project.workspace.target);
    cargo.arg("--manifest-path").arg(mirror.image(&project.workspace.current));
    let status = child::run(cargo.args(arguments.words()))?;
    if let Err(error) = mirror.hand_back() {
        cargo::warn(&format!("{error:#}"));
    }
    Ok(child::end_like(status))
}

/// For the forms that build nothing, such as `--help`.
pub fn unchanged(command: &str, arguments: &Arguments) -> Result<ExitCode> {
    child::run(cargo::command().arg(command).args(arguments.words())).map(child::end_like)
}
