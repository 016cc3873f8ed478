//! `strata explain`. strata-explain tests what the text and the page say.

use std::fs;

use crate::support::{CAPTURE, CLIF, Finish, SAMPLE, Scratch, assert_contains, strata};

#[test]
fn explains_a_function_by_name_or_index_in_the_targets_registers() {
    let explain = |function: &str, target: &str| {
        let mut command = strata(["explain", "-", "--function", function, "--target", target]);
        command.with_input(CLIF.as_bytes()).success()
    };
    let text = explain("triple", "x86_64");
    assert_contains(&text, "fixed(rdi) @rdi");
    assert_contains(&text, "backtracking");
    assert_eq!(explain("1", "x86_64"), text);
    assert_contains(&explain("triple", "aarch64"), "fixed(x0) @x0");
}

#[test]
fn a_later_function_that_does_not_compile_is_no_obstacle() {
    let unsupported = "function %wide(i128) {\nblock0(v0: i128):\nreturn\n}\n";
    let text = format!("test compile\ntarget x86_64\n{CLIF}{unsupported}");
    strata(["compile", "-"]).with_input(text.as_bytes()).failure();
    let outcome = strata(["explain", "-", "--function", "triple"]).with_input(text.as_bytes());
    assert_contains(&outcome.success(), "fixed(rdi) @rdi");
}

#[test]
fn the_name_that_is_suggested_is_accepted() {
    let text = br#"(module (func (export "f<'a>")) (func))"#;
    assert_contains(&strata(["explain", "-"]).with_input(text).failure(), "such as `f<'a>`");
    strata(["explain", "-", "--function", "f<'a>"]).with_input(text).success();
}

#[test]
fn says_why_a_value_is_spilled() {
    let text = strata(["explain", "-"]).with_input(CAPTURE.as_bytes()).success();
    assert_contains(&text, "store p1i -> stack0  ; v0");
    assert_contains(&text, "the call at 1 leaves 0 registers for 1 value");
}

#[test]
fn writes_a_page() {
    let scratch = Scratch::new();
    let (input, page) = (scratch.write("f.capture", CAPTURE), scratch.path().join("f.html"));
    strata(["explain"]).arg(&input).arg("-o").arg(&page).succeeds();
    assert!(fs::read_to_string(&page).unwrap().starts_with("<!doctype html>"));
}

#[test]
fn says_what_is_wrong_with_the_choice_or_the_function() {
    assert_contains(&strata(["explain", SAMPLE]).fails(), "--function");
    assert_contains(&strata(["explain", SAMPLE, "--function", "absent"]).fails(), "`absent`");
    let invalid = CAPTURE.replace("use v0i", "use v7i");
    assert_contains(&strata(["explain", "-"]).with_input(invalid.as_bytes()).failure(), "v7");
}
