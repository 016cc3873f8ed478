//! Strata's library crates, as the build script embedded them.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use anyhow::{Context, Result};
use toml::{Table, Value};

use super::package::{Facade, Package, REGALLOC2, UPSTREAM, sibling};
use crate::home;

/// Contents by path within the repository.
const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/embedded.rs"));

pub const EMBEDDERS_CRATE: &str = "strata-cranelift";
const ALWAYS_ON: &str = "strata-always-on";
const PATCH_CHECK: &str = "strata-patch-check";

/// Each library's folder and manifest, by its name in the repository.
static LIBRARIES: LazyLock<BTreeMap<String, (&str, Table)>> = LazyLock::new(|| {
    let library = |&(path, _): &(&'static str, _)| {
        let folder = path.strip_suffix("Cargo.toml").filter(|folder| !folder.is_empty())?;
        let manifest = manifest(path);
        Some((manifest["package"]["name"].as_str()?.to_owned(), (folder, manifest)))
    };
    FILES.iter().filter_map(library).collect()
});

/// Whether one of the libraries has this name. regalloc2 is among them.
pub fn is_library(name: &str) -> bool {
    LIBRARIES.contains_key(name)
}

/// Changes whenever the allocator does.
pub fn fingerprint() -> String {
    home::digest(FILES)
}

/// The crates that `facade` needs, but for the real regalloc2, by name in the copy.
pub(super) fn packages(facade: Facade) -> Result<BTreeMap<String, Package>> {
    let workspace = manifest("Cargo.toml");
    let mut packages = BTreeMap::new();
    let mut pending = vec![match facade {
        Facade::StockUntilSelect => EMBEDDERS_CRATE.to_owned(),
        Facade::AlwaysOn => ALWAYS_ON.to_owned(),
    }];
    while let Some(name) = pending.pop() {
        let new_name = name_in_copy(&name, facade);
        if packages.contains_key(new_name) {
            continue;
        }
        let mut package = load(&name, &workspace["workspace"])?;
        package.table("package").insert("name".into(), new_name.into());
        if facade == Facade::AlwaysOn && package.table("dependencies").remove(PATCH_CHECK).is_some()
        {
            // The command makes that check itself, and on the right lock file.
            package.table("features").insert("patch-check".into(), Value::Array(Vec::new()));
        }
        for (key, dependency) in package.table("dependencies").iter_mut() {
            let Some(dependency) = dependency.as_table_mut() else { continue };
            let name = dependency.get("package").and_then(Value::as_str).unwrap_or(key).to_owned();
            if dependency.contains_key("path") {
                dependency.extend(sibling(name_in_copy(&name, facade)));
                pending.push(name);
            } else if name == REGALLOC2 {
                dependency.extend(sibling(UPSTREAM));
            } else {
                continue;
            }
            dependency.remove("version");
        }
        packages.insert(new_name.to_owned(), package);
    }
    Ok(packages)
}

fn name_in_copy(name: &str, facade: Facade) -> &str {
    match (facade, name) {
        (Facade::AlwaysOn, ALWAYS_ON) => REGALLOC2,
        (Facade::AlwaysOn, REGALLOC2) => "strata-facade",
        _ => name,
    }
}

/// A library, with what it inherits from the workspace filled in.
fn load(name: &str, workspace: &Value) -> Result<Package> {
    let (folder, manifest) =
        LIBRARIES.get(name).with_context(|| format!("{name} is not embedded in this command"))?;
    let inside = |&(path, contents): &(&str, &[u8])| {
        Some((path.strip_prefix(folder)?.into(), contents.to_vec()))
    };
    let mut package =
        Package { manifest: manifest.clone(), files: FILES.iter().filter_map(inside).collect() };
    package.files.insert("LICENSE".into(), file("LICENSE").to_vec());
    for section in ["package", "dependencies"] {
        for (key, value) in package.table(section).iter_mut() {
            if let Some(mut own) = value.as_table().cloned()
                && own.remove("workspace").is_some()
            {
                let inherited = workspace[section][key].clone();
                *value = if section == "package" { inherited } else { merge(inherited, own) };
            }
        }
    }
    Ok(package)
}

/// A dependency of the workspace, with what a package adds to it.
fn merge(inherited: Value, mut own: Table) -> Value {
    let mut merged = match inherited {
        Value::Table(table) => table,
        version => Table::from_iter([("version".to_owned(), version)]),
    };
    if let (Some(Value::Array(features)), Some(Value::Array(more))) =
        (own.get_mut("features"), merged.get("features"))
    {
        features.extend(more.iter().cloned());
    }
    merged.extend(own);
    merged.into()
}

fn file(path: &str) -> &'static [u8] {
    FILES.iter().find(|(name, _)| *name == path).expect("the build script embeds it").1
}

fn manifest(path: &str) -> Table {
    toml::from_slice(file(path)).expect("Cargo has accepted this manifest")
}
