//! Copies of two published crates, each with a small edit.
//!
//! They are taken at the version that the project has locked, so the way out gives the very
//! code that the stock program gives, and no other locked version has to move.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::embedded;
use super::package::{Package, REGALLOC2, UPSTREAM, sibling};
use crate::files::{self, Tree};

const LIBRARY: &str = "src/lib.rs";

pub fn regalloc2(source: &Path) -> Result<Package> {
    let (mut package, mut library) = load(source)?;
    package.table("package").insert("name".into(), UPSTREAM.into());
    // Strata asks for this method, which 0.15.2 lacks. Nothing there calls it.
    if !library.contains("fn is_block_cold") {
        let method = " fn is_block_cold(&self, _: Block) -> bool { false }";
        insert_after(&mut library, "pub trait Function {", method)?;
    }
    Ok(with_library(package, &library))
}

/// Wasmtime's key knows nothing of the allocator, so one's code would be served for another's.
/// The copy adds the allocator to the key, and finds nothing while a user watches it run.
pub fn wasmtime_cache(source: &Path) -> Result<Package> {
    let (mut package, mut library) = load(source)?;
    package.table("dependencies").insert(REGALLOC2.into(), sibling(REGALLOC2).into());
    let strata = embedded::fingerprint();
    let key = format!(" (\"strata {strata}\", regalloc2::cache::key()).hash(&mut hasher);");
    insert_after(&mut library, "state.hash(&mut hasher);", &key)?;
    let miss = ".filter(|_| !regalloc2::cache::is_watched())";
    insert_after(&mut library, "inner.get_data(&hash)", miss)?;
    Ok(with_library(package, &library))
}

/// The package, and the text of its library's root.
fn load(source: &Path) -> Result<(Package, String)> {
    let text = |name: &str| {
        files::read(&source.join(name))?
            .with_context(|| format!("{} has no {name}", source.display()))
    };
    let mut tree = Tree::new();
    let others = ["build.rs", "LICENSE"].map(|name| source.join(name));
    for file in files::walk(&source.join("src")).iter().chain(&others).filter(|file| file.exists())
    {
        let contents = fs::read(file).with_context(|| format!("cannot read {}", file.display()))?;
        tree.insert(file.strip_prefix(source)?.to_owned(), contents);
    }
    Ok((Package { manifest: text("Cargo.toml")?.parse()?, files: tree }, text(LIBRARY)?))
}

fn with_library(mut package: Package, library: &str) -> Package {
    // Cargo silences a crate from the registry even under `-D warnings`, but not a path.
    let heading =
        "// Changed by `cargo strata`; see Strata's docs/cargo-strata.md.\n#![allow(warnings)]";
    package.files.insert(LIBRARY.into(), format!("{heading}\n{library}").into());
    package
}

fn insert_after(library: &mut String, anchor: &str, addition: &str) -> Result<()> {
    ensure!(library.matches(anchor).count() == 1, "its source does not hold `{anchor}` just once");
    *library = library.replace(anchor, &format!("{anchor}{addition}"));
    Ok(())
}
