//! Allocations written out in full: correct ones that no simple rule would accept,
//! and the messages for wrong ones. strata-fuzz tests the verifier by mutation.

use strata_capture::Capture;
use strata_verify::{verify, verify_strict};
use upstream::{Allocation, Edit, Inst, Output, PReg, ProgPoint, RegClass, SpillSlot};

/// `body` is a capture's blocks on four registers, with `@ LOCATIONS` after each
/// instruction that has operands, and lines `move FROM TO` between them.
/// A line `label N VALUE FROM..TO @ LOCATION` is a request together with its answer.
fn allocated(body: &str) -> (Capture, Output) {
    let location = |name: &str| match (&name[..1], name[1..].parse().unwrap()) {
        ("r", number) => Allocation::reg(PReg::new(number, RegClass::Int)),
        (_, index) => Allocation::stack(SpillSlot::new(index)),
    };
    let mut text = String::from("strata-capture 1\nfunction \"\"\nclass int preferred p0i-p3i\n");
    let mut output = Output { num_spillslots: 1 << 20, ..Output::default() };
    for line in body.lines() {
        let (line, locations) = line.split_once('@').unwrap_or((line, ""));
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["move", from, to] => {
                let point = ProgPoint::before(Inst::new(output.inst_alloc_offsets.len()));
                let (from, to) = (location(from), location(to));
                output.edits.push((point, Edit::Move { from, to }));
                continue;
            }
            ["op" | "branch" | "return", ..] => {
                output.inst_alloc_offsets.push(output.allocs.len() as u32);
                output.allocs.extend(locations.split_whitespace().map(location));
            }
            ["label", label, _, range] => {
                let (from, to) = range.split_once("..").unwrap();
                let [from, to] = [from, to].map(|it| ProgPoint::before(Inst(it.parse().unwrap())));
                let entry = (label.parse().unwrap(), from, to, location(locations.trim()));
                output.debug_locations.push(entry);
            }
            _ => {}
        }
        text.extend([line, "\n"]);
    }
    ((text + "end").parse().unwrap(), output)
}

fn verdict(body: &str) -> Result<(), String> {
    let (function, output) = allocated(body);
    verify(&function, function.env(), &output).map_err(|error| error.to_string())
}

/// The strict verdict on `body` with one more line, which the ordinary check must accept.
#[track_caller]
fn strict_verdict(body: &str, label: &str) -> Result<(), String> {
    let (function, output) = allocated(&format!("{body}\n{label}"));
    assert_eq!(verify(&function, function.env(), &output), Ok(()));
    verify_strict(&function, function.env(), &output).map_err(|error| error.to_string())
}

#[test]
fn a_value_may_be_in_many_places_at_once() {
    let body = "block0
        op def v0i reg @ r0
        move r0 s0
        move r0 r1
        op use v0i reg, use v0i reg, late use v0i any clobbers p0i @ r0 r1 s0
        return use v0i reg @ r1";
    assert_eq!(verdict(body), Ok(()));
    assert_eq!(
        verdict(&body.replace("reg @ r1", "reg @ r0")).unwrap_err(),
        "instruction 2 reads v0 from p0i, but finds what was destroyed at instruction 1"
    );
}

#[test]
fn a_parameter_is_wherever_its_only_argument_is() {
    let body = "block0
        op def v0i reg, def v9i reg @ r0 r3
        move r0 s0
        branch
        -> block1(v0i)
    block1(v1i)
        branch
        -> block2(v1i)
    block2(v2i)
        op use v2i any, use v0i reg, use v1i any @ s0 r0 r0
        branch
        -> block2(v2i)";
    assert_eq!(verdict(body), Ok(()));
    assert_eq!(
        verdict(&body.replace("-> block2(v2i)", "-> block2(v9i)")).unwrap_err(),
        "instruction 3 reads v2 from stack0, but the edge block2 -> block2 brings v0 in place of v9"
    );
}

#[test]
fn a_copy_from_the_last_iteration_is_stale() {
    let body = "block0
        op def v0i reg @ r0
        move r0 s0
        branch
        -> block1(v0i)
    block1(v1i)
        op def v2i reg, use v1i any @ r1 s0
        move r1 s0
        move r1 r0
        branch
        -> block1(v2i)";
    assert_eq!(verdict(body), Ok(()));
    assert!(verdict(&body.replace("move r1 s0", "move r0 s0")).is_err());
}

#[test]
fn nothing_is_defined_on_the_first_entry_to_a_loop_at_the_entry() {
    let body = "block0
        op def v0i reg @ r0
        op use v0i reg @ r1
        move r0 r1
        branch
        -> block0";
    assert_eq!(
        verdict(body).unwrap_err(),
        "instruction 1 reads v0 from p1i, but finds what some path has never written"
    );
}

