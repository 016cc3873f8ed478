//! How many callee-saved registers a function uses, at the default effort and at the best.

use std::ops::Range;

use strata_adapter::Effort;

use crate::support::allocate_at;

/// How many of three callee-saved registers each effort writes. `body` ends the block that this
/// many `guards` lead to, each of which may return instead. It names its own blocks A, B and C.
fn saves(guards: usize, body: &str) -> [usize; 2] {
    saves_among("p4i-p6i", guards, body)
}

fn saves_among(callee_saved: &str, guards: usize, body: &str) -> [usize; 2] {
    let mut blocks = "block0\n".to_owned();
    for exit in (0..guards).map(|guard| 2 * guard + 1) {
        let next = exit + 1;
        blocks +=
            &format!("branch\n -> block{exit}, block{next}\n block{exit}\n return\n block{next}\n");
    }
    blocks += body;
    for (name, number) in ["A", "B", "C"].into_iter().zip(2 * guards + 1..) {
        blocks = blocks.replace(name, &format!("block{number}"));
    }
    [Effort::Default, Effort::Best].map(|effort| {
        let mut count = 0;
        allocate_at(effort, &format!("preferred p0i-p3i other {callee_saved}"), &blocks, |case| {
            let class = case.class();
            count = (class.solution.coloring.written & class.code.file.callee_saved).len();
        });
        count
    })
}

/// A step for each of these `values`.
fn steps(kind: &str, values: Range<usize>) -> String {
    values.map(|value| format!("op {kind} v{value}i reg\n")).collect()
}

/// The same for seven, which is three more than there are other registers.
fn each(kind: &str) -> String {
    steps(kind, 0..7)
}

#[test]
fn a_shortage_counts_for_as_long_as_it_lasts() {
    let block = |rounds: usize| format!("{}{} return", each("def"), each("use").repeat(rounds));
    assert_eq!(saves(2, &block(2)), [0, 0]);
    assert_eq!(saves(2, &block(20)), [3, 3]);
}

#[test]
fn the_best_effort_gives_up_saves_that_earn_less_than_was_estimated() {
    let wait = "op use v0i reg\n".repeat(100);
    assert_eq!(saves(1, &format!("{}{wait}{} return", each("def"), each("use"))), [3, 0]);
}

/// The loop needs four. A fifth only spares v8 a store and a load.
#[test]
fn the_best_effort_gives_up_one_save_of_many() {
    let body = format!(
        "{}{}{} branch\n -> A\n A\n {} op clobbers p0i-p3i\n branch\n -> B, C
        B\n branch\n -> A\n C\n return",
        steps("def", 0..9),
        "op use v0i reg\n".repeat(100),
        steps("use", 4..9),
        steps("use", 0..4)
    );
    assert_eq!(saves_among("p4i-p8i", 1, &body), [5, 4]);
}

#[test]
fn a_loop_that_is_short_of_registers_gets_them_behind_any_number_of_guards() {
    let body = format!(
        "{} branch\n -> A\n A\n {} branch\n -> B, C\n B\n branch\n -> A\n C\n return",
        each("def"),
        each("use")
    );
    for guards in [0, 3, 20] {
        assert_eq!(saves(guards, &body), [3, 3], "{guards}");
    }
}

#[test]
fn a_variable_that_crosses_a_call_in_its_loop_gets_one_behind_any_number_of_guards() {
    let body = "op def v0i reg\n branch\n -> A(v0i)
        A(v1i)\n op def v2i reg, use v1i reg\n branch\n -> B, C
        B\n op clobbers p0i-p3i\n branch\n -> A(v2i)
        C\n return";
    for guards in [0, 3, 20] {
        assert_eq!(saves(guards, body), [1, 1], "{guards}");
    }
}

/// Four values are live at most. But v4 begins where v3 leaves its register, and outlasts the gap
/// before v5 takes it back.
#[test]
fn a_loop_takes_one_more_than_its_pressure_to_avoid_a_move() {
    let body = "op def v0i reg\n op def v1i reg\n op def v6i reg\n branch\n -> A(v6i)
        A(v3i)\n op def v2i reg\n op def v4i reg, use v3i reg\n op def v5i reg, use v2i reg
        op use v4i reg, use v0i reg, use v1i reg\n branch\n -> B, C
        B\n branch\n -> A(v5i)
        C\n return";
    assert_eq!(saves(0, body), [1, 1]);
}

#[test]
fn a_loop_gets_one_for_each_stack_result_of_its_call_besides_its_own_variable() {
    let body = "op def v0i reg\n branch\n -> A(v0i)
        A(v1i)\n op def v2i reg, use v1i reg\n op def v3i any, def v4i any clobbers p0i-p3i
        op use v2i reg\n branch\n -> B, C
        B\n branch\n -> A(v2i)
        C\n return";
    assert_eq!(saves(0, body)[0], 3);
}

#[test]
fn an_invariant_that_a_loop_reads_gets_one_behind_any_number_of_guards() {
    let body = format!(
        "op def v0i reg\n branch\n -> A
        A\n op use v0i reg\n {} branch\n -> B, C
        B\n op clobbers p0i-p3i\n branch\n -> A
        C\n return",
        "op\n".repeat(100)
    );
    for guards in [0, 3, 20] {
        assert_eq!(saves(guards, &body), [1, 1], "{guards}");
    }
}

#[test]
fn values_that_lie_idle_across_a_rare_loop_earn_none() {
    let body = format!(
        "{} branch\n -> A\n A\n op def v7i reg\n branch\n -> B, C\n B\n branch\n -> A\n C\n {} return",
        each("def"),
        each("use")
    );
    assert_eq!(saves(3, &body), [0, 0]);
}
