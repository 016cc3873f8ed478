//! What a project's manifests and lock file hold, read without changing them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;

use super::manifest::{Entry, Manifest};
use crate::cargo::{self, Cargo};
use crate::copy::embedded::{self, EMBEDDERS_CRATE};
use crate::copy::{self, FACADE_VERSION, REGALLOC2, UPSTREAM};
use crate::files;
use crate::lock_file::LockFile;

/// Where `init` puts the copy, within the root.
pub const VENDORED: &str = "strata-vendored";

/// By the path of the file.
pub type Manifests = BTreeMap<PathBuf, Manifest>;

pub struct Workspace {
    pub root: PathBuf,
    /// The manifest that the command was given, or found from the working folder.
    pub current: PathBuf,
    pub target: PathBuf,
    /// The package of that manifest, unless it is only a workspace's.
    pub package: Option<Package>,
    /// Those of the root, the members, and all that they reach by a path, but for Strata's.
    pub manifests: Manifests,
    pub lock_file: LockFile,
    /// The folder above which nothing belongs to the project.
    pub top: PathBuf,
}

pub struct Package {
    pub name: String,
    pub version: String,
    pub programs: Vec<String>,
}

impl Workspace {
    pub fn find(cargo: &Cargo, manifest: Option<&Path>) -> Result<Self> {
        let current = cargo.ask(manifest, ["locate-project", "--message-format=plain"])?;
        let current = PathBuf::from(current.trim_end_matches(['\r', '\n']));
        let metadata = cargo.metadata(&current, "--no-deps")?;
        let root = cargo::path_in(&metadata, "workspace_root")?;

        let mut pending = vec![root.join("Cargo.toml")];
        let mut package = None;
        for member in cargo::items(&metadata["packages"]) {
            let path = cargo::path_in(member, "manifest_path")?;
            if path == current {
                let targets = cargo::items(&member["targets"]).filter(|it| it["kind"][0] == "bin");
                let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
                package = Some(Package {
                    name: text(&member["name"]),
                    version: text(&member["version"]),
                    programs: targets.map(|target| text(&target["name"])).collect(),
                });
            }
            let name = member["name"].as_str().unwrap_or_default();
            if !is_stratas(name) && !path.starts_with(root.join(VENDORED)) {
                pending.push(path);
            }
        }
        let mut manifests = Manifests::new();
        while let Some(path) = pending.pop() {
            // Cargo reports a path that leads nowhere.
            let (false, Some(text)) = (manifests.contains_key(&path), files::read(&path)?) else {
                continue;
            };
            let manifest = Manifest { text };
            let entries = manifest.entries().with_context(|| path.display().to_string())?;
            let folders = (entries.iter().filter(|entry| !is_stratas(&entry.package)))
                .filter_map(|entry| folder_of(&path, entry))
                .filter(|folder| !folder.starts_with(root.join(VENDORED)));
            pending.extend(folders.map(|folder| folder.join("Cargo.toml")));
            manifests.insert(path, manifest);
        }
        Ok(Self {
            current,
            target: cargo::path_in(&metadata, "target_directory")?,
            package,
            manifests,
            lock_file: LockFile::read(&root)?,
            top: root.ancestors().last().unwrap_or(&root).to_owned(),
            root,
        })
    }

    pub fn root_manifest(&self) -> PathBuf {
        self.root.join("Cargo.toml")
    }

    pub fn vendored(&self) -> PathBuf {
        self.root.join(VENDORED)
    }

    /// Whether an entry of the manifest at `path` leads into the copy that `init` made.
    pub fn is_vendored(&self, path: &Path, entry: &Entry) -> bool {
        folder_of(path, entry).is_some_and(|folder| folder.starts_with(self.vendored()))
    }

    /// The root's own patch for regalloc2.
    pub fn patch(&self) -> Result<Option<Entry>> {
        let entries = self.manifests[&self.root_manifest()].entries()?;
        Ok(entries.into_iter().find(|entry| entry.is_patch && entry.package == REGALLOC2))
    }

    /// Whether `init` is in force.
    pub fn is_initialised(&self) -> Result<bool> {
        let is_ours = |patch: Entry| self.is_vendored(&self.root_manifest(), &patch);
        Ok(self.patch()?.is_some_and(is_ours) && copy::is_vendored(&self.vendored()))
    }

    /// Whether a regalloc2 that the manifests take from a path or git is a facade of Strata's.
    pub fn has_facade(&self) -> Result<bool> {
        for (path, manifest) in &self.manifests {
            let tells = |it: &Entry| it.package == EMBEDDERS_CRATE || self.is_vendored(path, it);
            if manifest.entries()?.iter().any(tells) {
                return Ok(true);
            }
        }
        Ok(self.lock_file.named(REGALLOC2).any(|package| package.version == FACADE_VERSION))
    }
}

fn is_stratas(name: &str) -> bool {
    embedded::is_library(name) || name == UPSTREAM
}

/// The folder that an entry of the manifest at `path` leads to.
fn folder_of(path: &Path, entry: &Entry) -> Option<PathBuf> {
    Some(files::normalize(&files::folder_of(path).join(entry.path.as_ref()?)))
}
