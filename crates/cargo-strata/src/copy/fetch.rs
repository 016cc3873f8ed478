//! Gets the source of a published package, by having Cargo resolve a project that needs it.
//! So the user's mirrors, vendored sources and credentials all apply.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use toml::{Table, toml};

use crate::cargo::{self, Cargo};
use crate::files;
use crate::home::{self, Home};
use crate::lock_file::LockFile;

pub struct Source {
    pub version: String,
    pub folder: PathBuf,
}

/// A package of crates.io. One that is at hand is taken without asking the network.
/// `lock_file` keeps Cargo from downloading other versions of its dependencies.
pub fn library(
    cargo: &Cargo,
    home: &Home,
    name: &str,
    requirement: &str,
    lock_file: &LockFile,
) -> Result<Source> {
    let fetch =
        |cargo: &Cargo| package(cargo, home, name, toml! { version = requirement }, lock_file);
    (fetch(&cargo.offline()).or_else(|_| fetch(cargo)))
        .with_context(|| format!("cannot get the source of {name} {requirement}"))
}

/// The package that a manifest would get for `name = dependency`.
pub fn package(
    cargo: &Cargo,
    home: &Home,
    name: &str,
    mut dependency: Table,
    lock_file: &LockFile,
) -> Result<Source> {
    let project = home.fetching();
    dependency.extend(toml! { package = name default-features = false });
    let manifest = toml! {
        [package]
        name = "cargo-strata-fetch"
        edition = "2021"
        [lib]
        path = "lib.rs"
        [dependencies]
        wanted = dependency
        [workspace]
    };
    files::remove(&project)?;
    files::write(&project.join("Cargo.toml"), manifest.to_string())?;
    if let Some(text) = &lock_file.text {
        files::write(&project.join("Cargo.lock"), text)?;
    }
    let metadata = cargo.metadata(&project.join("Cargo.toml"), "--filter-platform=host-tuple")?;

    let resolved = LockFile::read(&project)?;
    let ours = resolved.named("cargo-strata-fetch").next().context("Cargo wrote no lock file")?;
    let wanted = resolved.dependencies(ours).next().context("Cargo resolved nothing")?;
    let version = wanted.version.clone();
    let listed = cargo::items(&metadata["packages"])
        .find(|package| package["name"] == name && package["version"] == version.as_str());
    let folder = match listed {
        Some(package) => files::folder_of(&cargo::path_in(package, "manifest_path")?).to_owned(),
        None => unpacked(name, &version)?,
    };
    Ok(Source { version, folder })
}

/// Cargo downloads a package that has only programs, but does not say where to.
fn unpacked(name: &str, version: &str) -> Result<PathBuf> {
    let registries = files::entries(&home::cargo_home()?.join("registry/src"));
    let folders = registries.iter().map(|registry| registry.join(format!("{name}-{version}")));
    let mut found: Vec<_> = folders.filter(|folder| folder.join("Cargo.toml").exists()).collect();
    // One registry has a folder for each protocol that it was ever reached by.
    found.dedup_by_key(|folder| {
        files::walk(folder)
            .into_iter()
            .filter(|file| !file.ends_with(".cargo-ok"))
            .map(|file| std::fs::read(file).ok())
            .collect::<Vec<_>>()
    });
    match &found[..] {
        [folder] => Ok(folder.clone()),
        [] => bail!("cannot find where Cargo put {name} {version}; install its source with --path"),
        _ => bail!("registries differ on {name} {version}; choose from {found:?} with --path"),
    }
}
