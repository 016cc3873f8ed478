//! `strata filetest`. What it checks in a file is tested in its own crate.

use crate::support::{CLIF, Finish, Scratch, assert_contains, strata};

const SPIN: &str = "function %spin() {\nblock0:\njump block1\nblock1:\njump block1\n}\n; print";
const TRAP: &str = "function %trap() {\nblock0:\ntrap user1\n}\n; print";

fn file(target: &str, functions: &str) -> String {
    format!("test run\ntarget {target}\n{functions}\n")
}

#[test]
fn each_bad_file_fails_alone() {
    let scratch = Scratch::new();
    let good = format!("{CLIF}; run: %triple(5) == 15");
    scratch.write("a hang.clif", file("x86_64", SPIN));
    scratch.write("b trap.clif", file("x86_64", TRAP));
    scratch.write("c wrong.clif", file("x86_64", &good.replace("15", "16")));
    scratch.write("d broken.clif", file("x86_64", "function %f("));
    scratch.write("e other.clif", file("s390x", &good));
    scratch.write("f/good.clif", file("x86_64", &good));
    let saved = format!("\u{feff}{}", file("x86_64", &good).replace('\n', "\r\n"));
    scratch.write("f/SAVED.CLIF", saved);

    let filetest = || strata(["filetest", "--target", "x86_64", "--timeout", "1"]);
    let outcome = filetest().arg(scratch.path()).outcome();
    assert_eq!(outcome.status, Some(1), "{outcome:?}");
    assert_contains(&outcome.stdout, "a hang.clif: line 9: %spin() timed out");
    assert_contains(&outcome.stdout, "b trap.clif: line 7: %trap() trapped");
    assert_contains(&outcome.stdout, "%triple(5) returned 15, expected == 16");
    assert_contains(&outcome.stdout, "e other.clif: it does not name the target");
    let last = outcome.stdout.lines().last();
    assert_eq!(last, Some("2 passed, 4 failed, 1 skipped"));

    let passing = filetest().arg(scratch.path().join("f")).succeeds();
    assert_eq!(passing, "2 passed, 0 failed, 0 skipped\n");
}

/// In single steps every instruction begins a translation block, and there qemu 7.2 would abort.
#[test]
fn a_narrow_compare_and_swap_runs_on_s390x_wherever_it_falls() {
    let scratch = Scratch::new();
    let path = scratch.write("swap.clif", include_str!("narrow-compare-and-swap.clif"));
    let mut filetest = strata(["filetest", "--target", "s390x"]);
    let summary = filetest.arg(path).env("QEMU_SINGLESTEP", "1").succeeds();
    assert_eq!(summary, "1 passed, 0 failed, 0 skipped\n");
}

#[test]
fn a_missing_emulator_is_a_failure_that_names_the_package() {
    let scratch = Scratch::new();
    for test in ["test run", "test interpret"] {
        let text = file("s390x", &format!("{CLIF}; run: %triple(5) == 15"));
        let path = scratch.write("foreign.clif", text.replace("test run", test));
        let mut command = strata(["filetest", "--target", "s390x"]);
        let outcome = command.arg(path).env("PATH", scratch.path()).outcome();
        assert_eq!(outcome.status, Some(1), "{outcome:?}");
        assert_contains(&outcome.stdout, "apt-get install qemu-user");
    }
}
