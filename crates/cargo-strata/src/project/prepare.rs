//! The steps that the commands on a project share.

use std::path::{self, Path};
use std::process::Command;

use anyhow::Result;

use super::manifest::quote;
use super::mirror::Mirror;
use super::patch;
use super::verdict::{self, Selection};
use super::workspace::Workspace;
use crate::arguments::Arguments;
use crate::cargo::{self, Cargo};
use crate::home::Home;

pub struct Project {
    pub cargo: Cargo,
    pub workspace: Workspace,
}

/// A mirror that is known to get Strata.
pub struct Ready {
    pub mirror: Mirror,
    /// The packages that get it, for a message.
    pub served: String,
}

impl Project {
    /// The project that the arguments name. Takes `--manifest-path` out of them.
    pub fn find(arguments: &mut Arguments) -> Result<Self> {
        let cargo = Cargo::new(arguments)?;
        let manifest = arguments.take(&["--manifest-path"])?.map(path::absolute).transpose()?;
        Ok(Self { workspace: Workspace::find(&cargo, manifest.as_deref())?, cargo })
    }

    /// Gets Strata into a mirror, or says why it would have no effect. After `init`, the
    /// project's own copy is the one that counts.
    pub fn prepare(&self, home: &Home, selection: &Selection, may_reuse: bool) -> Result<Ready> {
        let Self { cargo, workspace } = self;
        let mirror = if workspace.is_initialised()? {
            let mirror = patch::mirror(home, workspace)?;
            if cargo.is_locked {
                mirror.update(cargo, &["--workspace", "--locked"])?;
            }
            mirror
        } else {
            patch::patched_mirror(cargo, home, workspace, may_reuse)?.0
        };
        let served = verdict::check(cargo, &mirror, &workspace.current, selection)?;
        Ok(Ready { mirror, served })
    }
}

/// Cargo's `command`, building in `target` unless the user's flags name another folder.
pub fn cargo_for_mirror(command: &str, target: &Path) -> Command {
    let mut cargo = cargo::command();
    let target = quote(&target.to_string_lossy());
    cargo.arg(command).arg(format!("--config=build.target-dir={target}"));
    cargo
}
