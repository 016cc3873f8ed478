//! Patches Strata into a project's mirror, and resolves that.
//!
//! The project is first resolved as it is, which tells the versions of the published crates to
//! copy. Then only those crates are updated, so every other version stays as it was locked.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::manifest::{Entry, Replacement};
use super::mirror::Mirror;
use super::workspace::{Manifests, Workspace};
use crate::cargo::{self, Cargo};
use crate::copy::{
    Crates, FACADE_VERSION, Facade, REGALLOC2, UPSTREAM, WASMTIME_CACHE, embedded, fetch,
};
use crate::home::{self, Home};
use crate::lock_file::{LockFile, Package};

/// The crates that a project needs.
pub struct Patch {
    pub crates: Crates,
    /// The folders of Wasmtime's caches among them.
    caches: Vec<String>,
}

/// A mirror that builds as the project itself does.
pub fn mirror(home: &Home, workspace: &Workspace) -> Result<Mirror> {
    let mirror = new_mirror(home, workspace)?;
    reset(&mirror, workspace)?;
    Ok(mirror)
}

/// A mirror that builds with Strata. It has no patch if nothing in the project takes
/// regalloc2 0.15. With `may_reuse`, it is resolved again only if the project has changed.
pub fn patched_mirror(
    cargo: &Cargo,
    home: &Home,
    workspace: &Workspace,
    may_reuse: bool,
) -> Result<(Mirror, Option<Patch>)> {
    let has_facade = workspace.has_facade()?;
    if !has_facade && workspace.patch()?.is_some() {
        bail!(
            "{} has a `[patch]` of its own for regalloc2, which is the crate that Strata stands in \
             for; take that patch out to use Strata",
            workspace.root_manifest().display()
        );
    }
    let mirror = new_mirror(home, workspace)?;
    let inputs = home::digest((&workspace.manifests, &workspace.lock_file.text, cargo.is_locked));
    let is_resolved = may_reuse && mirror.note("resolved")?.as_ref() == Some(&inputs);
    if !is_resolved {
        cargo.progress("Resolving", "the dependencies with Strata");
        reset(&mirror, workspace)?;
        let flags = ["--workspace", "--locked"];
        let resolved = mirror.update(cargo, &flags[..1 + usize::from(cargo.is_locked)]);
        // The README's lines can fail to resolve in ways that the copy cures.
        if !has_facade || cargo.is_locked {
            resolved?;
        }
    }

    let stock = mirror.lock_file()?;
    if !has_facade && real_regalloc2(&stock).is_none() {
        return Ok((mirror, None));
    }
    let mut patch = apply(cargo, home, workspace, &mirror, &stock)?;
    if has_facade && !is_resolved {
        // Only now is there sure to be a lock file that tells of any cache.
        mirror.update(cargo, &["--workspace"])?;
        patch = apply(cargo, home, workspace, &mirror, &mirror.lock_file()?)?;
    }
    for moved in mirror.lock_file()?.moved_from(&stock) {
        cargo::warn(&format!("Cargo did not keep the locked version: it takes {moved}"));
    }
    mirror.set_note("resolved", &inputs)?;
    Ok((mirror, Some(patch)))
}

fn new_mirror(home: &Home, workspace: &Workspace) -> Result<Mirror> {
    let may_change = |entry: &Entry| {
        let is_absolute = entry.path.as_ref().is_some_and(|path| Path::new(path).is_absolute());
        is_absolute || embedded::is_library(&entry.package)
    };
    let mut own = Vec::new();
    for (path, manifest) in &workspace.manifests {
        if manifest.entries()?.iter().any(may_change) {
            own.push(path.clone());
        }
    }
    Mirror::new(home, workspace, own)
}

fn reset(mirror: &Mirror, workspace: &Workspace) -> Result<()> {
    mirror.set_note("resolved", "")?;
    mirror.set_manifests(&workspace.manifests)?;
    mirror.set_lock_file(&workspace.lock_file)
}

/// The published regalloc2 0.15, or a copy of it.
pub fn real_regalloc2(lock_file: &LockFile) -> Option<&Package> {
    let published = lock_file.named(REGALLOC2).filter(|package| package.is_from_crates_io());
    lock_file.named(UPSTREAM).chain(published).find(|package| package.version.starts_with("0.15."))
}

