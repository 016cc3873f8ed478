//! The commands of `cargo strata` that leave a project as it is.

use std::io::{BufRead, BufReader};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, Stdio};

use super::fake::*;
use crate::support::*;

#[test]
fn every_supported_version_resolves_to_strata() {
    let fake = Fake::new("versions");
    let features = "default-features = false, features = [\"cranelift\", \"cache\"]";
    let line = |version| {
        format!("w{version} = {{ package = \"wasmtime\", version = \"{version}\", {features} }}\n")
    };
    fake.depend_on(&(43..=51).map(line).collect::<String>());
    let outcome = fake.strata("status").outcome();
    // A cache that could not be patched would be a warning.
    assert!(!outcome.stderr.contains("warning"), "{outcome:?}");
    let said = outcome.success();
    for cranelift in 130..=138 {
        assert_contains(&said, &format!("cranelift-codegen 0.{cranelift}."));
    }

    for (wasmer, cranelift) in
        [("7.2", "0.133"), ("7.3", "0.134"), ("7.4", "0.135"), ("7.5", "0.136")]
    {
        let features = "default-features = false, features = [\"cranelift\"]";
        fake.depend_on(&format!("wasmer = {{ version = \"~{wasmer}\", {features} }}"));
        assert_contains(
            &fake.strata("status").succeeds(),
            &format!("cranelift-codegen {cranelift}."),
        );
    }
}

#[test]
fn a_build_that_strata_would_not_reach_is_refused() {
    let fake = Fake::new("refused");
    let old =
        "wasmtime = { version = \"36\", default-features = false, features = [\"cranelift\"] }";
    let optional = CRANELIFT.replace(" }", ", optional = true }");
    let own_patch = format!("{CRANELIFT}[patch.crates-io]\nregalloc2 = {{ path = \"../fork\" }}");
    for (dependencies, reason) in [
        ("", "does not use Cranelift"),
        (old, "takes regalloc2 0.12."),
        (&own_patch, "a `[patch]` of its own for regalloc2"),
        (&optional, "--package or --features"),
    ] {
        fake.depend_on(dependencies);
        let before = fake.files();
        for command in ["status", "build", "init", "install --path . --root ."] {
            assert_contains(&refusal(&mut fake.strata(command)), reason);
        }
        assert_eq!(fake.files(), before);
    }
    fake.strata("status -Fcranelift-codegen").succeeds();
    assert_contains(&refusal(&mut fake.strata("status --release")), "unexpected argument");
    assert_contains(&refusal(&mut fake.strata("publish")), "unknown command `publish`");
    assert_contains(&refusal(&mut fake.strata("remove")), "nothing to remove");
    assert_contains(&refusal(&mut cargo_strata(fake.scratch.path(), "run")), "Cargo.toml");
}

#[test]
fn a_workspace_keeps_its_files_versions_and_patches() {
    let fake = Fake::new("unused");
    let patch = "[patch.crates-io]\nitoa = { path = \"../itoa\" } # Ours.\n";
    fake.write(
        "Cargo.toml",
        &format!("[workspace]\nmembers = [\"crates/*\"]\nresolver = \"2\"\n{patch}"),
    );
    fake.scratch.write("itoa/Cargo.toml", manifest("itoa", ""));
    fake.scratch.write("itoa/src/lib.rs", "pub const OURS: () = ();");
    let cranelift = CRANELIFT.replace("..", "../../..");
    let helper = fake.folder().join("crates/helper");
    let dependencies = format!("{cranelift}itoa = \"0.1\"\nhelper = {{ path = {helper:?} }}");
    fake.write("crates/member/Cargo.toml", &manifest("member", &dependencies));
    let source = "\nconst _: () = itoa::OURS;\n#[test] fn it() { compile(Algorithm::Ion) }";
    fake.write("crates/member/src/main.rs", &(fake.read("src/main.rs") + source));
    fake.write("crates/helper/Cargo.toml", &manifest("helper", ""));
    fake.write("crates/helper/src/lib.rs", "");
    fake.cargo("update regalloc2 --precise 0.15.2").succeeds();
    fake.cargo("update log --precise 0.4.20").succeeds();
    fake.cargo("fetch").succeeds();
    let before = fake.files();

    let member = fake.folder().join("crates/member");
    let tree = cargo_strata(&member, "tree --offline --locked").succeeds();
    assert_contains(&tree, "regalloc2-upstream v0.15.2");
    assert_contains(&tree, "log v0.4.20");
    assert_contains(&stats(&mut cargo_strata(&member, "run --frozen compile")), "1 functions");
    assert_contains(&stats(&mut fake.strata("test -qp member")), "1 functions");
    let passed = "run --manifest-path crates/member/Cargo.toml -- --offline --help";
    assert_eq!(fake.strata(passed).succeeds(), "--offline\n--help\n");
    assert_contains(&refusal(&mut cargo_strata(&helper, "build")), "does not use Cranelift");
    cargo_strata(&helper, "status").succeeds();
    assert_eq!(fake.files(), before);

    fake.write("crates/helper/Cargo.toml", &manifest("helper", "log = \"0.4\""));
    assert_contains(&refusal(&mut fake.strata("check --locked")), "--locked was passed");
}

