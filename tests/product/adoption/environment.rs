//! How a program that `cargo strata` built behaves.

use std::fs;
use std::process::Command;

use super::fake::*;
use super::project::Lines;
use crate::support::*;

/// Installs the project, and gives a way to run it with some arguments.
fn installed(fake: &Fake, name: &str) -> impl Fn(&str) -> Command + use<> {
    fake.strata("install --debug --path . --root ../installed").succeeds();
    let program = fake.scratch.path().join("installed/bin").join(name);
    move |arguments| {
        let mut command = Command::new(&program);
        command.env_clear().args(arguments.split_whitespace());
        command
    }
}

#[test]
fn the_environment_steers_a_program_that_makes_no_call() {
    let fake = Fake::new("steered");
    let program = installed(&fake, "steered");
    let silent = program("compile").outcome();
    assert_eq!((silent.status, &*silent.stderr), (Some(0), ""));

    let cases = [
        ("", "", "compile compile", "strata: 2 functions", "(layered at default effort: 2)"),
        ("", "best", "compile exit", "strata: 1 functions", "(layered at best effort: 1)"),
        ("", "", "single-pass", "strata: 1 functions", "(layered at fast effort: 1)"),
        ("layered", "", "single-pass", "strata: 1 functions", "(layered at fast effort: 1)"),
        ("backtracking", "", "compile", "strata: 0 functions", "(regalloc2's backtracking: 1)"),
        ("backtracking", "", "single-pass", "strata: 0 functions", "(regalloc2's single-pass: 1)"),
        ("single-pass", "", "compile", "strata: 0 functions", "(regalloc2's single-pass: 1)"),
        ("", "", "", "strata: 0 functions", "Cranelift compiled nothing"),
    ];
    for (allocator, effort, arguments, count, share) in cases {
        let variables = [("STRATA_ALLOCATOR", allocator), ("STRATA_EFFORT", effort)];
        let line = stats(program(arguments).envs(variables).env("STRATA_VERIFY", "1"));
        assert!(line.starts_with(count) && line.contains(share), "{variables:?}: {line}");
    }

    let captures = fake.scratch.path().join("captures");
    program("compile").env("STRATA_CAPTURE", &captures).succeeds();
    let capture = fs::read_dir(captures).unwrap().next().unwrap().unwrap().path();
    strata(["compile", "--check"]).arg(capture).succeeds();

    for (variable, valid) in [
        ("STRATA_ALLOCATOR", "layered, backtracking or single-pass"),
        ("STRATA_EFFORT", "fast, default or best"),
        ("STRATA_VERIFY", "0 or 1"),
        ("STRATA_STATS", "0 or 1"),
    ] {
        let outcome = program("started compile").env(variable, "most").outcome();
        assert_eq!(outcome.stdout, "");
        assert_eq!(
            outcome.failure(),
            format!("strata: {variable} is \"most\": expected {valid}\n")
        );
    }
}

#[test]
fn a_program_that_calls_select_is_obeyed() {
    let fake = Fake::new("selecting");
    let source = "
        use cranelift_codegen::{Algorithm, compile};
        use strata_cranelift::*;
        fn main() {
            compile(Algorithm::Ion);
            select(Allocator::SinglePass);
            compile(Algorithm::Ion);
            configure(Options::new().effort(Effort::Best));
            compile(Algorithm::Fastalloc);
            print!(\"{}\", counters().functions);
        }";
    fake.write("src/main.rs", source);
    fake.depend_on(&format!("{CRANELIFT}{}", Lines::from_readme().all()));
    let program = installed(&fake, "selecting");
    assert_eq!(program("").succeeds(), "2");
    assert_contains(
        &stats(program("").env("STRATA_ALLOCATOR", "backtracking")),
        "(layered at best effort: 1; regalloc2's backtracking: 1; regalloc2's single-pass: 1)",
    );
}
