//! `strata compare --run`, and `--count`.

use std::process::{Command, Stdio};

use serde_json::Value;

use crate::support::*;

/// Compares `text`, saved in `scratch`, over two rounds.
fn compare(scratch: &Scratch, text: &str, flags: &[&str]) -> Command {
    scratch.write("program.wat", text);
    let mut command = strata(["compare", "--run", "program.wat", "--rounds", "2"]);
    command.args(flags).current_dir(scratch.path());
    command
}

fn json(outcome: Outcome) -> Value {
    serde_json::from_str(&outcome.success()).unwrap()
}

#[test]
fn the_sample_is_timed_under_each_allocator() {
    let report = json(strata(["compare", "--run", SAMPLE, "--rounds", "3", "--json"]).outcome());
    let seconds = |allocator: &str| report["total"][allocator]["run_seconds"].as_f64().unwrap();
    assert_eq!(report["files"][0]["allocators"], report["total"]);
    for allocator in ALLOCATORS {
        let column = &report["total"][allocator];
        let ratio = column["ratios"]["run_seconds"].as_f64().unwrap();
        assert!((ratio - seconds(allocator) / seconds("backtracking")).abs() < 1e-9);
        assert!(column["run_spread_seconds"].is_f64() && column["run_rounds"] == 3);
        // Three rounds prove nothing, whatever the times.
        let within_noise = (allocator != "backtracking").then_some(true);
        assert_eq!(column["run_within_noise"].as_bool(), within_noise);
    }
    let table = compare(&Scratch::new(), &component(0), &[]).succeeds();
    for part in [
        "\nrun time ",
        "\n  spread ",
        "layered: the difference from backtracking is within the noise",
    ] {
        assert_contains(&table, part);
    }
}

#[test]
fn every_run_gets_the_same_input_clocks_and_random_numbers() {
    let text = program(
        "(drop (call $read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 16)))
         (drop (call $clock (i32.const 0) (i64.const 0) (i32.const 1104)))
         (drop (call $clock (i32.const 1) (i64.const 0) (i32.const 1200)))
         (drop (call $random (i32.const 1300) (i32.const 100)))
         (call $print)
         (if (i64.lt_u (i64.load (i32.const 1104)) (i64.const 1_000_000_000_000_000_000))
           (then unreachable))
         (call $exit (i32.load (i32.const 16)))",
    );
    let outcome = compare(&Scratch::new(), &text, &["--json"]).with_input(b"hello");
    assert_contains(&outcome.stderr, "warning: the program exits with status 5");
    assert_eq!(json(outcome)["files"][0]["exit_status"], 5);
}

#[test]
fn input_that_the_program_does_not_read_need_not_end() {
    let scratch = Scratch::new();
    let mut command = compare(&scratch, &program(""), &[]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    let _open = child.stdin.take();
    assert!(child.wait().unwrap().success());
}

#[test]
fn arguments_variables_and_folders_reach_the_program() {
    let scratch = Scratch::new();
    scratch.write("f", "abc");
    let status = |body: &str, flags: &[&str]| {
        let text = program(&format!("{body} (call $exit (i32.load (i32.const 4)))"));
        let report = json(compare(&scratch, &text, &[&["--json"], flags].concat()).outcome());
        report["files"][0]["exit_status"].as_u64().unwrap()
    };
    let count_arguments = "(drop (call $sizes (i32.const 4) (i32.const 8)))";
    assert_eq!(status(count_arguments, &["--", "--json", "x"]), 3);
    assert_eq!(status(PRINT_ENVIRONMENT, &["--env", "A=bc"]), 5);
    assert_eq!((status(PRINT_FILE, &["--dir", "."]), status(PRINT_FILE, &[])), (3, 8));
}

#[test]
fn runs_that_disagree_are_an_error_and_get_no_times() {
    let scratch = Scratch::new();
    scratch.write("f", "abc");
    let append = "(drop (call $write (i32.const 4) (i32.const 0) (i32.const 1) (i32.const 8)))";
    let outcome =
        compare(&scratch, &program(&format!("{PRINT_FILE} {append}")), &["--dir", "."]).outcome();
    assert_eq!(outcome.stdout, "");
    let error = outcome.failure();
    assert_contains(&error, "two runs of the same code do not agree");
    assert_contains(&error, "standard output differs from line 1");
}

#[test]
fn what_cannot_be_compared_says_why() {
    let scratch = Scratch::new();
    let last_words =
        "(i32.store (i32.const 1024) (i32.const 0x21686f)) (i32.store (i32.const 4) (i32.const 3))
        (drop (call $write (i32.const 2) (i32.const 0) (i32.const 1) (i32.const 8))) unreachable";
    let cases: [(&str, &[&str], &str); 7] = [
        (&program(last_words), &[], "| oh!"),
        ("(module)", &[], "_start"),
        (CLIF, &[], "not a WASI program"),
        (&program(""), &["20"], "arguments after `--`"),
        (&program(""), &["--target", "s390x"], "cannot run on this machine"),
        (&program(""), &["--count", "--target", "pulley64"], "only in x86-64 code"),
        (&program(""), &["--dir", "absent"], "`absent`"),
    ];
    for (text, flags, cause) in cases {
        assert_contains(&compare(&scratch, text, flags).fails(), cause);
    }
    assert_contains(&strata(["compare", SAMPLE, "--env", "A=b"]).fails(), "need --run");
}

#[test]
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
fn counts_are_exact_or_valgrind_is_asked_for() {
    let scratch = Scratch::new();
    let count = |depth: u32| {
        let text = program(&format!("(drop (call $depth (i32.const {depth})))"));
        compare(&scratch, &text, &["--count", "--json"])
    };
    assert_contains(&count(0).env("PATH", scratch.path()).fails(), "apt-get install valgrind");
    if Command::new("valgrind").arg("--version").output().is_err() {
        return eprintln!("not counting, for Valgrind is not installed");
    }
    let [shallow, deep] = [1000, 2000].map(|depth| json(count(depth).outcome()));
    for allocator in ALLOCATORS {
        let added = |key: &str| {
            let count = |report: &Value| report["total"][allocator][key].as_u64().unwrap();
            count(&deep) - count(&shallow)
        };
        // Each of the thousand further calls runs the same few instructions.
        let (instructions, overhead) = (added("executed_instructions"), added("executed_overhead"));
        assert_eq!((instructions % 1000, overhead % 1000), (0, 0));
        assert!((5000..100_000).contains(&instructions) && overhead < instructions);
        let kinds = ["executed_moves", "executed_loads", "executed_stores"];
        assert_eq!(kinds.map(added).iter().sum::<u64>(), overhead);
        assert!(allocator != "single-pass" || overhead > 0);
    }
}
