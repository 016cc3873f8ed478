//! Where a debugger is told to look.

use crate::support::{Case, allocate, name};

/// Where label 1 is said to be while `instruction` runs.
fn location_at(case: &Case<'_>, instruction: usize) -> Option<String> {
    let mut ranges = case.output.debug_locations.iter();
    let range = ranges
        .find(|(_, from, to, _)| (from.inst().index()..=to.inst().index()).contains(&instruction));
    range.map(|&(.., location)| name(location))
}

fn argument_of_a_call(then: &str) -> String {
    format!(
        "label 1 v0i 1..3
        block0
          op def v0i fixed(p0i)
          op use v0i fixed(p0i) clobbers p0i-p3i
          return {then}"
    )
}

#[test]
fn during_a_call_an_argument_is_in_the_copy_that_survives() {
    allocate("preferred p0i-p3i", &argument_of_a_call("use v0i reg"), |case| {
        assert_eq!(location_at(&case, 1).as_deref(), Some("slot0"));
    });
    allocate("preferred p0i-p4i", &argument_of_a_call("use v0i reg"), |case| {
        assert_eq!(location_at(&case, 1).as_deref(), Some("p4"));
    });
}

#[test]
fn an_argument_that_ends_at_a_call_is_nowhere() {
    allocate("preferred p0i-p3i", &argument_of_a_call(""), |case| {
        assert_eq!(location_at(&case, 1), None)
    });
}
