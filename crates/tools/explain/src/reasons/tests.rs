//! Each kind of reason, on allocations that are written out here and so never change.

use strata_capture::Capture;
use upstream::{Allocation, Edit, Inst, Output, PReg, ProgPoint, RegClass, SpillSlot};

use crate::analysis::{Analysis, Side};
use crate::report::{self, Report};

/// `body` is that of a capture, with `@N` after each operand for its register. A line
/// `edit FROM TO` has two registers, or `sN` for a slot.
fn reasons(body: &str) -> Vec<String> {
    let location = |word: &str| match word.strip_prefix('s') {
        Some(slot) => Allocation::stack(SpillSlot::new(slot.parse().unwrap())),
        None => Allocation::reg(PReg::new(word.parse().unwrap(), RegClass::Int)),
    };
    let mut text = String::from("strata-capture 1\nfunction \"\"\nclass int preferred p0i-p2i\n");
    let mut output = Output::default();
    for line in body.lines() {
        let words: Vec<&str> = line.split_whitespace().collect();
        if let ["edit", from, to] = words[..] {
            let point = ProgPoint::before(Inst::new(output.inst_alloc_offsets.len()));
            output.edits.push((point, Edit::Move { from: location(from), to: location(to) }));
            continue;
        }
        if let ["op" | "branch" | "return", ..] = words[..] {
            output.inst_alloc_offsets.push(output.allocs.len() as u32);
        }
        for word in words {
            match word.strip_prefix('@') {
                Some(place) => {
                    output.allocs.push(location(place.trim_end_matches(',')));
                    text += if place.ends_with(',') { ", " } else { " " };
                }
                None => text += &format!("{word} "),
            }
        }
        text.push('\n');
    }
    let function: Capture = (text + "end").parse().unwrap();
    let report = Report {
        blocks: report::block_facts(&function, function.env()).unwrap(),
        intervals: Vec::new(),
        originals: function.mentions().map(|value| (value, value)).collect(),
    };
    let name = |register: PReg| format!("r{}", register.hw_enc());
    let side = Side::new("", &function, output);
    super::of_edits(&Analysis::of(&function, &name, side, report))
}

#[test]
fn moves_around_a_call() {
    let found = reasons(
        "block0
        op def v0i fixed(p0i) @0, def v1i fixed(p1i) @1
        edit 0 2
        edit 1 0
        op use v1i fixed(p0i) @0 clobbers p0i-p1i
        op use v0i reg @2
        return",
    );
    let expected = [
        "it makes room: the call at 1 needs v1 in r0",
        "the call at 1 needs it in r0; instruction 0 delivers it in r1",
    ];
    assert_eq!(found, expected);
}

#[test]
fn a_clobber_in_a_later_block() {
    let found = reasons(
        "block0
        op def v0i reg @0
        edit 0 2
        branch
        -> block1
        block1
        op clobbers p0i
        return use v0i reg @2",
    );
    assert_eq!(found, ["the call at 2 clobbers r0"]);
}

#[test]
fn either_side_of_a_two_address_instruction_may_move() {
    for (result, survivor) in [(1, 0), (0, 1)] {
        let found = reasons(&format!(
            "block0
            op def v0i reg @0
            edit 0 1
            op def v1i reuse(1) @{result}, use v0i reg @{result}
            return use v0i reg @{survivor}, use v1i reg @{result}"
        ));
        assert_eq!(found, ["instruction 1 overwrites its input, which is needed until 2"]);
    }
}

#[test]
fn a_back_edges_move_has_one_reason_on_the_edge_or_before_the_branch() {
    for (hoisted, on_edge) in [("edit 1 0", ""), ("", "edit 1 0")] {
        let found = reasons(&format!(
            "block0
            op def v0i reg @0
            branch
            -> block1(v0i)
            block1(v1i)
            op def v2i reg @1
            op use v1i reg @0
            {hoisted}
            branch
            -> block2, block3
            block2
            {on_edge}
            branch
            -> block1(v2i)
            block3
            return"
        ));
        let expected = "the loop at block1 takes it as v1, in r0; r0 still held v1 when instruction 2 defined it";
        assert_eq!(found, [expected]);
    }
}

#[test]
fn a_swap_and_a_move_that_nothing_forces() {
    let found = reasons(
        "block0
        op def v0i reg @0, def v1i reg @1
        edit 0 2
        edit 1 0
        edit 2 1
        op use v0i fixed(p1i) @1, use v1i fixed(p0i) @0
        edit 0 2
        edit 0 1
        op use v1i reg @2
        return",
    );
    assert_eq!(found[0], "it waits here until r1 is free: instruction 1 needs it in r1");
    assert_eq!(
        found[3..],
        ["for instruction 2; no constraint forces it", "wasted: no path reads this copy"]
    );
}

#[test]
fn a_store_and_a_load_name_the_place_where_registers_ran_out() {
    let found = reasons(
        "block0
        op def v0i reg @0
        edit 0 s0
        op use v0i reg @0
        op def v1i reg @0, def v2i reg @1, def v3i reg @2
        op use v1i reg @0, use v2i reg @1, use v3i reg @2
        branch
        -> block1
        block1
        op clobbers p0i-p2i
        edit s0 1
        op use v0i reg @1
        return",
    );
    let expected = [
        "spilled at 2 (4 live, room for 3)",
        "for instruction 6; spilled across the call at 5 (1 live, room for 0)",
    ];
    assert_eq!(found, expected);
}

#[test]
fn a_wasted_load_names_its_join_and_what_takes_its_register() {
    let crowded = "op def v2i reg @0, def v3i reg @1, def v4i reg @2";
    for (body, cause) in [
        (crowded, "registers run out at instruction 3 (4 live, room for 3)"),
        ("op def v2i reg @1", "instruction 3 takes r1"),
    ] {
        let found = reasons(&format!(
            "block0
            op def v0i reg @0
            edit 0 s0
            edit s0 1
            branch
            -> block1
            block1
            branch
            -> block2, block3
            block2
            {body}
            branch
            -> block1
            block3
            edit s0 0
            return use v0i reg @0"
        ));
        let wasted = "wasted: no path reads this copy of v0; it enters block1 in r1";
        assert_eq!(found[1], format!("{wasted}, and then {cause}"));
    }
}

#[test]
fn an_exchange_with_a_wasted_copy() {
    let found = reasons(
        "block0
        op def v0i reg @0, def v1i reg @1
        edit 0 2
        edit 1 0
        edit 2 1
        return use v0i fixed(p1i) @1",
    );
    assert_eq!(found[0], "it waits here until r1 is free: the return at 1 needs it in r1");
}

#[test]
fn the_last_move_of_an_exchange_has_the_cause_of_the_first() {
    let found = reasons(
        "block0
        op def v0i reg @0, def v1i reg @1
        edit 1 2
        edit 0 1
        edit 2 0
        op use v0i fixed(p1i) @1
        return use v1i reg @0",
    );
    assert_eq!(found[2], "it makes room: instruction 1 needs v0 in r1");
}

#[test]
fn a_move_before_a_branch_may_serve_the_colder_arm() {
    let found = reasons(
        "block0
        op def v0i reg @0
        branch
        -> block1
        block1
        edit 0 1
        branch
        -> block2, block3
        block2
        op use v0i reg @1
        branch
        -> block1
        block3
        return use v0i fixed(p1i) @1",
    );
    assert_eq!(found, ["the return at 5 needs it in r1; it also lives on in r0"]);
}
