//! Allocations written out in full: correct ones that no simple rule would accept,
//! and the messages for wrong ones. strata-fuzz tests the verifier by mutation.

use strata_capture::Capture;
use strata_verify::verify;
use upstream::{Allocation, Edit, Inst, Output, PReg, ProgPoint, RegClass, SpillSlot};

/// `body` is a capture's blocks on four registers, with `@ LOCATIONS` after each
/// instruction that has operands, and lines `move FROM TO` between them.
fn verdict(body: &str) -> Result<(), String> {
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
            _ => {}
        }
        text.extend([line, "\n"]);
    }
    let function: Capture = (text + "end").parse().unwrap();
    verify(&function, function.env(), &output).map_err(|error| error.to_string())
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
