//! `cargo strata init` and `remove`.

use std::fs;

use super::fake::*;
use super::project::{Lines, cargo, is_patched};
use crate::support::*;

#[test]
fn a_colleague_builds_the_result_with_plain_cargo() {
    let fake = Fake::new("shared");
    fake.cargo("generate-lockfile").succeeds();
    fake.strata("init").succeeds();
    assert_contains(&fake.strata("status --locked").succeeds(), "with plain Cargo");

    let theirs = Scratch::new();
    for folder in ["my app", "cranelift"] {
        fs::rename(fake.scratch.path().join(folder), theirs.path().join(folder)).unwrap();
    }
    let folder = theirs.path().join("my app");
    assert_contains(&stats(&mut cargo(&folder, "run --locked compile")), "1 functions");
    let tree = cargo(&folder, "tree").succeeds();
    for line in tree.lines().filter(|line| line.contains(" (/")) {
        assert_contains(line, theirs.path().to_str().unwrap());
    }
}

#[test]
fn init_only_adds_to_a_manifest_and_remove_restores_every_byte() {
    let fake = Fake::new("layouts");
    fake.scratch.write("itoa/Cargo.toml", manifest("itoa", ""));
    fake.scratch.write("itoa/src/lib.rs", "");
    let plain = format!(
        "# A comment.\n{}",
        manifest("layouts", &format!("{CRANELIFT}itoa   =  '0.1'  # Aligned.\n"))
    );
    let layouts = [
        format!("{plain}\n[patch.crates-io]\nitoa.path = '../itoa'\n\n# The end.\n")
            .replace('\n', "\r\n"),
        format!("{plain}[patch]\ncrates-io.itoa.path = '../itoa'"),
        format!("{plain}[patch]\ncrates-io = {{ itoa = {{ path = '../itoa' }} }}\n"),
    ];
    for layout in layouts {
        fake.write("Cargo.toml", &layout);
        fake.cargo("update regalloc2 --precise 0.15.1").succeeds();
        let before = fake.files();
        fake.strata("init").succeeds();
        assert!(is_patched(&fake.folder(), "layouts"));
        let text = fake.read("Cargo.toml");
        let mut characters = text.chars();
        assert!(layout.chars().all(|kept| characters.any(|found| found == kept)), "{text}");

        let once = fake.files();
        fake.strata("init").succeeds();
        assert_eq!(fake.files(), once);
        fake.strata("remove").succeeds();
        assert_eq!(fake.files(), before);
    }
}

#[test]
fn the_copy_of_wasmtimes_cache_follows_an_upgrade() {
    let fake = Fake::new("upgraded");
    let features = "default-features = false, features = [\"cranelift\", \"cache\"]";
    fake.depend_on(&format!("wasmtime = {{ version = \"47\", {features} }}\n"));
    fake.cargo("generate-lockfile").succeeds();
    fake.strata("init").succeeds();
    fake.write("Cargo.toml", &fake.read("Cargo.toml").replace("\"47\"", "\"48\""));
    assert_contains(&fake.strata("status").outcome().stderr, "has no patch");

    fake.strata("init").succeeds();
    let outcome = fake.strata("status --locked").outcome();
    assert_eq!((outcome.status, &*outcome.stderr), (Some(0), ""));
    assert!(!fake.files().keys().any(|path| path.to_string_lossy().contains("cache-47")));
    fake.strata("remove").succeeds();
    let upgraded = format!("wasmtime = {{ version = \"48\", {features} }}\n");
    assert_eq!(fake.read("Cargo.toml"), manifest("upgraded", &upgraded));
    fake.cargo("tree --locked").succeeds();
}

#[test]
fn the_readmes_lines_go_to_the_copy_and_come_back() {
    let fake = Fake::new("converted");
    let lines =
        Lines::from_readme().all().replacen(" }", ", default-features = false, rev = 'HEAD' }", 1);
    fake.depend_on(&format!("{CRANELIFT}{lines}"));
    let before = fake.files();
    fake.strata("init").succeeds();
    let line = "strata-cranelift = { path = \"strata-vendored/strata-cranelift\", default-features = false }";
    assert_contains(&fake.read("Cargo.toml"), line);
    assert!(!fake.read("Cargo.toml").contains("git ="));
    fake.strata("remove").succeeds();
    assert_eq!(fake.files(), before);
}

#[test]
fn neither_command_loses_what_is_the_users() {
    let fake = Fake::new("careful");
    fake.write("strata-vendored/notes", "Mine.");
    let before = fake.files();
    assert_contains(&refusal(&mut fake.strata("init")), "holds other files");
    assert_eq!(fake.files(), before);

    fs::remove_dir_all(fake.folder().join("strata-vendored")).unwrap();
    fake.strata("init").succeeds();
    fake.write("strata-vendored/notes", "Mine.");
    let initialised = fake.read("Cargo.toml");
    let used = "\n[dev-dependencies]\nstrata-cranelift = { path = \"strata-vendored/strata-cranelift\" }\n";
    fake.write("Cargo.toml", &format!("{initialised}{used}"));
    assert_contains(&refusal(&mut fake.strata("remove")), "take that out first");

    fake.write("Cargo.toml", &format!("{initialised}\n[features]\nlater = []\n"));
    fake.strata("remove").succeeds();
    assert_eq!(
        fake.read("Cargo.toml"),
        manifest("careful", CRANELIFT) + "\n[features]\nlater = []\n"
    );
    assert_eq!(fake.read("strata-vendored/notes"), "Mine.");
}

#[test]
fn a_project_that_cargo_would_reject_is_put_back() {
    let fake = Fake::new("globbed");
    fake.scratch.write("Cargo.toml", "[workspace]\nmembers = [\"*\"]\nresolver = \"2\"\n");
    fake.cargo("generate-lockfile").succeeds();
    let before = fake.files();
    assert_contains(&refusal(&mut fake.strata("init")), "to the workspace's `exclude`");
    assert_eq!(fake.files(), before);
}
