//! `strata reduce`.

use std::fs;

use strata_capture::Capture;

use crate::support::{CAPTURE, Finish, SAMPLE, Scratch, assert_contains, strata};

/// Instruction 5 wants two values in one register.
const IMPOSSIBLE: &str = r#"strata-capture 1
function "impossible"
  class int preferred p0i-p7i
block0
  op def v0i reg, def v1i fixed(p3i)
  op def v2i reuse(1), use v0i reg clobbers p4i-p7i
  branch use v2i reg
  -> block1, block2(v1i)
block1
  return use v1i fixed(p0i)
block2(v3i)
  op def v4i reg, use v3i reg, use v2i reg
  op use v4i fixed(p1i), use v0i fixed(p1i), use v1i reg
  return use v2i fixed(p0i)
end
"#;

#[test]
fn shrinks_the_function_that_fails_and_keeps_its_failure() {
    let scratch = Scratch::new();
    let input = scratch.write("two.capture", [CAPTURE, IMPOSSIBLE].concat());
    let output = scratch.path().join("small.capture");
    strata(["reduce"]).arg(&input).arg("-o").arg(&output).succeeds();

    let text = fs::read_to_string(&output).unwrap();
    let small: Capture = text.parse().unwrap();
    assert_eq!(small.name(), "impossible");
    assert!(small.blocks.len() == 1 && small.insts.len() <= 4, "{text}");
    assert_eq!(text.matches("fixed(p1i)").count(), 2, "{text}");
    assert_contains(&strata(["compile"]).arg(&output).fails(), "conflict");
}

#[test]
fn shrinks_while_a_command_succeeds() {
    let mut command = strata(["reduce", "-", "--", "grep", "-q", "reuse"]);
    let text = command.with_input(IMPOSSIBLE.as_bytes()).success();
    assert_contains(&text, "reuse");
    assert!(text.parse::<Capture>().unwrap().insts.len() <= 3, "{text}");
}

#[test]
fn says_so_when_nothing_fails() {
    assert_contains(&strata(["reduce", SAMPLE]).fails(), "nothing to reduce");
    assert_contains(&strata(["reduce", SAMPLE, "--", "false"]).fails(), "must succeed");
    assert_contains(&strata(["reduce", SAMPLE, "--", "./absent"]).fails(), "cannot run `./absent`");
}