#[test]
fn arguments_are_read_after_the_branch_has_written() {
    let body = "block0
        op def v0i reg @ r1
        branch def v1i reg clobbers p2i @ r0
        -> block1(v0i, v1i)
    block1(v2i, v3i)
        return use v2i reg, use v3i reg @ r1 r0";
    assert_eq!(verdict(body), Ok(()));
    assert!(verdict(&body.replace("p2i", "p1i")).is_err());
}

#[test]
fn a_function_that_is_not_in_ssa_form_is_never_right() {
    let body = "block0
        op def v0i reg @ r0
        op def v0i reg @ r0
        return use v0i reg @ r0";
    assert_eq!(verdict(body).unwrap_err(), "block0 defines v0 a second time");
}

#[test]
fn during_a_call_a_label_is_in_a_copy_that_survives() {
    let body = "block0
        op def v0i fixed(p0i) @ r0
        op
        move r0 r3
        move r0 s0
        op use v0i fixed(p0i) clobbers p0i-p2i @ r0
        return use v0i reg @ r3";
    for right in ["1..2 @ r0", "2..4 @ r3", "2..4 @ s0"] {
        assert_eq!(strict_verdict(body, &format!("label 7 v0i {right}")), Ok(()));
    }
    for wrong in ["1..3 @ r0", "2..3 @ r0"] {
        assert_eq!(
            strict_verdict(body, &format!("label 7 v0i {wrong}")).unwrap_err(),
            "label 7 is in p0i during instruction 2, which destroys that register"
        );
    }
}

#[test]
fn an_argument_that_dies_at_a_call_has_no_location_in_a_register_of_the_callee() {
    let body = "block0
        op def v0i reg, def v1i reg, def v2i reg @ r0 r1 r3
        op use v0i reg, use v1i reg, use v2i reg, def v3i fixed(p0i) clobbers p1i @ r0 r1 r3 r0
        return";
    assert!(strict_verdict(body, "label 0 v0i 1..2 @ r0").is_err());
    assert!(strict_verdict(body, "label 0 v1i 1..2 @ r1").is_err());
    assert_eq!(strict_verdict(body, "label 0 v2i 1..2 @ r3"), Ok(()));
    assert!(strict_verdict(body, "label 0 v3i 1..2 @ r0").unwrap_err().contains("not defined"));
    // Without clobbers it is no call, and the input is there until the result replaces it.
    assert_eq!(strict_verdict(&body.replace("clobbers p1i", ""), "label 0 v0i 1..2 @ r0"), Ok(()));
}

#[test]
fn an_overwritten_input_is_named_only_if_no_path_reads_it_again() {
    let body = "block0
        op def v0i reg @ r0
        move r0 r1
        branch
        -> block1
    block1
        op use v0i reg @ r1
        move r1 r0
        op def v1i reuse(1), use v0i reg @ r0 r0
        op
        branch
        -> block2, block3
    block2
        branch
        -> block4
    block3
        op
        return
    block4
        return";
    let overwritten = "label 0 v0i 3..4 @ r0";
    assert_eq!(strict_verdict(body, overwritten), Ok(()));
    for read_again in [
        body.replacen("op\n", "op use v0i reg @ r1\n", 1),
        body.to_owned() + " use v0i reg @ r1",
        body.replace("-> block4", "-> block1"),
    ] {
        assert_eq!(
            strict_verdict(&read_again, overwritten).unwrap_err(),
            "label 0 is in p0i during instruction 3, which overwrites that, \
             though v0 lives on in another place"
        );
        assert_eq!(strict_verdict(&read_again, "label 0 v0i 3..4 @ r1"), Ok(()));
    }
}

/// A state per block, or a merge for every slot at every header, would need gigabytes.
#[test]
fn a_deep_nest_with_a_slot_per_level_needs_little_stack_or_memory() {
    const DEPTH: usize = 30_000;
    let mut body = String::new();
    for level in 0..DEPTH {
        let (outer, next) = (2 * level, 2 * level + 1);
        body += &format!(
            "block{outer}\nop def v{outer}i any @ s{level}\nbranch\n-> block{next}(v{outer}i)
             block{next}(v{next}i)\nbranch\n-> block{}\n",
            next + 1
        );
    }
    for (step, level) in (0..DEPTH).rev().enumerate() {
        let (latch, header) = (2 * (DEPTH + step), 2 * level + 1);
        let (edge, exit) = (latch + 1, latch + 2);
        body += &format!(
            "block{latch}\nop use v{header}i any, def v{latch}i any @ s{level} s{level}
             branch\n-> block{edge}, block{exit}
             block{edge}\nbranch\n-> block{header}(v{latch}i)\n"
        );
    }
    body += &format!("block{}\nreturn", 4 * DEPTH);
    let thread = std::thread::Builder::new().stack_size(128 << 10);
    let verdict = thread.spawn(move || verdict(&body)).unwrap().join();
    assert_eq!(verdict.unwrap(), Ok(()));
}
