//! The runner must fail what is wrong, and pass the project's own filetests.

use std::fs;
use std::path::{Path, PathBuf};

use strata_cranelift::{Allocator, Effort};
use strata_filetest::{Outcome, Runner, Settings, Summary};

/// The targets whose code executes, given qemu.
const TARGETS: [&str; 5] = ["x86_64", "aarch64", "riscv64", "s390x", "pulley64"];

const ADD: &str = "function %add(i32, i32) -> i32 {
block0(v0: i32, v1: i32):
    v2 = iadd v0, v1
    return v2
}
";

fn settings(target: &str) -> Settings {
    Settings::new(target.parse().unwrap())
}

fn check(target: &str, text: &str) -> Outcome {
    let runner = Runner::new(Settings { timeout: 1, ..settings(target) }).unwrap();
    runner.check_text(text)
}

fn run(target: &str, functions: &str) -> Outcome {
    check(target, &format!("test run\ntarget {target}\n{functions}"))
}

fn check_files(settings: Settings, paths: &[PathBuf]) -> Summary {
    let report = |path: &Path, outcome: &Outcome| {
        if let Outcome::Failed(reason) | Outcome::Skipped(reason) = outcome {
            println!("{}: {reason}", path.display());
        }
        Ok(())
    };
    Runner::new(settings).unwrap().check_files(paths, report).unwrap()
}

#[track_caller]
fn assert_fails(outcome: Outcome, cause: &str) {
    assert!(matches!(&outcome, Outcome::Failed(reason) if reason.contains(cause)), "{outcome:?}");
}

#[track_caller]
fn assert_skips(outcome: Outcome, cause: &str) {
    assert!(matches!(&outcome, Outcome::Skipped(reason) if reason.contains(cause)), "{outcome:?}");
}

#[track_caller]
fn assert_passes(outcome: Outcome) {
    assert_eq!(outcome, Outcome::Passed(Vec::new()));
}

/// The .clif files of a folder, which is relative to this package.
fn files_in(folder: &str) -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    let files = strata_driver::find_files(&[folder], &["clif"]).unwrap();
    assert!(!files.is_empty());
    files
}

fn names_target(path: &Path, target: &str) -> bool {
    fs::read_to_string(path).unwrap().contains(&format!("\ntarget {target}"))
}

fn under_backtracking(target: &str, text: &str) -> Outcome {
    let settings = Settings { allocator: Allocator::Backtracking, ..settings(target) };
    Runner::new(settings).unwrap().check_text(text)
}

#[test]
fn our_filetests_pass_at_every_effort() {
    let files = files_in("../../../filetests");
    for target in TARGETS {
        let passed = files.iter().filter(|path| names_target(path, target)).count();
        assert!(passed > files.len() / 2, "{target} has only {passed} files");
        for effort in [Effort::Default, Effort::Fast, Effort::Best] {
            let summary = check_files(Settings { effort, ..settings(target) }, &files);
            let expected = Summary { passed, failed: 0, skipped: files.len() - passed };
            assert_eq!(summary, expected, "{target} at {effort:?}");
        }
    }
}

#[test]
fn our_filetests_leave_out_a_target_only_if_backtracking_fails_there() {
    for path in files_in("../../../filetests") {
        let text = fs::read_to_string(&path).unwrap();
        for target in TARGETS.into_iter().filter(|target| !names_target(&path, target)) {
            let text = text.replacen("\ntarget ", &format!("\ntarget {target}\ntarget "), 1);
            let outcome = under_backtracking(target, &text);
            assert!(matches!(outcome, Outcome::Failed(_)), "{path:?} should name {target}");
        }
    }
}

/// Each file passes on its first target, and fails on its second as its `; fails:` lines say.
/// Once Cranelift mends a fault, this test fails, and whatever avoids that fault can go.
#[test]
fn the_faults_that_tests_avoid_are_there_under_backtracking() {
    for path in files_in("tests/cranelift-faults") {
        let text = fs::read_to_string(&path).unwrap();
        let after = |prefix| Vec::from_iter(text.lines().filter_map(|it| it.strip_prefix(prefix)));
        let (targets, symptoms): (Vec<&str>, _) = (after("target "), after("; fails: "));
        assert_passes(under_backtracking(targets[0], &text));
        assert!(!symptoms.is_empty(), "{path:?}");
        let outcome = under_backtracking(targets[1], &text);
        symptoms.iter().for_each(|symptom| assert_fails(outcome.clone(), symptom));
    }
}

#[test]
fn results_are_compared() {
    for target in TARGETS {
        assert_passes(run(target, &format!("{ADD}; run: %add(1, 2) == 3\n; run: %add(1, 2) != 4")));
        let wrong = format!("{ADD}; run: %add(1, 2) == 3\n; run: %add(2, 2) == 5");
        assert_fails(run(target, &wrong), "line 9: %add(2, 2) returned 4, expected == 5");
        assert_fails(run(target, &format!("{ADD}; run: %add(1, 2) != 3")), "returned 3");
        let printed = vec!["line 8: %add(4, 5) returned 9".to_owned()];
        assert_eq!(run(target, &format!("{ADD}; print: %add(4, 5)")), Outcome::Passed(printed));
    }
}

