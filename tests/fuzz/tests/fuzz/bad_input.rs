//! Each kind of bad input gets the matching error, and a message that names the place.

use strata_adapter::Allocator;
use strata_capture::Capture;
use strata_verify::verify;
use upstream::Output;

const GOOD: &str = r#"
    strata-capture 1
    function ""
      values 9
      class int preferred p0i-p2i
    block0
      0: op def v0i fixed(p0i), def v1i fixed(p1i)
      1: branch use v0i reg
      -> block1, block2
    block1
      2: op def v2i reuse(1), use v0i reg
      3: branch
      -> block3(v2i)
    block2
      4: op def v3i reg
      5: branch
      -> block3(v3i)
    block3(v4i)
      6: op def v5i reg, use v4i reg, use v1i reg
      7: return use v5i fixed(p0i)
    end"#;

/// Makes each replacement in [`GOOD`]. The error must start as `kind` does, and name `places`.
#[track_caller]
fn refuses(replacements: &[(&str, &str)], kind: &str, places: &[&str]) {
    let text = replacements.iter().fold(GOOD.to_owned(), |text, (from, to)| {
        assert!(text.contains(from), "{from}");
        text.replacen(from, to, 1)
    });
    let (bad, good): (Capture, Capture) = (text.parse().unwrap(), GOOD.parse().unwrap());
    let (mut allocator, mut output) = (Allocator::default(), Output::default());
    let error = allocator.allocate(&bad, bad.env(), &mut output).unwrap_err();
    let (found, message) = (format!("{:?}", error.kind()), error.to_string());
    assert!(found.starts_with(kind), "{found}: {message}");
    assert!(places.iter().all(|place| message.contains(place)), "{message}");

    allocator.allocate(&good, good.env(), &mut output).unwrap();
    assert_eq!(verify(&good, good.env(), &output), Ok(()));
}

#[test]
fn broken_ssa() {
    let (kind, inst) = ("SSA(VReg(vreg = ", "inst6");
    refuses(&[("def v5i reg", "def v5i reg, def v1i reg")], kind, &["v1", inst]);
    refuses(&[("def v5i reg", "def v5i reg, def v5i reg")], kind, &["v5", inst]);
    refuses(&[("block3(v4i)", "block3(v1i)"), ("use v4i", "use v0i")], kind, &["v1", "block3"]);
    refuses(&[("use v4i", "use v5i")], kind, &["v5", inst]);
    refuses(&[("use v4i", "use v2i")], kind, &["v2", inst]);
    refuses(&[("use v4i", "use v8i")], kind, &["v8", inst]);
    refuses(&[("block3(v3i)", "block3(v2i)")], kind, &["v2", "inst5"]);
    refuses(
        &[("use v4i", "use v4f"), ("class", "class float other p0f\nclass")],
        kind,
        &["v4", inst],
    );
}

#[test]
fn parameters_that_receive_only_each_other() {
    let swapped = "block3(v7i, v4i)";
    // A later join asks what they stand for.
    let later = "7: branch\n -> block4, block5\n block4\n 8: branch\n -> block6(v4i)
        block5\n 9: branch\n -> block6(v7i)\n block6(v8i)\n 10: return";
    let replacements = [
        ("block3(v2i)", swapped),
        ("block3(v3i)", swapped),
        ("block3(v4i)", "block3(v4i, v7i)"),
        ("7: return", later),
    ];
    refuses(&replacements, "SSA(", &["v7"]);
}

#[test]
fn unsplit_edges() {
    let places = ["block1", "block3"];
    let fork = ("-> block3(v2i)", "-> block3(v2i), block3(v0i)");
    refuses(&[fork], "CritEdge(Block(1), Block(3))", &places);
    let back = ("-> block1, block2", "-> block1, block2, block0");
    refuses(&[back], "CritEdge(Block(0), Block(0))", &["block0"]);
    let operand = ("3: branch", "3: branch use v0i reg");
    refuses(&[operand], "DisallowedBranchArg(Inst(3))", &["inst3"]);
}

