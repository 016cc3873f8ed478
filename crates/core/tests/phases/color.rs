//! Which registers values get, and where they move.

use crate::support::allocate;

#[test]
fn a_value_is_defined_where_a_later_block_needs_it() {
    let blocks = "
        block0
          op def v0i reg
          op def v1i reuse(1), use v0i reg
          branch
          -> block1, block2
        block1
          return
        block2
          return use v1i fixed(p2i)";
    allocate("preferred p0i-p3i", blocks, |case| {
        assert_eq!(case.locations(0), ["p2"]);
        assert_eq!(case.edits(), [""; 0]);
    });
}

#[test]
fn a_loop_chooses_first_and_the_move_goes_after_it() {
    let blocks = "
        block0
          op def v0i reg
          branch
          -> block1
        block1
          op use v0i fixed(p1i)
          branch
          -> block2, block3
        block2
          branch
          -> block1
        block3
          return use v0i fixed(p3i)";
    allocate("preferred p0i-p3i", blocks, |case| assert_eq!(case.edits(), ["before 5: p1 -> p3"]));
}

#[test]
fn the_survivor_of_a_two_address_step_moves_if_the_result_goes_round_the_loop() {
    let blocks = "
        block0
          op def v0i fixed(p0i)
          branch
          -> block1(v0i)
        block1(v1i)
          op def v2i reuse(1), use v1i reg
          branch
          -> block2, block3
        block2
          branch
          -> block1(v2i)
        block3
          return use v1i fixed(p1i)";
    allocate("preferred p0i-p3i", blocks, |case| assert_eq!(case.edits(), ["before 2: p0 -> p1"]));
}

#[test]
fn a_result_keeps_out_of_the_register_that_a_later_step_needs() {
    let blocks = "
        block0
          op def v0i reg
          op def v1i reg
          op def v2i fixed(p0i), use v1i fixed(p0i)
          return use v0i reg, use v2i reg";
    allocate("preferred p0i-p1i", blocks, |case| {
        assert_eq!(case.locations(0), ["p1"]);
        assert_eq!(case.edits(), [""; 0]);
    });
}

#[test]
fn a_value_stays_in_its_fixed_register_until_that_is_needed() {
    let blocks = "
        block0
          op def v0i fixed(p0i)
          op use v0i fixed(p0i)
          op def v1i fixed(p0i)
          return use v0i reg, use v1i reg";
    allocate("preferred p0i-p1i", blocks, |case| assert_eq!(case.edits(), ["before 2: p0 -> p1"]));
}

#[test]
fn a_copy_that_must_stay_is_kept_out_of_a_cycle() {
    let blocks = "
        block0
          op def v0i reg
          op def v1i reg
          branch
          -> block1(v0i, v1i)
        block1(v2i, v3i)
          op def v4i reg, use v3i reg
          branch
          -> block2, block3
        block2
          branch
          -> block1(v4i, v2i)
        block3
          return";
    allocate("preferred p0i-p3i", blocks, |case| assert_eq!(case.edits().len(), 2));
}