#[test]
fn a_bare_run_line_wants_a_result_that_is_not_zero() {
    let constant = |value| {
        format!("function %f() -> i64 {{\nblock0:\nv0 = iconst.i64 {value}\nreturn v0\n}}\n; run")
    };
    assert_passes(run("x86_64", &constant(256)));
    assert_fails(run("x86_64", &constant(0)), "returned 0");
}

#[test]
fn a_crash_or_a_hang_names_its_call() {
    for target in TARGETS {
        for (body, cause) in [
            ("trap user1", ""),
            ("store v0, v0\nreturn", "crashed"),
            ("call fn0(v0)\nreturn", ""),
            ("jump block1", "timed out"),
        ] {
            let text = format!(
                "function %f(i64) {{\nfn0 = %f(i64)\nblock0(v0: i64):\nbrif v0, block1, block2\n\
                 block1:\n{body}\nblock2:\nreturn\n}}\n; run: %f(0) == []\n; run: %f(8) == []"
            );
            assert_fails(run(target, &text), &format!("%f(8) {cause}"));
        }
    }
}

#[test]
fn library_calls_are_provided() {
    for target in TARGETS {
        assert_passes(run(target, include_str!("library-calls.clif")));
    }
}

#[test]
fn a_broken_file_fails_with_its_cause() {
    let undefined =
        "function %f() {\nfn0 = %g()\nblock0:\ncall fn0()\nreturn\n}\n; run: %f() == []";
    for (functions, cause) in [
        (&*ADD.replace("iadd", "add"), "line 5: "),
        (&ADD.replace("return v2", "return"), "invalid CLIF"),
        (&format!("{ADD}; run: %add(1) == 1"), "line 8: "),
        (undefined, "%g is used but not defined"),
    ] {
        assert_fails(run("x86_64", functions), cause);
    }
    assert_fails(check("x86_64", ADD), "no `test` line");
}

#[test]
fn expect_fail_wants_a_refusal() {
    let header = "test compile expect-fail\ntarget x86_64\n";
    assert_passes(check("x86_64", &format!("{header}{}", ADD.replace("return v2", "return"))));
    assert_fails(check("x86_64", &format!("{header}{ADD}")), "expect-fail");
}

#[test]
fn each_skip_has_its_reason() {
    let body = format!("{ADD}; run: %add(1, 2) == 4");
    assert_skips(
        check("x86_64", &format!("test run\ntarget s390x\n{body}")),
        "does not name the target x86_64",
    );
    assert_skips(run("pulley64be", &body), "nothing here executes pulley64be");
    let interpreted = format!("test interpret\ntarget x86_64\n{body}");
    assert_skips(check("x86_64", &interpreted), "backtracking cannot run it either");
    assert_passes(check("x86_64", &interpreted.replace("== 4", "== 3")));
}

#[test]
fn a_golden_that_no_run_would_compare_fails() {
    let commented =
        |comment| check("x86_64", &format!("test compile\ntarget x86_64\n{ADD}{comment}"));
    assert_fails(commented("; strata x86-64:\n;| ret"), "line 8: `x86-64` is not an architecture");
    assert_fails(commented("; strata s390x:\n;| ret"), "line 8: no target line names s390x");
    assert_passes(commented("; strata keeps both in registers: nothing is spilled"));
}

#[test]
fn bless_rewrites_only_the_targets_goldens() {
    let folder = tempfile::tempdir().unwrap();
    let paths = [folder.path().join("add.clif")];
    let before = format!("test compile precise-output\ntarget x86_64\ntarget aarch64\n{ADD}");
    let after = "; strata aarch64:\n;| stale\n\n; VCode:\n;   another allocator's\n";
    let original = format!("{before}; strata x86_64:\n;| stale\n{after}").replace('\n', "\r\n");
    fs::write(&paths[0], &original).unwrap();

    let layered = settings("x86_64");
    assert_eq!(check_files(layered, &paths).failed, 1);
    assert_eq!(check_files(Settings { effort: Effort::Fast, ..layered }, &paths).passed, 1);
    let backtracking = Settings { allocator: Allocator::Backtracking, ..layered };
    assert_eq!(check_files(backtracking, &paths).passed, 1);
    assert!(Runner::new(Settings { bless: true, ..backtracking }).is_err());
    assert_eq!(fs::read_to_string(&paths[0]).unwrap(), original);

    assert_eq!(check_files(Settings { bless: true, ..layered }, &paths).passed, 1);
    assert_eq!(check_files(layered, &paths).passed, 1);
    assert_eq!(check_files(settings("aarch64"), &paths).failed, 1);
    let blessed = fs::read_to_string(&paths[0]).unwrap();
    assert!(blessed.starts_with(&before.replace('\n', "\r\n")), "{blessed}");
    assert!(blessed.ends_with(&after.replace('\n', "\r\n")), "{blessed}");
}
