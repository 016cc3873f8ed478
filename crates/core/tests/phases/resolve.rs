//! Slots, stores and the order of copies.

use crate::support::allocate;

#[test]
fn a_swap_goes_through_a_spare_register_or_else_a_slot() {
    let blocks = "
        block0
          op def v0i fixed(p0i), def v1i fixed(p1i)
          return use v0i fixed(p1i), use v1i fixed(p0i)";
    for (registers, temporary) in [("preferred p0i-p2i", "p2"), ("preferred p0i-p1i", "slot0")] {
        allocate(registers, blocks, |case| {
            let expected =
                [format!("p0 -> {temporary}"), "p1 -> p0".into(), format!("{temporary} -> p1")];
            assert_eq!(case.edits(), expected.map(|edit| format!("before 1: {edit}")));
        });
    }
}

#[test]
fn a_store_leaves_the_loop_that_needs_it() {
    let blocks = "
        block0
          op def v0i reg
          branch
          -> block1
        block1
          op use v0i reg
          op clobbers p0i-p3i
          branch
          -> block2, block3
        block2
          branch
          -> block1
        block3
          return";
    allocate("preferred p0i-p3i", blocks, |case| {
        let stores: Vec<String> =
            case.edits().into_iter().filter(|edit| edit.ends_with("slot0")).collect();
        assert_eq!(stores, ["after 0: p0 -> slot0"]);
    });
}

#[test]
fn a_store_leaves_the_loop_however_rare_its_call_seems() {
    // Each guard may skip the rest, and the call comes after the last.
    const GUARDS: usize = 8;
    let guards = (0..GUARDS).map(|guard| 5 + 2 * guard).map(|block| {
        let (skip, next) = (block + 1, block + 2);
        format!("block{block}\n branch\n -> block{skip}, block{next}\n block{skip}\n branch\n -> block2\n")
    });
    let (guards, last) = (guards.collect::<String>(), 5 + 2 * GUARDS);
    let blocks = format!(
        "block0\n op def v0i reg\n branch\n -> block1
        block1\n op use v0i reg\n branch\n -> block5
        block2\n branch\n -> block3, block4
        block3\n branch\n -> block1
        block4\n return
        {guards} block{last}\n op clobbers p0i-p3i\n branch\n -> block2"
    );
    allocate("preferred p0i-p3i", &blocks, |case| {
        let stores: Vec<String> =
            case.edits().into_iter().filter(|edit| edit.ends_with("slot0")).collect();
        assert_eq!(stores, ["after 0: p0 -> slot0"]);
    });
}

#[test]
fn a_loop_variable_in_memory_needs_no_copy_between_slots() {
    let blocks = "
        block0
          op def v0i stack
          branch
          -> block1(v0i)
        block1(v1i)
          op clobbers p0i-p3i
          op def v2i stack, use v1i reg
          branch
          -> block2, block3
        block2
          branch
          -> block1(v2i)
        block3
          return";
    allocate("preferred p0i-p3i", blocks, |case| {
        assert_eq!(case.edits_in(0), 0);
        assert_eq!(case.locations(0), ["slot0"]);
    });
}

#[test]
fn values_that_meet_only_at_a_later_join_share_its_slot() {
    let blocks = "
        block0
          op def v0i stack
          branch
          -> block1, block2
        block1
          op def v1i stack
          op use v0i stack
          branch
          -> block6(v1i)
        block2
          branch
          -> block3, block4
        block3
          op def v2i stack
          branch
          -> block5(v2i)
        block4
          op def v3i stack
          branch
          -> block5(v3i)
        block5(v4i)
          op clobbers p0i
          branch
          -> block6(v4i)
        block6(v5i)
          op clobbers p0i
          return use v5i stack";
    allocate("preferred p0i", blocks, |case| assert_eq!(case.edits(), [""; 0]));
}

#[test]
fn values_that_are_never_live_together_share_a_slot() {
    let blocks = "
        block0
          op def v0i stack
          op use v0i stack
          op def v1i stack
          return use v1i stack";
    allocate("preferred p0i", blocks, |case| assert_eq!(case.output.num_spillslots, 1));
}

#[test]
fn a_back_edge_copy_goes_before_the_branch_unless_the_exit_needs_its_register() {
    let blocks = |result: &str| {
        format!(
            "block0
              op def v0i fixed(p0i)
              branch
              -> block1(v0i)
            block1(v1i)
              op def v2i fixed(p1i)
              op def v3i fixed(p0i), use v1i fixed(p0i)
              branch
              -> block2, block3
            block2
              branch
              -> block1(v2i)
            block3
              return {result}"
        )
    };
    allocate("preferred p0i", &blocks("").replace("fixed(p1i)", "stack"), |case| {
        assert_eq!(case.edits_in(2), 0)
    });
    allocate("preferred p0i-p1i", &blocks(""), |case| {
        assert_eq!((case.edits_in(1), case.edits_in(2)), (1, 0))
    });
    allocate("preferred p0i-p1i", &blocks("use v3i fixed(p0i)"), |case| {
        assert_eq!(case.edits_in(1) + case.edits_in(2), 1);
        assert_eq!(case.edits_in(3), 0);
    });
}

#[test]
fn a_value_that_many_edges_pass_in_memory_is_stored_once() {
    let blocks = "
        block0
          op def v0i reg, def v1i reg
          branch
          -> block1, block2, block3
        block1
          branch
          -> block4(v0i)
        block2
          branch
          -> block4(v0i)
        block3
          branch
          -> block4(v0i)
        block4(v2i)
          op clobbers p0i-p1i
          return use v2i stack";
    allocate("preferred p0i-p1i", blocks, |case| {
        assert_eq!((case.edits().len(), case.edits_in(0)), (1, 1))
    });
}

#[test]
fn a_copy_that_either_edge_could_make_goes_on_the_one_that_falls_through() {
    for arms in ["block1, block2", "block2, block1"] {
        let blocks = format!(
            "block0
              op def v0i fixed(p0i), def v1i fixed(p1i)
              branch
              -> {arms}
            block1
              branch
              -> block3(v0i)
            block2
              branch
              -> block3(v1i)
            block3(v2i)
              return use v2i reg"
        );
        allocate("preferred p0i-p2i", &blocks, |case| {
            assert_eq!([0, 1, 2].map(|block| case.edits_in(block)), [0, 0, 1], "{arms}")
        });
    }
}

#[test]
fn a_copy_that_half_the_runs_need_stays_on_its_edge() {
    let blocks = "
        block0
          op def v0i fixed(p0i)
          branch
          -> block1, block2
        block1
          branch
          -> block3(v0i)
        block2
          op def v1i reg
          branch
          -> block3(v1i)
        block3(v2i)
          return use v0i fixed(p0i), use v2i fixed(p1i)";
    allocate("preferred p0i-p1i", blocks, |case| {
        assert_eq!((case.edits().len(), case.edits_in(1)), (1, 1))
    });
}
