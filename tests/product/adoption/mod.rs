//! Adopting Strata by the manual's own lines, from a git URL, a vendored copy or an archive;
//! and, in the modules below, with `cargo strata`.
//!
//! What can go wrong is mostly how Cargo resolves the patch, which is cheap to
//! ask. Each build of Cranelift takes minutes, so one runs by default and the
//! rest with `--ignored`.

mod command;
mod environment;
mod fake;
mod init;
mod project;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::*;
use fake::{CRANELIFT, Fake};
use project::*;

#[test]
fn a_new_project_gets_the_patch() {
    for example in [JIT, WASMTIME] {
        assert!(Project::single(&example, &Lines::from_readme()).is_patched(&example));
    }
}

#[test]
#[ignore = "builds Cranelift twice"]
fn a_new_project_runs() {
    for example in [JIT, WASMTIME] {
        Project::single(&example, &Lines::from_readme()).assert_runs(&example);
    }
}

#[test]
fn a_workspace_runs() {
    let project = Project::workspace(&Lines::from_readme());
    for example in [JIT, WASMTIME] {
        assert!(project.is_patched(&example));
        project.assert_runs(&example);
    }
}

/// A project that had a Cargo.lock before it got the README's lines.
fn locked_project(example: &Example) -> Project {
    let project = Project::single(example, &Lines::default());
    project.cargo("generate-lockfile").succeeds();
    project.write_package(".", example, &Lines::from_readme().all());
    project
}

#[test]
fn an_old_lock_file_is_cured_by_either_update() {
    for example in [JIT, WASMTIME] {
        for cure in ["update", "update -p cranelift-codegen"] {
            let project = locked_project(&example);
            assert!(!project.is_patched(&example));
            project.cargo(cure).succeeds();
            assert!(project.is_patched(&example));
        }
    }
}

#[test]
fn an_old_lock_file_stops_the_build_and_names_the_cure() {
    let error = locked_project(&JIT).cargo("check -p strata-cranelift").fails();
    assert_troubleshot(&error, "Cranelift still uses the real regalloc2");
    assert_contains(&error, "run `cargo update`");
}

#[test]
fn the_check_judges_each_project_that_shares_a_target_folder() {
    let lines = Lines::from_readme();
    let check = |fake: &Fake| {
        let mut check = cargo(root(), "check --package strata-cranelift --manifest-path");
        check.arg(fake.folder().join("Cargo.toml")).outcome()
    };
    let [patched, unpatched] = ["patched", "unpatched"].map(Fake::new);
    patched.depend_on(&format!("{CRANELIFT}{}", lines.all()));
    check(&patched).success();
    unpatched.depend_on(&format!("{CRANELIFT}{}", lines.dependencies));
    assert_contains(&check(&unpatched).failure(), "Cranelift still uses the real regalloc2");

    unpatched.depend_on(&format!("cranelift-codegen = \"0.123\"\n{}", lines.all()));
    assert_contains(&check(&unpatched).failure(), "this Cranelift takes regalloc2 0.12.");
}

#[test]
fn the_readmes_lines_bring_no_second_cranelift() {
    for version in ["0.130", "0.138"] {
        let fake = Fake::new("single");
        fake.depend_on(&format!(
            "cranelift-codegen = \"{version}\"\n{}",
            Lines::from_readme().all()
        ));
        assert!(is_patched(&fake.folder(), "single"));
        assert_eq!(fake.read("Cargo.lock").matches("name = \"cranelift-codegen\"").count(), 1);
    }
}

#[test]
fn a_member_that_does_not_list_the_facade_is_troubleshot() {
    let lines = Lines::from_readme();
    let project = Project::workspace(&lines);
    project.write_package(JIT.name, &JIT, "");
    let error = project.cargo("tree -p jit").fails();
    assert_troubleshot(&error, "failed to select a version for `regalloc2`");

    let facade = (lines.dependencies.lines()).find(|line| line.starts_with("regalloc2"));
    project.write_package(JIT.name, &JIT, facade.unwrap());
    assert!(project.is_patched(&JIT));
}

#[test]
fn a_patch_in_a_member_is_troubleshot() {
    let lines = Lines::from_readme();
    let project = Project::workspace(&lines);
    project.write_root("");
    project.write_package(JIT.name, &JIT, &lines.all());
    let warning = project.cargo("generate-lockfile").outcome().stderr;
    assert_troubleshot(&warning, "patch for the non root package will be ignored");

    project.write_root(&lines.patch);
    project.write_package(JIT.name, &JIT, &lines.dependencies);
    project.cargo("update").succeeds();
    assert!(project.is_patched(&JIT) && project.is_patched(&WASMTIME));
}

