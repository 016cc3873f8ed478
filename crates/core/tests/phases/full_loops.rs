//! Loops that need every register, and whose variables take each other's values.

use crate::support::allocate;

/// A function that defines values from v0 on, and enters a loop at block1.
struct Loop<'a> {
    registers: usize,
    /// How many values come before the loop, and those that it is passed.
    defined: usize,
    first: &'a str,
    /// From the header's label to the last branch. Further blocks are numbered from 4.
    body: &'a str,
    /// What the back edge passes.
    next: &'a str,
    /// The operands of the return.
    result: &'a str,
}

impl Loop<'_> {
    /// How many edits are in the loop.
    fn edits(&self) -> usize {
        let Self { registers, defined, first, body, next, result } = self;
        let values: String = (0..*defined).map(|value| format!("op def v{value}i reg\n")).collect();
        let body = format!("{body}\n branch\n -> block2, block3\n");
        let (header, rest) = body.split_at(body.find("block4\n").unwrap_or(body.len()));
        let blocks = format!(
            "block0\n {values} branch\n -> block1{first}\n {header}
            block2\n branch\n -> block1{next}
            block3\n return {result}\n {rest}"
        );
        let mut count = 0;
        allocate(&format!("preferred p0i-p{}i", registers - 1), &blocks, |case| {
            let all = 0..case.analysed().cfg.block_count();
            count = all.filter(|block| ![0, 3].contains(block)).map(|it| case.edits_in(it)).sum();
        });
        count
    }
}

/// Two variables in two registers.
const PAIR: Loop<'_> =
    Loop { registers: 2, defined: 2, first: "(v0i, v1i)", body: "", next: "", result: "" };

/// One of the three values keeps a register. That is only so if no other is kept for the back edge.
#[test]
fn a_register_is_worth_nothing_to_a_value_that_the_header_left_in_its_slot() {
    let body = "block1\n op use v2i reg, use v0i reg\n op use v1i reg";
    let kernel = Loop { defined: 3, first: "", body, result: "use v0i fixed(p1i)", ..PAIR };
    assert_eq!(kernel.edits(), 2);
}

/// v4 is defined while v3 is live, so if both were spilled the edge would copy from slot to slot.
#[test]
fn a_next_value_that_overlaps_the_old_one_is_not_expected_to_share_its_slot() {
    let body = "block1(v2i, v3i)\n op def v4i reg, use v2i reg\n op def v5i reg";
    assert_eq!(Loop { body, next: "(v3i, v4i)", ..PAIR }.edits(), 3);
}

/// Nothing reads v4 or the next v4, but from a slot v3 would need a load besides its store.
#[test]
fn an_argument_that_is_copied_to_a_slot_stays_in_its_register() {
    let body = "block1(v3i, v4i)\n op def v5i reg\n op def v6i reg, use v2i reg";
    assert_eq!(Loop { defined: 3, body, next: "(v5i, v3i)", ..PAIR }.edits(), 2);
}

/// One of the two variables is in a slot. The arm that swaps them has a load in any case.
#[test]
fn a_conditional_swap_keeps_one_of_its_variables_in_a_register() {
    let body = "block1(v2i, v3i)\n op def v4i reg\n branch\n -> block4, block5
        block4\n branch\n -> block6(v2i, v3i)
        block5\n branch\n -> block6(v3i, v2i)
        block6(v5i, v6i)";
    assert_eq!(Loop { body, next: "(v5i, v6i)", ..PAIR }.edits(), 3);
}

/// One arm swaps a register with a slot. With no register to spare, that takes six edits and not three.
#[test]
fn a_join_leaves_a_register_spare_for_a_swap_with_a_slot() {
    let body = "block1(v3i, v4i, v5i)\n branch\n -> block4, block5
        block4\n branch\n -> block6(v3i, v4i)
        block5\n branch\n -> block6(v4i, v3i)
        block6(v6i, v7i)\n branch\n -> block7, block8
        block7\n branch\n -> block9(v6i, v5i)
        block8\n branch\n -> block9(v5i, v6i)
        block9(v8i, v9i)";
    let (first, next) = ("(v0i, v1i, v2i)", "(v8i, v7i, v9i)");
    assert_eq!(Loop { defined: 3, first, body, next, ..PAIR }.edits(), 9);
}

/// Only v5 is read. Its register passes to v8 and then to v10, so each swap takes three edits.
#[test]
fn a_parameter_stays_where_its_dearest_edge_has_the_argument() {
    let body = "block1(v4i, v5i, v6i, v7i)\n op use v5i reg\n branch\n -> block4, block5
        block4\n branch\n -> block6(v5i, v7i)
        block5\n branch\n -> block6(v7i, v5i)
        block6(v8i, v9i)\n branch\n -> block7, block8
        block7\n branch\n -> block9(v8i, v4i)
        block8\n branch\n -> block9(v4i, v8i)
        block9(v10i, v11i)";
    let (first, next) = ("(v0i, v1i, v2i, v3i)", "(v11i, v10i, v6i, v9i)");
    assert_eq!(Loop { defined: 4, first, body, next, ..PAIR }.edits(), 6);
}