#[test]
fn mismatched_block_arguments() {
    let (kind, places) = ("Branch(Inst(3))", ["block3"]);
    refuses(&[("block3(v2i)", "block3")], kind, &places);
    refuses(&[("block3(v2i)", "block3(v2i, v0i)")], kind, &places);
    refuses(&[("block0", "block0(v8i)")], "BB(Block(0))", &["block0"]);
}

#[test]
fn malformed_blocks() {
    refuses(&[("7: return", "7: op")], "BB(Block(3))", &["block3"]);
    refuses(&[("4: op", "4: return")], "BB(Block(2))", &["block2"]);
    refuses(&[("4: op def v3i reg", ""), ("5: branch", "")], "BB(Block(2))", &["block2"]);
    refuses(&[("block3(v4i)", "block3(v4i) preds block1")], "BB(Block(3))", &["block3"]);
}

#[test]
fn indices_out_of_range() {
    refuses(&[("def v3i reg", "def v3i reg, def v9i reg")], "SSA", &["v9", "inst4"]);
    refuses(&[("use v4i", "use v1000000i")], "SSA", &["v1000000", "inst6"]);
    refuses(&[("block3(v2i)", "block3(v77i)")], "SSA", &["v77", "inst3"]);
    refuses(&[("block3(v2i)", "block4(v2i)")], "BB(Block(1))", &["block1"]);
    refuses(&[("values 9", "entry block4")], "BB", &["block4"]);
    refuses(&[("block3(v4i)", "block3(v4i) insts 6..9")], "BB(Block(3))", &["block3"]);
}

#[test]
fn impossible_constraints() {
    let sixth = |operands: &str| {
        let replacement = ("def v5i reg, use v4i reg, use v1i reg", operands);
        refuses(&[replacement], "TooManyLiveRegs", &["inst6"]);
    };
    sixth("def v5i reg, use v4i fixed(p0i), use v1i fixed(p0i)");
    sixth("def v5i fixed(p0i), def v6i fixed(p0i)");
    sixth("def v5i fixed(p0i) clobbers p0i");
    sixth("def v5i reg clobbers p0i-p2i");
    sixth("def v5i any, late use v4i reg clobbers p0i-p2i");
    sixth("def v5i fixed(p0i), late use v4i fixed(p0i)");
    sixth("early def v5i fixed(p0i), use v4i fixed(p0i)");
    sixth("early def v5i reg, use v0i reg, use v1i reg, use v4i reg");
    sixth("def v5i reg, def v6i reg, def v7i reg, def v8i reg");
    sixth("def v5i reg, use v4i limit(1), use v1i limit(1)");
    sixth("def v5i reuse(1), use v4i fixed(p0i) clobbers p0i");
}

#[test]
fn reuse_of_what_is_no_input() {
    refuses(&[("reuse(1)", "reuse(2)")], "TooManyLiveRegs", &["inst2"]);
    refuses(&[("reuse(1)", "reuse(0)")], "TooManyLiveRegs", &["inst2"]);
}

#[test]
fn contradictory_register_files() {
    let kind = "TooManyLiveRegs";
    refuses(&[("def v5i reg", "def v5i reg, def v6f reg")], kind, &["Float"]);
    refuses(&[("use v4i reg", "nonallocatable p1i")], kind, &["p1i", "inst6"]);
    refuses(&[("p0i-p2i", "p0i-p2i p5f")], kind, &["p5f"]);
    refuses(&[("p0i-p2i", "p0i-p2i scratch p1i")], kind, &["p1i"]);
    refuses(&[("p0i-p2i", "p0i-p2i\nfixed-stack p2i")], kind, &["p2i"]);
    refuses(
        &[("p0i-p2i", "p0i-p2i scratch p5i"), ("use v4i reg", "use v4i fixed(p5i)")],
        kind,
        &["inst6", "scratch"],
    );
}
