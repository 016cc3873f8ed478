//! The generated functions are what the scaling table takes them for.

use strata_adapter::Effort;
use strata_core::collections::Index;
use strata_core::ir::Value;
use strata_shapes::FAMILIES;
use upstream::{Output, RegallocOptions};

#[test]
fn functions_have_about_the_size_asked_for() {
    for family in FAMILIES {
        let size = family.function(10_000).insts.len();
        assert!((9_000..=11_500).contains(&size), "{}: {size}", family.name);
    }
}

#[test]
fn both_allocators_solve_every_family() {
    let options = RegallocOptions { validate_ssa: true, ..RegallocOptions::default() };
    let mut layered = strata_adapter::Allocator::default();
    for family in FAMILIES {
        for size in [0, 100, 1000] {
            let function = family.function(size);
            let check = |output: &Output| {
                let verdict = strata_verify::verify(&function, function.env(), output);
                verdict.unwrap_or_else(|error| panic!("{} of {size}: {error}", family.name));
            };
            let mut output = upstream::run(&function, function.env(), &options).unwrap();
            check(&output);
            layered.allocate(&function, function.env(), &mut output).unwrap();
            check(&output);
        }
    }
}

/// Past some width of the live sets, values cross blocks in their slots.
#[test]
fn every_effort_solves_every_family_when_values_go_untracked() {
    let (mut layered, mut output) = (strata_adapter::Allocator::default(), Output::default());
    let mut untracked = 0;
    for family in FAMILIES {
        let function = family.function(12_000);
        for effort in [Effort::Fast, Effort::Default, Effort::Best] {
            layered.set_effort(effort);
            let inspection = layered.inspect(&function, function.env(), &mut output).unwrap();
            for (_, class) in inspection.classes() {
                let liveness = class.analysed(inspection.cfg()).liveness;
                let values = (0..class.code.value_count()).map(Value::new);
                untracked += values.filter(|&value| liveness.is_untracked(value)).count();
            }
            let verdict = strata_verify::verify(&function, function.env(), &output);
            verdict.unwrap_or_else(|error| panic!("{} at {effort:?}: {error}", family.name));
        }
    }
    assert!(untracked > 0);
}