/// The arm that shifts copies every variable, so one in a slot is no reason to put its neighbour there.
#[test]
fn a_conditional_shift_does_not_spread_the_slots_along_its_line() {
    let body = "block1(v5i, v6i, v7i, v8i, v9i)\n branch\n -> block4, block5
        block4\n branch\n -> block6(v5i, v6i, v7i, v8i, v9i)
        block5\n op def v15i reg\n op use v15i reg\n branch\n -> block6(v6i, v7i, v8i, v9i, v15i)
        block6(v10i, v11i, v12i, v13i, v14i)";
    let (first, next) = ("(v0i, v1i, v2i, v3i, v4i)", "(v10i, v11i, v12i, v13i, v14i)");
    assert_eq!(Loop { registers: 3, defined: 5, first, body, next, ..PAIR }.edits(), 8);
}

/// v6 and v7 both want the slot of v5, but only v7 is passed back to it.
#[test]
fn the_parameter_with_most_to_lose_chooses_its_slot_first() {
    let body = "block1(v3i, v4i, v5i)\n branch\n -> block4, block5
        block4\n branch\n -> block6(v5i, v3i)
        block5\n branch\n -> block6(v3i, v5i)
        block6(v6i, v7i)";
    let (first, next) = ("(v0i, v1i, v2i)", "(v3i, v6i, v7i)");
    assert_eq!(Loop { defined: 3, first, body, next, ..PAIR }.edits(), 4);
}

/// v3 is copied on the back edge whichever register it has, so it need not move at the join too.
#[test]
fn a_value_stays_where_it_is_at_a_join_if_its_reservation_saves_nothing() {
    let body = "block1(v2i, v3i)\n op def v4i reg\n branch\n -> block4, block5
        block4\n branch\n -> block6
        block5\n op def v5i reg, use v4i reg\n branch\n -> block6
        block6\n op use v4i reg, use v3i reg\n op def v6i reg";
    assert_eq!(Loop { body, next: "(v3i, v6i)", ..PAIR }.edits(), 3);
}

/// v4 would like p1, but that saves only a move after the loop.
#[test]
fn a_copy_outside_a_loop_is_not_worth_a_move_inside() {
    let body = "block1(v2i)\n op def v3i reg, use v1i reg\n op def v4i reg, use v1i reg
        op def v5i reg, use v4i reg, use v3i reg";
    let (first, next, result) = ("(v0i)", "(v4i)", "use v4i fixed(p1i)");
    assert_eq!(Loop { first, body, next, result, ..PAIR }.edits(), 1);
}

/// v4 is the next v3 and reads both variables, so v3 gives way to it and v2 does not.
#[test]
fn only_the_variable_that_a_result_replaces_offers_its_register() {
    let body = "block1(v2i, v3i)\n op def v4i reg, use v3i reg, use v2i reg\n op def v5i reg
        op def v6i reg, use v3i reg, use v4i reg";
    let kernel =
        Loop { registers: 4, body, next: "(v6i, v4i)", result: "use v3i fixed(p0i)", ..PAIR };
    assert_eq!(kernel.edits(), 1);
}

/// One trip in four reads v2, and one replaces it. That costs less than loading v1 on every trip.
#[test]
fn a_variable_that_seldom_changes_is_spilled_before_an_invariant() {
    let blocks = "block0\n op def v0i reg\n op def v1i reg\n branch\n -> block1(v0i)
        block1(v2i)\n op use v1i reg\n op def v3i reg\n branch\n -> block2, block3
        block2\n op\n branch\n -> block6(v2i)
        block3\n op\n branch\n -> block4, block5
        block4\n op use v2i reg\n branch\n -> block6(v2i)
        block5\n op\n branch\n -> block6(v3i)
        block6(v4i)\n op\n branch\n -> block7, block8
        block7\n branch\n -> block1(v4i)
        block8\n return";
    allocate("preferred p0i-p1i", blocks, |case| {
        assert_eq!([1, 2, 3, 4, 5, 6].map(|block| case.edits_in(block)), [0, 0, 0, 1, 1, 0]);
    });
}

/// Either v4 or the rest of v2 could stay in its register. Only the edges tell that v4 comes round to v2.
#[test]
fn the_edges_decide_which_side_of_a_two_address_step_moves() {
    let body = "block1(v2i)\n op def v4i reuse(1), use v2i reg
        op def v5i reuse(1), use v2i reg\n op use v5i reg\n branch\n -> block4, block5
        block4\n op\n branch\n -> block6(v4i)
        block5\n op def v6i reg, use v4i reg\n branch\n -> block6(v6i)
        block6(v7i)";
    assert_eq!(Loop { first: "(v0i)", body, next: "(v7i)", ..PAIR }.edits(), 1);
}