#[test]
fn no_failure_or_signal_touches_the_project() {
    let fake = Fake::new("interrupted");
    fake.cargo("generate-lockfile").succeeds();
    let before = fake.files();
    assert_eq!(fake.strata("run exit").outcome().status, Some(42));

    // To the whole group, as a terminal does; and to the command alone, as a supervisor does.
    for (signal, group) in [(2, "-"), (9, "-"), (15, "")] {
        let mut run = fake.strata("run --quiet wait");
        // A shell starts a background job with SIGINT ignored, which the program would inherit.
        // SAFETY: `signal` is async-signal-safe.
        unsafe {
            run.pre_exec(|| {
                libc::signal(libc::SIGINT, libc::SIG_DFL);
                Ok(())
            })
        };
        let mut child = run.process_group(0).stdout(Stdio::piped()).spawn().unwrap();
        let mut output = BufReader::new(child.stdout.take().unwrap()).lines();
        output.next().unwrap().unwrap();
        assert_eq!(fake.files(), before);
        let kill = format!("kill -{signal} {group}{}", child.id());
        Command::new("sh").args(["-c", &kill]).succeeds();
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert_eq!(fake.files(), before);
    }

    fake.write("src/main.rs", "fn main() { broken }");
    let before = fake.files();
    assert_contains(&fake.strata("build").fails(), "--> src/main.rs:1:13");
    assert_eq!(fake.files(), before);
}

#[test]
fn what_a_program_writes_beside_its_manifest_reaches_the_project() {
    let fake = Fake::new("writing");
    fake.strata("run write").succeeds();
    assert_eq!(fake.read("made"), "it");
    assert!(!fake.folder().join("Cargo.lock").exists());
}

#[test]
fn a_program_installs_from_git() {
    let fake = Fake::new("cloned");
    let git = |arguments: &str| {
        let mut git = Command::new("git");
        git.current_dir(fake.scratch.path()).args(["-c", "commit.gpgsign=false"]);
        git.args(["-c", "user.name=test", "-c", "user.email=test@example.invalid"]);
        git.args(arguments.split(' ')).succeeds()
    };
    for step in
        ["init", "add .", "commit -m Works", "tag works", "rm -r cranelift", "commit -m Broken"]
    {
        git(step);
    }
    let root = Scratch::new();
    let install = |arguments: &str| {
        let mut install =
            cargo_strata(root.path(), &format!("install --debug --root . {arguments}"));
        install.arg(format!("--git=file://{}", fake.scratch.path().display()));
        install
    };
    assert_contains(&refusal(&mut install("other")), "no package called other");
    assert_contains(&refusal(&mut install("--tag none")), "has no refs/tags/none");
    install("--tag works").succeeds();
    assert_contains(
        &stats(Command::new(root.path().join("bin/cloned")).arg("compile")),
        "1 functions",
    );
}

#[test]
fn a_published_program_with_another_regalloc2_is_refused() {
    let root = Scratch::new();
    let install = "install wasmtime-cli@^36 --locked --root . --no-default-features -F compile";
    assert_contains(&refusal(&mut cargo_strata(root.path(), install)), "takes regalloc2 0.12.");
}

#[test]
#[ignore = "builds the command again"]
fn the_command_installs_from_git_and_needs_no_checkout() {
    let fake = Fake::new("alone");
    let url = super::project::repository_url();
    let built = fake.cargo("install --debug --root ../tools cargo-strata --git").arg(url).outcome();
    assert!(!built.stderr.contains("Compiling cranelift"), "{built:?}");
    built.success();
    let path = format!("{}:{}", fake.scratch.path().join("tools/bin").display(), env!("PATH"));
    let mut run = fake.cargo("strata run compile");
    run.env("PATH", path).env("CARGO_STRATA_HOME", fake.scratch.path().join("home"));
    assert_contains(&stats(&mut run), "1 functions");
}
