//! Just below and just above each cap that keeps the time linear.

use crate::support::allocate;

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

/// The live sets have 1,024 columns. The loop's three values come last, and must not be the ones to go.
#[test]
fn the_coldest_values_lose_their_columns() {
    for (idle, untracked) in [(1021, 0), (1022, 1), (1100, 79)] {
        let definitions = lines(idle, |index| format!("op def v{}i reg", index + 3));
        let uses = lines(idle, |index| format!("op use v{}i reg", index + 3));
        let blocks = format!(
            "block0\n {definitions} op def v0i reg\n branch\n -> block1(v0i)
            block1(v1i)\n op def v2i reuse(1), use v1i reg, use v0i reg\n branch\n -> block2, block3
            block2\n branch\n -> block1(v2i)
            block3\n {uses} return"
        );
        allocate("preferred p0i-p7i", &blocks, |case| {
            let values = case.values(|value| case.analysed().liveness.is_untracked(value));
            assert_eq!(values.len(), untracked);
            assert!(values.iter().all(|&value| value >= 3));
            assert_eq!(case.edits_in(1) + case.edits_in(2), 0);
        });
    }
}

/// The exact solver takes 64 intervals over one point, and layers take the rest.
#[test]
fn the_layers_spill_no_more_than_they_must_where_the_exact_solver_stops() {
    for live in [63, 64, 65, 66] {
        let definitions = lines(live, |index| format!("op def v{index}i reg"));
        let uses = lines(live, |index| format!("op use v{}i reg", live - 1 - index));
        allocate("preferred p0i-p59i", &format!("block0\n {definitions} {uses} return"), |case| {
            assert_eq!(case.edits().len(), 2 * (live - 60));
        });
    }
}

/// A value with no reservation looks 128 steps ahead.
#[test]
fn a_long_wait_for_a_fixed_register_costs_no_move() {
    for distance in [126, 127, 128, 129, 300] {
        let wait = lines(distance, |_| "op use v0i reg".into());
        let blocks = format!(
            "block0\n op def v0i reg\n {wait} op def v1i fixed(p0i)\n return use v0i reg, use v1i reg"
        );
        allocate("preferred p0i-p1i", &blocks, |case| assert_eq!(case.edits(), [""; 0]));
    }
}

/// A spill set has at most 24 members whose spans overlap.
#[test]
fn many_arguments_share_their_parameters_slot() {
    for arms in [23, 24, 25, 100] {
        let targets: Vec<String> = (2..arms + 2).map(|block| format!("block{block}")).collect();
        let bodies = lines(arms, |arm| {
            format!(
                "block{}\n op def v{}i stack\n branch\n -> block1(v{}i)",
                arm + 2,
                arm + 1,
                arm + 1
            )
        });
        let blocks = format!(
            "block0\n branch\n -> {}\n block1(v0i)\n return use v0i stack\n {bodies}",
            targets.join(", ")
        );
        allocate("preferred p0i-p1i", &blocks, |case| assert_eq!(case.edits(), [""; 0]));
    }
}
