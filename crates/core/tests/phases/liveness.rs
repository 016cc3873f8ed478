//! Live sets, and where values die.

use strata_core::liveness::After;

use crate::support::allocate;

const LOOP: &str = "
    block0
      op def v0i reg, def v1i reg, def v2i reg
      branch
      -> block1(v0i)
    block1(v3i)
      op def v4i reg, use v3i reg, use v1i reg
      branch use v4i reg
      -> block2, block3
    block2
      branch
      -> block1(v4i)
    block3
      op def v5i reg
      return use v2i reg";

#[test]
fn what_a_loop_uses_or_leaves_for_later_is_live_all_round_it() {
    allocate("preferred p0i-p7i", LOOP, |case| {
        let input = case.analysed();
        let live_in = |block| {
            case.values(|value| input.liveness.is_live_in(input.code, case.block(block), value))
        };
        assert_eq!(live_in(1), [1, 2], "a parameter is not live into its own block");
        assert_eq!(live_in(2), [1, 2, 4]);
        assert_eq!(live_in(3), [2]);
    });
}

#[test]
fn a_value_dies_at_its_last_use_or_else_at_its_definition() {
    allocate("preferred p0i-p7i", LOOP, |case| {
        let kills = case.operands(case.analysed().pressure.afters(), After::Dead);
        assert_eq!(kills, [(2, 3), (5, 5), (6, 2)]);
    });
}
