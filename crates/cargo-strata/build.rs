//! Embeds the workspace's manifest and every library in crates/, so that the installed
//! command needs no checkout.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let own = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").expect("Cargo sets it"));
    let root = own.ancestors().nth(2).expect("this package is in crates/");
    let mut inputs = vec![root.join("Cargo.toml"), root.join("LICENSE")];
    for entry in fs::read_dir(root.join("crates"))? {
        let folder = entry?.path();
        if folder.join("src/lib.rs").exists() && !folder.join("src/main.rs").exists() {
            inputs.extend([folder.join("Cargo.toml"), folder.join("src")]);
        }
    }

    let mut files = Vec::new();
    for input in inputs {
        println!("cargo::rerun-if-changed={}", input.display());
        collect(input, &mut files)?;
    }
    files.sort();
    let mut table = String::from("&[\n");
    for file in files {
        let name = file.strip_prefix(root).expect("it is in the root").to_string_lossy();
        let _ = writeln!(table, "({:?}, include_bytes!({file:?})),", name.replace('\\', "/"));
    }
    let output = env::var_os("OUT_DIR").expect("Cargo sets it");
    fs::write(Path::new(&output).join("embedded.rs"), table + "]")
}

fn collect(path: PathBuf, files: &mut Vec<PathBuf>) -> io::Result<()> {
    if !path.is_dir() {
        files.push(path);
        return Ok(());
    }
    fs::read_dir(path)?.try_for_each(|entry| collect(entry?.path(), files))
}
