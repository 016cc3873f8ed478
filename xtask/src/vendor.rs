//! Copies the library crates, and regalloc2's published source, into a folder.
//!
//! In the copy the edge to the real regalloc2 is a `path`, so Cargo never has to
//! accept two versions of it from the registry, and no package need list the
//! facade. Each manifest is written afresh from `cargo metadata` and inherits
//! nothing, so the folder can sit inside another workspace.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::shell;

/// The real regalloc2's name in the copy, where the facade has its own.
const UPSTREAM: &str = "regalloc2-upstream";
/// Marks a folder as ours to overwrite.
const MARKER: &str = "STRATA-VENDORED.md";

#[derive(clap::Args)]
pub struct Arguments {
    /// A new or empty folder, or an earlier copy to bring up to date.
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let folder = std::path::absolute(&arguments.folder)?;
    let is_empty = fs::read_dir(&folder).map_or(true, |mut entries| entries.next().is_none());
    ensure!(
        is_empty || folder.join(MARKER).exists(),
        "{} holds other files; name a new folder, such as {}",
        folder.display(),
        folder.join("strata").display()
    );

    let metadata = shell::metadata(shell::root(), "host-tuple")?;
    let packages = packages_to_copy(&metadata)?;
    fs::create_dir_all(&folder).with_context(|| format!("cannot make {}", folder.display()))?;
    let note = "Strata's library crates and regalloc2's published source, copied by\n\
                `cargo xtask vendor`. Running that again overwrites them.\n";
    fs::write(folder.join(MARKER), note)?;
    for (name, package) in &packages {
        let destination = folder.join(name);
        copy_package(name, package, &destination)
            .with_context(|| format!("cannot write {}", destination.display()))?;
    }

    let path = |name: &str| json!(folder.join(name));
    println!("# In each package that calls Strata:");
    println!("[dependencies]");
    println!("strata-cranelift = {{ path = {} }}", path("strata-cranelift"));
    println!("\n# In the workspace's root Cargo.toml. Then run `cargo update`.");
    println!("[patch.crates-io]");
    println!("regalloc2 = {{ path = {} }}", path("regalloc2"));
    Ok(())
}

/// strata-cranelift and all that it needs of the workspace and of regalloc2, by name in the copy.
fn packages_to_copy(metadata: &Value) -> Result<BTreeMap<&str, &Value>> {
    let mut packages = BTreeMap::new();
    let mut pending = vec!["strata-cranelift"];
    while let Some(name) = pending.pop() {
        let package = items(&metadata["packages"])
            .find(|package| name_in_copy(package) == Some(name))
            .with_context(|| format!("the workspace does not use {name}"))?;
        if packages.insert(name, package).is_none() {
            pending.extend(dependencies(package).filter_map(name_in_copy));
        }
    }
    Ok(packages)
}

/// What a package or dependency is called in the copy; `None` if it stays in the registry.
fn name_in_copy(entry: &Value) -> Option<&str> {
    match entry["name"].as_str()? {
        name if entry["source"].is_null() => Some(name),
        "regalloc2" => Some(UPSTREAM),
        _ => None,
    }
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// Leaves out those of tests.
fn dependencies(package: &Value) -> impl Iterator<Item = &Value> {
    items(&package["dependencies"]).filter(|dependency| dependency["kind"].is_null())
}

fn copy_package(name: &str, package: &Value, destination: &Path) -> Result<()> {
    let manifest_path = package["manifest_path"].as_str().map(Path::new);
    let source = manifest_path.and_then(Path::parent).context("no source")?;
    if destination.exists() {
        fs::remove_dir_all(destination)?;
    }
    copy_folder(&source.join("src"), &destination.join("src"))?;
    let licensor = if name == UPSTREAM { source } else { shell::root() };
    fs::copy(licensor.join("LICENSE"), destination.join("LICENSE"))?;
    Ok(fs::write(destination.join("Cargo.toml"), manifest(name, package)?)?)
}

fn copy_folder(source: &Path, destination: &Path) -> Result<()> {
    fs::create_dir_all(destination)?;
    for entry in fs::read_dir(source)? {
        let entry = entry?;
        let target = destination.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &target)?;
        } else {
            fs::copy(entry.path(), target)?;
        }
    }
    Ok(())
}

/// JSON's strings, booleans and arrays of strings are also TOML's.
fn manifest(name: &str, package: &Value) -> Result<String> {
    let mut text = format!("[package]\nname = \"{name}\"\npublish = false\n");
    for key in ["version", "description", "edition", "rust-version", "license"] {
        let value = &package[key.replace('-', "_")];
        if !value.is_null() {
            writeln!(text, "{key} = {value}")?;
        }
    }
    text += "\n[lib]\ntest = false\ndoctest = false\n";
    // As for a dependency from the registry.
    text += "\n[lints.rust]\nwarnings = \"allow\"\n";

    text += "\n[features]\n";
    for (feature, enables) in package["features"].as_object().into_iter().flatten() {
        writeln!(text, "{feature} = {enables}")?;
    }
    text += "\n[dependencies]\n";
    for dependency in dependencies(package) {
        let key = dependency["rename"].as_str().or(dependency["name"].as_str());
        let origin = match name_in_copy(dependency) {
            Some(name) => format!("package = \"{name}\", path = \"../{name}\""),
            None => format!("package = {}, version = {}", dependency["name"], dependency["req"]),
        };
        writeln!(
            text,
            "{} = {{ {origin}, optional = {}, default-features = {}, features = {} }}",
            key.context("a dependency has no name")?,
            dependency["optional"],
            dependency["uses_default_features"],
            dependency["features"],
        )?;
    }
    Ok(text)
}
