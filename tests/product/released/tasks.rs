//! `cargo xtask vendor` and `dist`, and the folders that users' manifests name.

use std::fs;
use std::path::Path;
use std::process::Command;

use super::{output_of, root};

fn xtask(arguments: &[&str]) -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(root()).arg("xtask").args(arguments);
    cargo
}

#[track_caller]
fn assert_is_package(folder: &Path, name: &str, parts: &[&str]) {
    let manifest = fs::read_to_string(folder.join("Cargo.toml")).unwrap();
    assert!(manifest.contains(&format!("name = \"{name}\"")), "{folder:?} is not {name}");
    for part in parts {
        assert!(manifest.contains(part), "{name} lacks {part}");
    }
}

fn assert_has_the_released_folders(checkout: &Path) {
    assert_is_package(&checkout.join("crates/cli"), "strata-cli", &["name = \"strata\""]);
    assert_is_package(&checkout.join("crates/cranelift"), "strata-cranelift", &["patch-check ="]);
    let features = ["std =", "checker =", "enable-serde =", "fuzzing =", "trace-log ="];
    assert_is_package(&checkout.join("crates/facade"), "regalloc2", &features);
}

#[test]
fn the_checkout_and_its_archive_have_the_folders() {
    assert_has_the_released_folders(root());

    let scratch = tempfile::tempdir().unwrap();
    let printed = output_of(xtask(&["dist", "--out"]).arg(scratch.path()));
    let archive = printed.trim_end();
    output_of(Command::new("tar").current_dir(&scratch).args(["-xf", archive]));
    assert_has_the_released_folders(Path::new(archive.strip_suffix(".tar.gz").unwrap()));
}

#[test]
fn vendor_writes_the_two_folders_and_writes_over_its_own_copy() {
    let scratch = tempfile::tempdir().unwrap();
    // What marks a copy that the first release made.
    fs::write(scratch.path().join("STRATA-VENDORED.md"), "").unwrap();
    let printed = output_of(xtask(&["vendor"]).arg(scratch.path()));
    assert!(printed.contains("[dependencies]") && printed.contains("[patch.crates-io]"));
    for name in ["strata-cranelift", "regalloc2"] {
        let folder = scratch.path().join(name);
        assert_is_package(&folder, name, &[]);
        assert!(printed.contains(&format!("{name} = {{ path = {folder:?} }}")), "{printed}");
    }
}
