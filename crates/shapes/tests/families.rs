//! The generated functions are what the scaling table takes them for.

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
    let options = RegallocOptions {
        validate_ssa: true,
        ..RegallocOptions::default()
    };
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
            layered
                .allocate(&function, function.env(), &mut output)
                .unwrap();
            check(&output);
        }
    }
}
