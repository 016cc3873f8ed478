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
fn a_web_that_needs_one_register_chooses_before_a_costlier_one_that_any_would_suit() {
    let blocks = "
        block0
          op def v0i fixed(p0i)
          branch
          -> block1, block2
        block1
          op def v1i reg
          branch
          -> block3(v1i)
        block2
          op def v2i reg
          branch
          -> block3(v2i)
        block3(v3i)
          branch
          -> block4, block5
        block4
          op def v4i reg, use v3i reg
          branch
          -> block6(v4i)
        block5
          branch
          -> block6(v3i)
        block6(v5i)
          op use v0i reg, use v5i reg
          op def v6i reg
          return use v6i fixed(p1i)";
    allocate("preferred p0i-p1i", blocks, |case| assert_eq!(case.edits(), [""; 0]));
}

/// As a signed division on x86-64 does, first to extend the dividend and then to divide it.
#[test]
fn one_copy_serves_two_steps_that_read_one_fixed_register() {
    for (between, copies) in [("op use v0i reg", 1), ("op def v2i fixed(p0i)", 2)] {
        let blocks = format!(
            "block0
              op def v0i fixed(p1i)
              op use v0i fixed(p0i)
              {between}
              op use v0i fixed(p0i), def v1i fixed(p0i)
              return use v0i fixed(p1i), use v1i fixed(p0i)"
        );
        allocate("preferred p0i-p1i", &blocks, |case| assert_eq!(case.edits().len(), copies));
    }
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

#[test]
fn a_value_with_no_copy_to_save_takes_a_register_with_a_short_encoding() {
    let blocks = "
        block0
          op def v0i fixed(p0i), def v1i fixed(p1i), def v2i fixed(p2i), def v3i fixed(p6i), def v4i fixed(p7i)
          op def v5i reg, use v0i reg, use v1i reg, use v2i reg, use v3i reg, use v4i reg
          return use v5i reg";
    let x86_64 = "preferred p0i-p2i p6i-p11i other p3i p12i-p15i";
    allocate(x86_64, blocks, |case| assert_eq!(case.locations(2), ["p0"]));
    // Where all are alike, it spares those that fixed operands name.
    allocate("preferred p0i-p11i", blocks, |case| assert_eq!(case.locations(2), ["p3"]));
}

#[test]
fn a_step_that_overwrites_an_invariant_gets_one_copy_of_it() {
    let blocks = "
        block0
          op def v0i reg
          branch
          -> block1
        block1
          op def v1i fixed(p0i), use v0i fixed(p0i)
          branch use v1i reg
          -> block2, block3
        block2
          branch use v0i reg
          -> block4, block5, block6
        block3
          return
        block4
          op
          branch
          -> block1
        block5
          return
        block6
          return";
    allocate("preferred p0i-p3i", blocks, |case| assert_eq!(case.edits(), ["before 2: p1 -> p0"]));
}

#[test]
fn a_displaced_input_goes_straight_to_the_register_that_it_needs_next() {
    let blocks = "
        block0
          op def v0i fixed(p3i), def v1i fixed(p1i)
          op def v2i fixed(p1i), use v0i fixed(p1i), use v1i reg
          return use v1i fixed(p3i), use v2i reg";
    allocate("preferred p0i-p3i", blocks, |case| assert_eq!(case.locations(1)[2], "p3"));
}

/// Its register is overwritten by the call, so the value would move out of it and back.
#[test]
fn an_argument_that_lives_on_stays_in_a_preserved_register() {
    let blocks = "
        block0
          op def v0i reg
          branch
          -> block1(v0i)
        block1(v1i)
          branch
          -> block2, block3, block5
        block2
          op use v1i fixed(p1i) clobbers p0i-p3i
          branch
          -> block4(v1i)
        block3
          op def v2i reg, use v1i reg
          branch
          -> block4(v2i)
        block4(v3i)
          branch
          -> block1(v3i)
        block5
          return";
    allocate("preferred p0i-p4i", blocks, |case| assert_eq!(case.edits(), ["before 3: p4 -> p1"]));
}

/// v0 and v2 both want p4, the one preserved register. If v0 kept it, the two would have to swap.
#[test]
fn a_web_that_crosses_more_calls_chooses_first() {
    let blocks = "
        block0
          op def v0i reg
          op def v1i fixed(p2i)
          op use v1i fixed(p1i) clobbers p0i-p3i
          op def v2i reg
          op use v0i fixed(p0i) clobbers p0i-p3i
          op clobbers p0i-p3i
          op use v2i fixed(p3i)
          return use v2i reg";
    allocate("preferred p0i-p4i", blocks, |case| {
        assert_eq!(
            case.edits(),
            ["before 2: p2 -> p1", "before 3: p4 -> p0", "before 6: p4 -> p3"]
        );
    });
}

/// Only p2 survives the call. If v0 reserved it, v1 would be moved in after v0 had been moved out.
#[test]
fn a_value_that_crosses_a_call_reserves_its_register_though_it_has_no_copy() {
    let blocks = "
        block0
          op def v0i fixed(p2i)
          op def v1i reg
          op use v0i reg clobbers p0i-p1i
          return use v1i reg";
    allocate("preferred p0i-p2i", blocks, |case| assert_eq!(case.edits().len(), 1));
}

/// v0 must leave p0 before the third step, while v1 is still in the register that v0 has reserved.
#[test]
fn a_value_that_cannot_keep_its_register_gives_way_at_once() {
    let blocks = "
        block0
          op def v0i fixed(p0i), def v1i fixed(p1i)
          op def v2i reg
          op def v3i fixed(p0i), use v2i fixed(p0i), use v1i reg
          op use v0i fixed(p1i)
          return use v0i fixed(p1i)";
    allocate("preferred p0i-p2i", blocks, |case| {
        assert_eq!(case.edits(), ["before 1: p0 -> p2", "before 3: p2 -> p1"]);
    });
}

/// v1 cannot stay in p1, so whichever register it reserves saves it nothing.
#[test]
fn a_reservation_that_saves_no_copy_evicts_nobody() {
    let blocks = "
        block0
          op def v0i reg
          op def v1i reg, use v0i reg
          op def v2i fixed(p1i), use v1i reg
          op def v3i reg
          op def v4i fixed(p0i), use v1i fixed(p1i)
          return use v4i reg, use v0i reg";
    allocate("preferred p0i-p2i", blocks, |case| assert_eq!(case.edits().len(), 1));
}

/// v0 could cross the call in p2, but would move there and back on every trip.
#[test]
fn an_invariant_that_a_call_displaces_is_stored_before_its_loop() {
    let blocks = "
        block0
          op def v0i reg
          branch
          -> block1
        block1
          op def v1i fixed(p2i), use v0i reg
          op use v1i fixed(p2i), use v0i reg
          op clobbers p0i-p1i
          branch
          -> block2, block3
        block2
          branch
          -> block1
        block3
          return";
    allocate("preferred p0i-p2i", blocks, |case| {
        assert_eq!((case.edits_in(0), case.edits_in(1) + case.edits_in(2)), (1, 1));
    });
}

/// As a function does that passes its argument on, behind one of its own.
#[test]
fn a_value_that_must_move_leaves_its_first_register_to_a_later_one() {
    for (first, second) in [(0, 1), (1, 0)] {
        let blocks = format!(
            "block0
              op def v0i fixed(p{first}i)
              op def v1i reg
              return use v1i fixed(p{first}i), use v0i fixed(p{second}i)"
        );
        allocate("preferred p0i-p3i", &blocks, |case| {
            assert_eq!(case.edits(), [format!("before 1: p{first} -> p{second}")]);
        });
    }
}

/// v3 prefers p1, where both its uses want it, but both arms leave it in p0.
#[test]
fn a_move_that_every_edge_needs_is_made_once_below_the_join() {
    let blocks = "
        block0
          branch
          -> block1, block2
        block1
          op def v1i fixed(p0i)
          branch
          -> block3(v1i)
        block2
          op def v2i fixed(p0i)
          branch
          -> block3(v2i)
        block3(v3i)
          op use v3i fixed(p1i)
          return use v3i fixed(p1i)";
    allocate("preferred p0i-p2i", blocks, |case| {
        assert_eq!((case.edits().len(), case.edits_in(3)), (1, 1), "{:?}", case.edits())
    });
}

/// The loop exchanges its two variables. Its exit comes between the header and the body in the scan
/// order, so the cheapest place for the swap is where the body begins.
#[test]
fn values_that_want_each_others_registers_swap_once_before_a_branch() {
    let blocks = "
        block0
          op def v0i reg, def v1i reg
          branch
          -> block1(v0i, v1i)
        block1(v2i, v3i)
          branch
          -> block2, block3
        block2
          return use v2i reg, use v3i reg
        block3
          op use v2i reg
          branch
          -> block4, block5
        block4
          branch
          -> block6
        block5
          op use v3i reg
          branch
          -> block6
        block6
          op use v2i reg
          branch
          -> block1(v3i, v2i)";
    allocate("preferred p0i-p2i", blocks, |case| {
        assert_eq!((case.edits().len(), case.edits_in(3)), (3, 3), "{:?}", case.edits())
    });
}