/// The version of regalloc2 to copy.
pub fn regalloc2_requirement(lock_file: &LockFile) -> String {
    match real_regalloc2(lock_file) {
        Some(package) => format!("={}", package.version),
        None => format!(">=0.15.0, <{FACADE_VERSION}"),
    }
}

/// Writes the copy that `lock_file` calls for, and moves the mirror over to it.
fn apply(
    cargo: &Cargo,
    home: &Home,
    workspace: &Workspace,
    mirror: &Mirror,
    lock_file: &LockFile,
) -> Result<Patch> {
    let requirement = regalloc2_requirement(lock_file);
    let regalloc2 = fetch::library(cargo, home, REGALLOC2, &requirement, lock_file)?;
    let crates = Crates::new(Facade::AlwaysOn, &regalloc2.folder)?;
    let mut patch = Patch { crates, caches: Vec::new() };
    let mut replaced: Vec<_> =
        lock_file.named(REGALLOC2).filter(|package| package.version.starts_with("0.15.")).collect();

    let is_copy = |package: &Package| {
        package.is_local() && lock_file.dependencies(package).any(|it| it.name == REGALLOC2)
    };
    for cache in lock_file.named(WASMTIME_CACHE).filter(|it| it.is_from_crates_io() || is_copy(it))
    {
        let requirement = format!("={}", cache.version);
        let added = fetch::library(cargo, home, WASMTIME_CACHE, &requirement, lock_file)
            .and_then(|source| patch.crates.add_cache(&cache.version, &source.folder));
        // The build may not need this one. If it does, the verdict warns that it has no copy.
        if let Ok(folder) = added {
            patch.caches.push(folder);
            replaced.push(cache);
        }
    }

    let folder = home.copy(&regalloc2.version);
    patch.crates.write(&folder)?;
    let (manifests, _) = patch.edit(workspace, |_| Ok(folder.display().to_string()))?;
    mirror.set_manifests(&manifests)?;
    let replaced = replaced.iter().filter(|package| package.is_from_crates_io());
    let specifications: Vec<_> = replaced.map(|package| package.specification()).collect();
    if !specifications.is_empty() {
        let words: Vec<_> = specifications.iter().map(String::as_str).collect();
        mirror.update(cargo, &words).context("Cargo cannot resolve this project with Strata")?;
    }
    Ok(patch)
}

impl Patch {
    /// The project's manifests with the patch, and what that has replaced in them.
    /// `copy` gives the path to the crates from a manifest.
    ///
    /// A project's own dependencies on Strata go to the copy too. Otherwise `select` would
    /// speak to a Strata that Cranelift does not call.
    pub fn edit(
        &self,
        workspace: &Workspace,
        copy: impl Fn(&Path) -> Result<String>,
    ) -> Result<(Manifests, Vec<(PathBuf, Replacement)>)> {
        let has_facade = workspace.has_facade()?;
        let mut manifests = workspace.manifests.clone();
        let mut replacements = Vec::new();
        for (path, manifest) in &mut manifests {
            let replaced = manifest.redirect(|Entry { package, .. }| {
                let is_stratas = self.crates.has(package) && (has_facade || package != REGALLOC2);
                is_stratas.then(|| Ok(format!("{}/{package}", copy(path)?))).transpose()
            })?;
            if *path == workspace.root_manifest() {
                manifest.remove_patches(|entry| {
                    entry.package == WASMTIME_CACHE && workspace.is_vendored(path, entry)
                })?;
                let facade = workspace.patch()?.is_none().then_some((REGALLOC2, REGALLOC2));
                let caches = self.caches.iter().map(|folder| (folder.as_str(), WASMTIME_CACHE));
                for (folder, package) in facade.into_iter().chain(caches) {
                    let (key, to) =
                        (folder.replace(['.', '+'], "-"), format!("{}/{folder}", copy(path)?));
                    manifest.add_patch(&key, package, &to)?;
                }
            }
            replacements.extend(replaced.into_iter().map(|each| (path.clone(), each)));
        }
        Ok((manifests, replacements))
    }
}
