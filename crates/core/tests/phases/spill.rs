//! What the plan keeps in registers.

use strata_core::liveness::After;

use crate::support::{Case, allocate};

fn spills(case: &Case<'_>) -> Vec<(usize, usize)> {
    case.operands(&case.class().solution.plan.afters, After::InSlot)
}

#[test]
fn one_long_interval_is_spilled_rather_than_two_short_ones() {
    let blocks = "
        block0
          op def v0i reg
          op def v1i reg
          op def v2i reg
          op use v2i reg
          op use v1i reg
          op def v3i reg
          op def v4i reg
          op use v4i reg
          op use v3i reg
          return use v0i reg";
    allocate("preferred p0i-p1i", blocks, |case| assert_eq!(spills(&case), [(0, 0)]));
}

#[test]
fn a_loop_gets_the_registers_of_what_only_passes_through() {
    let blocks = "
        block0
          op def v0i reg
          op def v1i reg
          branch
          -> block1
        block1
          op def v2i reg, use v1i reg
          branch use v2i reg
          -> block2, block3
        block2
          branch
          -> block1
        block3
          return use v0i reg";
    allocate("preferred p0i-p1i", blocks, |case| {
        assert_eq!(case.entry_set(1), [1]);
        assert_eq!(case.edits_in(1) + case.edits_in(2), 0);
    });
}

#[test]
fn a_rare_call_pays_for_its_own_spill() {
    let blocks = "
        block0
          op def v0i reg
          branch
          -> block1, block2
        block1
          op clobbers p0i-p3i
          branch
          -> block3
        block2
          branch
          -> block3
        block3
          return use v0i reg";
    allocate("preferred p0i-p3i other p4i", blocks, |case| {
        assert_eq!(case.entry_set(3), [0]);
        assert_eq!(case.edits(), ["before 2: p0 -> slot0", "before 3: slot0 -> p0"]);
    });
}

#[test]
fn a_callee_saved_register_is_used_only_if_it_pays_for_its_save() {
    // Each call and use costs a load, the first a store too; the save costs as much as two.
    let call_and_use = "op clobbers p0i-p3i\n op use v0i reg\n";
    let registers_for = |start: &str, repeats: usize| {
        let blocks = format!("block0\n {start}\n {} return", call_and_use.repeat(repeats));
        let mut count = 0;
        allocate("preferred p0i-p3i other p4i-p5i", &blocks, |case| {
            count = case.class().solution.plan.usable.len()
        });
        count
    };
    assert_eq!(registers_for("op def v0i fixed(p0i)", 1), 4, "an argument would need a move too");
    assert_eq!(registers_for("op def v0i fixed(p0i)", 3), 5);
}

#[test]
fn the_register_of_a_result_does_not_survive_its_call_though_it_is_no_clobber() {
    let blocks = "
        block0
          op def v0i reg
          branch
          -> block1(v0i)
        block1(v1i)
          op def v2i fixed(p0i) clobbers p1i-p3i
          op def v3i reuse(1), use v1i reg
          branch
          -> block2, block3
        block2
          branch
          -> block1(v3i)
        block3
          return";
    allocate("preferred p0i-p3i other p4i-p5i", blocks, |case| {
        assert_eq!(case.locations(3), ["p4", "p4"]);
        assert_eq!(case.edits(), [""; 0]);
    });
}

#[test]
fn a_stack_result_takes_a_register_that_survives_the_call_at_any_price() {
    let blocks = "
        block0
          op def v0i reg
          op def v1i any, def v2i any clobbers p0i-p3i
          op use v0i reg
          op use v0i reg
          return use v2i reg";
    allocate("preferred p0i-p3i other p4i", blocks, |case| {
        assert_eq!(case.locations(1)[1], "p4", "the result that is used goes first");
    });
}

#[test]
fn an_outer_loop_does_not_reload_what_only_passes_its_inner_loop() {
    let blocks = "
        block0
          op def v0i reg
          branch
          -> block1
        block1
          branch
          -> block2
        block2
          branch
          -> block3, block4
        block3
          op clobbers p0i-p1i
          branch
          -> block2
        block4
          branch
          -> block5, block6
        block5
          branch
          -> block1
        block6
          return use v0i reg";
    allocate("preferred p0i-p1i", blocks, |case| {
        assert_eq!((case.entry_set(1), case.entry_set(2)), (vec![], vec![]));
        assert_eq!((case.edits_in(0), case.edits_in(6), case.edits().len()), (1, 1, 2));
    });
}

/// The inner loop has room for one of them. v0 is used a step sooner, but v1 would be stored on
/// every trip of the outer loop.
#[test]
fn an_inner_loop_spills_the_value_whose_store_is_furthest_out() {
    let blocks = "
        block0
          op def v0i reg
          branch
          -> block1
        block1
          op def v1i reg
          branch
          -> block2
        block2
          op def v2i reg
          branch use v2i reg
          -> block3, block4
        block3
          branch
          -> block2
        block4
          op use v0i reg
          branch use v1i reg
          -> block5, block6
        block5
          branch
          -> block1
        block6
          return";
    allocate("preferred p0i-p1i", blocks, |case| assert_eq!(case.entry_set(2), [1]));
}

/// v1 has the one preserved register at the first call. It is free at the second, but loading v0
/// into it would only turn the next trip's load into a move.
#[test]
fn an_argument_with_no_layer_stays_in_its_slot() {
    let blocks = "
        block0
          op def v0i reg
          branch
          -> block1
        block1
          op def v1i reg
          op use v0i fixed(p0i) clobbers p0i-p1i
          op use v1i reg
          op use v0i fixed(p0i) clobbers p0i-p1i
          branch
          -> block2, block3
        block2
          branch
          -> block1
        block3
          return";
    allocate("preferred p0i-p2i", blocks, |case| {
        assert_eq!(
            case.edits(),
            ["after 0: p0 -> slot0", "before 3: slot0 -> p0", "before 5: slot0 -> p0"]
        );
    });
}
