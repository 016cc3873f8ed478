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

/// The mnemonics of a listing whose instructions follow a colon, or are indented alone on a line.
fn mnemonics(listing: &str) -> Vec<&str> {
    let code = listing.lines().filter(|line| line.starts_with("  ") && !line.contains("-> "));
    let numbered = |line: &'_ str| line.find(": ").filter(|&at| !line[..at].trim().contains(' '));
    code.filter_map(|line| line[numbered(line).map_or(0, |at| at + 1)..].split_whitespace().next())
        .collect()
}

#[test]
fn each_instruction_is_shown_as_its_machine_code_on_every_target() {
    for target in ["x86_64", "aarch64", "riscv64", "s390x", "pulley64"] {
        let flags = [SAMPLE, "--function", "block", "--target", target];
        let outcome = strata(["explain"]).args(flags).outcome();
        assert_eq!(outcome.stderr, "");
        let explained = outcome.success();
        let listing = &explained[explained.find("block0").unwrap()..];
        let listing = listing.split("\n\n").next().unwrap();
        let real = strata(["compile", "--disasm"]).args(flags).succeeds();
        // A jump or a branch may be threaded or inverted once the empty blocks are gone.
        let is_kept = |it: &&str| !it.starts_with(['(', 'j', 'b']) && !it.starts_with("cb");
        let shown: Vec<&str> = mnemonics(listing).into_iter().filter(is_kept).collect();
        let mut rest = mnemonics(&real).into_iter();
        assert!(shown.len() > 100, "{explained}");
        for mnemonic in shown {
            assert!(rest.any(|it| it == mnemonic), "{mnemonic} on {target}:\n{explained}\n{real}");
        }
    }
}

#[test]
fn code_stays_with_its_instruction_past_cold_blocks_and_jump_tables() {
    let text = "function %f(i32, i64) -> i64 {
        fn0 = colocated %callee(i64) -> i64
        block0(v0: i32, v1: i64):
            br_table v0, block3, [block1, block2]
        block1 cold:
            v2 = imul v1, v1
            return v2
        block2:
            v3 = call fn0(v1)
            return v3
        block3:
            v4 = popcnt v1
            v5 = bswap v4
            return v5
        }";
    let flags = ["explain", "-", "--target", "x86_64"];
    let explained = strata(flags).with_input(text.as_bytes()).success();
    let line = |code: &str| explained.lines().find(|line| line.contains(code)).expect(&explained);
    assert_contains(line("callq callee"), "clobbers");
    let swap = line("bswapq %");
    let register = swap.split_once('%').unwrap().1.split(' ').next().unwrap();
    assert_contains(swap, &format!("reuse(0) @{register}"));
    assert_eq!(explained.matches(": retq ").count(), 3, "{explained}");
    assert_contains(line(": retq "), "fixed(rax)");
    assert!(!explained.contains(": op ") && !explained.contains("%rbp"), "{explained}");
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
    assert_contains(&text, "-> stack0  ; v0: spilled across the call at 1");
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
