//! `init` and `remove`: put the patch into the project itself, and take it out.
//!
//! Both try the change on the mirror first, and write to the project only once Cargo has
//! accepted it.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use toml::{Table, Value};

use crate::arguments::{Arguments, FEATURE_FLAGS, PACKAGE_FLAGS};
use crate::cargo::{COMMON_FLAGS, Cargo};
use crate::copy::{self, REGALLOC2};
use crate::files;
use crate::home::Home;
use crate::lock_file::LockFile;
use crate::project::manifest::Replacement;
use crate::project::patch;
use crate::project::prepare::Project;
use crate::project::verdict::{self, Selection};
use crate::project::workspace::{Manifests, VENDORED, Workspace};

/// Holds the user's own text that `init` replaced, if any, within the vendored folder.
const RECORD: &str = "replaced.toml";

pub fn init(mut arguments: Arguments) -> Result<String> {
    arguments.allow_only(&[COMMON_FLAGS, PACKAGE_FLAGS, FEATURE_FLAGS])?;
    let Project { cargo, workspace } = Project::find(&mut arguments)?;
    let home = Home::lock()?;
    let (mirror, patch) = patch::patched_mirror(&cargo, &home, &workspace, false)?;
    let selection = Selection::of_project(&arguments);
    let served = verdict::check(&cargo, &mirror, &workspace.current, &selection)?;
    let patch = patch.context("Cargo's configuration patches regalloc2 already")?;

    let (manifests, replacements) = patch.edit(&workspace, |manifest| {
        let inside = manifest.strip_prefix(&workspace.root).ok().with_context(|| {
            format!("{} depends on Strata, but is outside the workspace", manifest.display())
        })?;
        Ok("../".repeat(inside.components().count() - 1) + VENDORED)
    })?;
    let mut record = read_record(&workspace)?;
    record.extend(replacements);
    let is_first = !copy::is_vendored(&workspace.vendored());
    patch.crates.vendor(&workspace.vendored(), "cargo strata init")?;
    let written = write_record(&workspace, &record)
        .and_then(|()| write_back(&workspace, &manifests, &mirror.lock_file()?))
        .and_then(|()| settle(&cargo, &workspace));
    if written.is_err() {
        write_back(&workspace, &workspace.manifests, &workspace.lock_file)?;
        if is_first {
            remove_copy(&workspace)?;
        }
    }
    written?;
    Ok(format!(
        "Strata now allocates for {served}, with plain Cargo.\n\
         Commit {VENDORED}/ with Cargo.toml and Cargo.lock. `cargo strata remove` undoes this."
    ))
}

/// Shows Cargo the project with the copy inside it, where the mirror had it outside.
fn settle(cargo: &Cargo, workspace: &Workspace) -> Result<()> {
    let manifest = workspace.root_manifest();
    cargo.metadata(&manifest, "--no-deps").with_context(|| {
        format!("add {VENDORED:?} to the workspace's `exclude`, since Cargo takes it for a member")
    })?;
    if workspace.has_facade()? && workspace.lock_file.text.is_some() {
        // Crates that a member reaches by a path are members too, and lock their optional needs.
        cargo.ask(Some(&manifest), ["update", "--workspace"])?;
    }
    Ok(())
}

pub fn remove(mut arguments: Arguments) -> Result<String> {
    arguments.allow_only(&[COMMON_FLAGS])?;
    let Project { cargo, workspace } = Project::find(&mut arguments)?;
    let manifests = without_patch(&workspace)?;
    if manifests == workspace.manifests && !copy::is_vendored(&workspace.vendored()) {
        bail!("there is nothing to remove: `cargo strata init` has not been run in this project");
    }

    let home = Home::lock()?;
    let mirror = patch::mirror(&home, &workspace)?;
    if workspace.lock_file.text.is_some() {
        mirror.set_manifests(&manifests)?;
        mirror.update(&cargo, &["--workspace"])?;
        let now = mirror.lock_file()?;
        let [copied, published] = [&workspace.lock_file, &now].map(patch::real_regalloc2);
        if let (Some(copied), Some(published)) = (copied, published)
            && copied.version != published.version
        {
            let back = [&published.specification(), "--precise", &copied.version];
            if mirror.update(&cargo, &back).is_err() {
                cargo.progress("Updating", &format!("{REGALLOC2} to {}", published.version));
            }
        }
    }
    write_back(&workspace, &manifests, &mirror.lock_file()?)?;
    if copy::is_vendored(&workspace.vendored()) {
        remove_copy(&workspace)?;
    }
    Ok("Strata is out of this project.".to_owned())
}

fn remove_copy(workspace: &Workspace) -> Result<()> {
    write_record(workspace, &[])?;
    copy::unvendor(&workspace.vendored())
}

/// The manifests as they were before `init`, with the user's changes since.
fn without_patch(workspace: &Workspace) -> Result<Manifests> {
    let mut manifests = workspace.manifests.clone();
    for (path, replacement) in read_record(workspace)?.iter().rev() {
        if let Some(manifest) = manifests.get_mut(path) {
            manifest.undo(replacement);
        }
    }
    for (path, manifest) in &mut manifests {
        manifest.remove_patches(|entry| workspace.is_vendored(path, entry))?;
        if let Some(entry) = manifest.entries()?.iter().find(|it| workspace.is_vendored(path, it)) {
            bail!(
                "{} takes {} from {VENDORED}/, which would be gone; take that out first",
                path.display(),
                entry.package
            );
        }
    }
    Ok(manifests)
}

/// A project with no lock file is left with none.
fn write_back(workspace: &Workspace, manifests: &Manifests, lock_file: &LockFile) -> Result<()> {
    for (path, manifest) in manifests {
        files::write(path, &manifest.text)?;
    }
    match lock_file.text.as_ref().filter(|_| workspace.lock_file.text.is_some()) {
        Some(text) => files::write(&workspace.root.join("Cargo.lock"), text),
        None => Ok(()),
    }
}

fn read_record(workspace: &Workspace) -> Result<Vec<(PathBuf, Replacement)>> {
    let file = workspace.vendored().join(RECORD);
    let failure = || format!("cannot read {}", file.display());
    let record: Table = files::read(&file)?.unwrap_or_default().parse().with_context(failure)?;
    let item = |item: &Value| {
        let text = |key: &str| Some(item.get(key)?.as_str()?.to_owned());
        let replacement = Replacement { before: text("before")?, after: text("after")? };
        Some((workspace.root.join(text("manifest")?), replacement))
    };
    let items = record.get("replaced").and_then(Value::as_array).into_iter().flatten();
    items.map(item).collect::<Option<_>>().with_context(failure)
}

fn write_record(workspace: &Workspace, record: &[(PathBuf, Replacement)]) -> Result<()> {
    let file = workspace.vendored().join(RECORD);
    let item = |(path, Replacement { before, after }): &(PathBuf, Replacement)| {
        let manifest = path.strip_prefix(&workspace.root).unwrap_or(path);
        let manifest = manifest.to_string_lossy().replace('\\', "/");
        let (before, after) = (before.as_str(), after.as_str());
        toml::toml! { [[replaced]] manifest = manifest before = before after = after }.to_string()
    };
    if record.is_empty() {
        return files::remove(&file);
    }
    let items: Vec<_> = record.iter().map(item).collect();
    files::write(&file, format!("# What `cargo strata remove` puts back.\n\n{}", items.join("\n")))
}
