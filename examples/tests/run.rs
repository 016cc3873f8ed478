//! Runs the examples.

use std::process::Command;

/// The example's result, and how many functions it says that Strata allocated.
fn run(example: &str) -> (String, u64) {
    let output = Command::new(example).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let printed = String::from_utf8(output.stdout).unwrap();
    let (result, count) = (printed.split_once("\nfunctions allocated by Strata: ")).unwrap();
    (result.to_owned(), count.trim().parse().unwrap())
}

#[test]
fn the_jit_runs_on_strata() {
    let (result, functions) = run(env!("CARGO_BIN_EXE_jit"));
    assert_eq!(result, "fibonacci(90) = 2880067194370816120");
    assert_eq!(functions, 1);
}

#[test]
fn wasmtime_runs_on_strata() {
    let (result, functions) = run(env!("CARGO_BIN_EXE_embed-wasmtime"));
    assert_eq!(result, "collatz(27) = 111");
    // Wasmtime adds trampolines to the module's two.
    assert!(functions > 2, "{functions}");
}
