//! Copies of the crates that put Strata into Cranelift, ready for Cargo's `[patch]`.
//!
//! A copy holds the real regalloc2 too, under another name and reached by a `path`. So Cargo
//! never has to accept two versions of it from the registry, and no package need list the
//! facade. No manifest inherits anything, so the folder can sit inside any workspace.

pub mod embedded;
pub mod fetch;
mod package;
mod published;

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, ensure};

use crate::files::{self, Tree};
pub use package::{Facade, REGALLOC2, UPSTREAM};

/// The version of both facades, above any that regalloc2 will publish.
pub const FACADE_VERSION: &str = "0.15.99";
pub const WASMTIME_CACHE: &str = "wasmtime-internal-cache";
/// Marks a folder as ours to overwrite, and lists the crates in it.
const MARKER: &str = "STRATA-VENDORED.md";

/// Crates by the name of their folder.
pub struct Crates(BTreeMap<String, Tree>);

impl Crates {
    /// Strata's crates around the regalloc2 whose published source is in `regalloc2`.
    pub fn new(facade: Facade, regalloc2: &Path) -> Result<Self> {
        let packages = embedded::packages(facade)?.into_iter();
        let mut crates = Self(BTreeMap::new());
        for (name, package) in packages.chain([(UPSTREAM.into(), published::regalloc2(regalloc2)?)])
        {
            crates.0.insert(name, package.into_tree());
        }
        Ok(crates)
    }

    /// Adds Wasmtime's cache, made to tell allocators apart. Returns the name of its folder.
    pub fn add_cache(&mut self, version: &str, source: &Path) -> Result<String> {
        let name = format!("{WASMTIME_CACHE}-{version}");
        self.0.insert(name.clone(), published::wasmtime_cache(source)?.into_tree());
        Ok(name)
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Writes the crates beside any others in `folder`.
    pub fn write(&self, folder: &Path) -> Result<()> {
        self.0.iter().try_for_each(|(name, tree)| files::write_tree(&folder.join(name), tree))
    }

    /// Writes the crates to a folder of the user's, in place of any earlier copy.
    pub fn vendor(&self, folder: &Path, command: &str) -> Result<()> {
        ensure!(
            is_vendored(folder) || files::entries(folder).is_empty(),
            "{} holds other files; Strata's crates need a new or empty folder",
            folder.display()
        );
        for name in listed(folder)?.iter().filter(|&name| !self.has(name)) {
            files::remove(&folder.join(name))?;
        }
        let list: String = self.0.keys().map(|name| format!("- {name}\n")).collect();
        let note = format!(
            "Strata's library crates, and the published crates that they wrap, copied by\n\
             `{command}`. Running that again overwrites them.\n\n{list}"
        );
        files::write(&folder.join(MARKER), note)?;
        self.write(folder)
    }
}

pub fn is_vendored(folder: &Path) -> bool {
    folder.join(MARKER).exists()
}

/// Removes what [`Crates::vendor`] wrote, and the folder unless the user has put more in it.
pub fn unvendor(folder: &Path) -> Result<()> {
    for name in listed(folder)?.iter().map(String::as_str).chain([MARKER]) {
        files::remove(&folder.join(name))?;
    }
    if files::entries(folder).is_empty() { files::remove(folder) } else { Ok(()) }
}

fn listed(folder: &Path) -> Result<Vec<String>> {
    let note = files::read(&folder.join(MARKER))?.unwrap_or_default();
    let names = note.lines().filter_map(|line| line.strip_prefix("- "));
    let is_plain = |name: &&str| Path::new(name).file_name().is_some_and(|last| last == *name);
    Ok(names.filter(is_plain).map(str::to_owned).collect())
}
