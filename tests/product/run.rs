//! `strata run`.

use crate::support::*;

fn run_text(text: &str) -> Outcome {
    strata(["run", "-"]).with_input(text.as_bytes())
}

#[test]
fn the_sample_prints_the_same_under_every_setting() {
    let allocators = ALLOCATORS.map(|allocator| ["--allocator", allocator]);
    let others =
        [["--effort", "fast"], ["--effort", "best"], ["--target", "pulley64"], ["--check", "--"]];
    for flags in allocators.iter().chain(&others) {
        assert_eq!(strata(["run", SAMPLE]).args(flags).succeeds(), SAMPLE_OUTPUT);
    }
}

#[test]
fn arguments_reach_the_program() {
    let text = program(
        "(drop (call $sizes (i32.const 8) (i32.const 4)))
         (drop (call $args (i32.const 16) (i32.const 1024)))
         (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8)))",
    );
    let outcome = strata(["run", "-", "--", "--check", "é b", ""]).with_input(text.as_bytes());
    assert_eq!(outcome.success(), "<stdin>\0--check\0é b\0\0");
}

#[test]
fn the_standard_streams_reach_the_program() {
    let scratch = Scratch::new();
    let echo = program(
        "(drop (call $read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 4)))
         (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8)))
         (drop (call $write (i32.const 2) (i32.const 0) (i32.const 1) (i32.const 8)))",
    );
    let file = scratch.write("echo.wat", echo);
    let outcome = strata(["run"]).arg(file).with_input(b"hello");
    assert_eq!((&*outcome.stdout, &*outcome.stderr), ("hello", "hello"));
}

#[test]
fn the_exit_status_is_the_programs() {
    assert_eq!(run_text(&program("(call $exit (i32.const 42))")).status, Some(42));
    assert_eq!(run_text(&component(0)).status, Some(0));
    let failed = run_text(&component(1));
    assert_eq!((failed.status, &*failed.stderr), (Some(1), ""));
}

#[test]
fn a_trap_is_reported_with_its_cause() {
    for (body, cause) in [
        ("unreachable", "unreachable"),
        ("(drop (call $depth (i32.const -1)))", "call stack exhausted"),
    ] {
        let outcome = run_text(&program(body));
        assert_eq!(outcome.status, Some(134));
        assert_contains(&outcome.failure(), cause);
    }
}

#[test]
fn a_program_has_as_much_stack_as_a_native_one() {
    run_text(&program("(drop (call $depth (i32.const 100000)))")).success();
}

#[test]
fn what_cannot_run_says_why() {
    for (text, cause) in [
        ("(module)", "_start"),
        (r#"(module (import "env" "missing" (func)))"#, "env::missing"),
        ("(component)", "wasi:cli/run"),
        (CLIF, "strata filetest"),
        (CAPTURE, "no code to run"),
    ] {
        assert_contains(&run_text(text).failure(), cause);
    }
}

#[test]
fn a_program_gets_the_variables_that_it_is_given_and_no_others() {
    let text = program(PRINT_ENVIRONMENT);
    let printed = |flags: &[&str]| {
        let mut command = strata(["run", "-"]);
        command.args(flags).env("OURS", "é").env_remove("UNSET");
        command.with_input(text.as_bytes()).success()
    };
    assert_eq!(printed(&[]), "");
    let flags = ["--env", "A=b=c", "--env", "OURS", "--env=UNSET", "--env", "EMPTY="];
    assert_eq!(printed(&flags), "A=b=c\0OURS=é\0EMPTY=\0");
    assert_contains(&strata(["run", SAMPLE, "--env", "=x"]).fails(), "NAME=VALUE");
}

#[test]
fn a_program_gets_the_folders_that_it_is_given_and_no_others() {
    let scratch = Scratch::new();
    scratch.write("data/f", "contents");
    scratch.write("cat.wat", program(PRINT_FILE));
    let run = |flags: &[&str]| {
        strata(["run", "cat.wat"]).args(flags).current_dir(scratch.path()).outcome()
    };
    assert_eq!(run(&["--dir", "data"]).success(), "datacontents");
    assert_eq!(run(&["--dir", "data::/mnt"]).success(), "/mntcontents");
    assert_eq!(run(&[]).status, Some(8));
    for bad in ["absent", "data/f"] {
        assert_contains(
            &run(&["--dir", bad]).failure(),
            &format!("cannot open the folder `{bad}`"),
        );
    }
}