/// A workspace that holds a vendored copy and never lists the facade.
fn vendored_workspace() -> Project {
    let lines = code_block("docs/embedding.md", "toml", "DIR/strata-cranelift");
    let project = Project::workspace(&Lines::default());
    let folder = project.0.path().join("third party/strata");
    let printed = xtask("vendor").arg(&folder).succeeds();
    let lines = lines.replace("DIR", folder.to_str().unwrap());
    assert_eq!(printed.trim(), lines.trim());

    let lines = Lines::parse(&lines);
    assert!(!lines.dependencies.contains("regalloc2"));
    project.write_root(&lines.patch);
    for example in [JIT, WASMTIME] {
        project.write_package(example.name, &example, &lines.dependencies);
    }
    project
}

#[test]
fn a_vendored_copy_needs_no_direct_dependency() {
    let project = vendored_workspace();
    project.write_package(WASMTIME.name, &WASMTIME, "");
    assert!(project.is_patched(&JIT) && project.is_patched(&WASMTIME));
    project.cargo("check -p strata-cranelift").succeeds();
}

#[test]
#[ignore = "builds Cranelift and Wasmtime"]
fn a_vendored_copy_runs() {
    let project = vendored_workspace();
    project.assert_runs(&JIT);
    project.assert_runs(&WASMTIME);
}

#[test]
fn vendoring_overwrites_only_its_own_copy() {
    let scratch = Scratch::new();
    let theirs = scratch.write("regalloc2/src/lib.rs", "theirs");
    assert_contains(&xtask("vendor").arg(scratch.path()).fails(), "holds other files");
    assert_eq!(fs::read_to_string(theirs).unwrap(), "theirs");

    let ours = scratch.path().join("strata");
    xtask("vendor").arg(&ours).succeeds();
    let stale = scratch.write("strata/strata-core/src/stale.rs", "");
    xtask("vendor").arg(&ours).succeeds();
    assert!(!stale.exists() && ours.join("strata-core/src/lib.rs").exists());
}

/// Unpacks `cargo xtask dist` into `scratch`, and gives the lines for using it.
fn unpack_archive(scratch: &Scratch) -> (PathBuf, Lines) {
    let archive = xtask("dist --out").arg(scratch.path()).succeeds();
    let mut tar = Command::new("tar");
    (tar.current_dir(scratch.path()).args(["-xf", archive.trim()])).succeeds();
    let folder = PathBuf::from(archive.trim().strip_suffix(".tar.gz").unwrap());
    let lines = code_block("docs/embedding.md", "toml", "DIR/crates/cranelift");
    let lines = Lines::parse(&lines.replace("DIR", folder.to_str().unwrap()));
    (folder, lines)
}

#[test]
fn the_archive_resolves_for_the_command_and_for_an_embedder() {
    let scratch = Scratch::new();
    let (folder, lines) = unpack_archive(&scratch);
    cargo(&folder, "tree --locked -p strata-cli").succeeds();
    // `cargo install` ignores the lock file unless told otherwise.
    fs::remove_file(folder.join("Cargo.lock")).unwrap();
    assert!(is_patched(&folder, "strata-cli"));
    assert!(Project::single(&JIT, &lines).is_patched(&JIT));
}

#[test]
#[ignore = "builds the whole command"]
fn the_archive_installs_and_runs() {
    let scratch = Scratch::new();
    let (folder, lines) = unpack_archive(&scratch);
    let cli = folder.join("crates/cli");
    assert_installs(scratch.path(), &["--locked", "--path", cli.to_str().unwrap()]);
    Project::single(&JIT, &lines).assert_runs(&JIT);
}

#[test]
#[ignore = "builds the whole command"]
fn the_command_installs_from_git() {
    assert_installs(Scratch::new().path(), &["--git", repository_url(), "strata-cli"]);
}

fn assert_installs(prefix: &Path, source: &[&str]) {
    cargo(prefix, "install --debug --root .").args(source).succeeds();
    let mut strata = Command::new(prefix.join("bin/strata"));
    assert_eq!(strata.arg("run").arg(root().join(SAMPLE)).succeeds(), SAMPLE_OUTPUT);
}
