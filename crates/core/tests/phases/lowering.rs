//! Which parameters are values of their own, and which are other names for their arguments.

use crate::support::allocate;

#[test]
fn a_parameter_that_every_edge_gives_one_value_is_that_value() {
    let blocks = "
        block0
          op def v0i reg, def v1i reg
          branch
          -> block1, block2
        block1
          branch
          -> block3(v0i, v0i)
        block2
          branch
          -> block3(v0i, v1i)
        block3(v2i, v3i)
          return use v2i reg, use v3i reg";
    allocate("preferred p0i-p7i", blocks, |case| {
        assert_eq!(case.values(|value| value == case.value(0)), [0, 2]);
        assert_eq!(case.values(|value| value == case.value(1)), [1]);
    });
}

#[test]
fn what_a_nest_of_loops_only_carries_is_one_value() {
    let blocks = "
        block0
          op def v0i reg
          branch
          -> block1(v0i, v0i)
        block1(v1i, v2i)
          branch
          -> block2(v1i, v2i)
        block2(v3i, v4i)
          op def v5i reg, use v4i reg
          branch
          -> block3, block4, block5
        block3
          branch
          -> block2(v3i, v4i)
        block4
          branch
          -> block1(v3i, v5i)
        block5
          return use v3i reg";
    allocate("preferred p0i-p7i", blocks, |case| {
        assert_eq!(case.values(|value| value == case.value(0)), [0, 1, 3]);
        let changed = case.values(|value| value == case.value(2));
        assert_eq!(changed, [2, 4], "the outer loop changes it, and the inner one does not");
    });
}

/// All the links begin with one value, and a new one takes a trip to go each step along the chain.
#[test]
fn a_chain_of_any_length_does_not_hide_what_its_loop_only_carries() {
    for length in [1, 2, 17, 40] {
        let list = |name: &dyn Fn(usize) -> usize| {
            (0..length).map(|link| format!(", v{}i", name(link))).collect::<String>()
        };
        let (initial, chain) = (list(&|_| 0), list(&|link| link + 3));
        let shifted = list(&|link| if link + 1 < length { link + 4 } else { 2 });
        let blocks = format!(
            "block0\n op def v0i reg\n branch\n -> block1(v0i{initial})
            block1(v1i{chain})\n op def v2i reg, use v3i reg\n branch\n -> block2, block3
            block2\n branch\n -> block1(v1i{shifted})
            block3\n return use v1i reg"
        );
        allocate("preferred p0i-p59i", &blocks, |case| {
            assert_eq!(case.values(|value| value == case.value(0)), [0, 1], "{length}");
        });
    }
}

#[test]
fn two_names_for_one_value_do_not_share_the_register_that_is_overwritten() {
    let blocks = "
        block0
          op def v0i reg
          branch
          -> block1(v0i)
        block1(v1i)
          op def v2i reuse(1), use v1i reg, use v0i reg
          return use v2i reg";
    allocate("preferred p0i-p7i", blocks, |case| {
        let [_, reused, other] = &case.locations(2)[..] else { panic!("it has three operands") };
        assert_ne!(reused, other);
    });
}
