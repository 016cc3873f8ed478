//! The allocator's properties, on a few thousand seeds and on every past failure.

use std::{fs, thread};

use strata_adapter::Allocator;
use strata_capture::{Capture, parse_all};
use strata_fuzz::{Case, Duty, Judge, Outcome, Source, same_output};
use upstream::Output;

/// Returns how many of the cases were allocated.
fn check(source: Source, count: u64) -> u64 {
    let mut judge = Judge::default();
    let mut allocated = 0;
    for seed in 0..count {
        let Case { function, duty } = Case::new(source, seed);
        match judge.check(&function, duty) {
            Ok(outcome) => allocated += u64::from(outcome == Outcome::Allocated),
            Err(failure) => {
                let (small, failure) = Judge::shrink(&function, duty, &failure);
                panic!("{failure}\n{small}");
            }
        }
    }
    allocated
}

#[test]
fn allocates_every_function_in_cranelifts_shapes() {
    assert_eq!(check(Source::Cranelift, 1000), 1000);
}

#[test]
fn allocates_whatever_backtracking_does() {
    assert!(check(Source::Exotic, 1000) > 900);
    assert!(check(Source::Upstream, 60) > 50);
}

#[test]
fn refuses_damaged_functions_or_allocates_them_correctly() {
    let allocated = check(Source::Corrupt, 3000);
    assert!((100..2000).contains(&allocated), "{allocated}");
}

#[test]
fn solves_a_register_use_that_outlives_a_clobber_of_everything() {
    let text = r#"
        strata-capture 1
        function "indirect call"
          class int preferred p0i-p3i
        block0
          op def v0i reg
          op use v0i reg clobbers p0i-p3i
          branch use v0i reg, late use v0i any clobbers p0i-p3i
          -> block1
        block1
          return use v0i reg
        end"#;
    let function: Capture = text.parse().unwrap();
    assert_eq!(Judge::default().check(&function, Duty::Allocate).unwrap(), Outcome::Allocated);
}

#[test]
fn buffers_threads_and_order_never_change_the_output() {
    let cases = (0..320).map(|seed| Case::new(Source::mixed(seed), seed));
    let functions: Vec<Capture> = cases.map(|case| case.function).collect();
    let allocate = |allocator: &mut Allocator, function: &Capture| {
        let mut output = Output::default();
        let result = allocator.allocate(function, function.env(), &mut output);
        result.map(|()| output).map_err(|error| error.to_string())
    };
    let fresh = |function| allocate(&mut Allocator::default(), function);
    let expected: Vec<_> = functions.iter().map(fresh).collect();
    assert!(expected.iter().flatten().count() > 250, "equal refusals would prove little");

    for threads in [1, 2, 5] {
        let mut order: Vec<usize> = (0..functions.len()).collect();
        fastrand::Rng::with_seed(threads as u64).shuffle(&mut order);
        let work = |share: &[usize]| {
            let mut allocator = Allocator::default();
            for &index in share {
                let function = &functions[index];
                let is_same = match (allocate(&mut allocator, function), &expected[index]) {
                    (Ok(output), Ok(expected)) => same_output(&output, expected),
                    (result, expected) => result.as_ref().err() == expected.as_ref().err(),
                };
                assert!(is_same, "{} on {threads} threads", function.name());
            }
        };
        thread::scope(|scope| {
            for share in order.chunks(order.len() / threads) {
                scope.spawn(|| work(share));
            }
        });
    }
}

/// A function whose name starts with "invalid" must be refused, and any other allocated.
#[test]
fn past_failures_stay_fixed() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/regressions");
    let mut count = 0;
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        for function in parse_all(&fs::read_to_string(&path).unwrap()).unwrap() {
            let (duty, expected) = match function.name().starts_with("invalid") {
                true => (Duty::Survive, Outcome::Refused),
                false => (Duty::Allocate, Outcome::Allocated),
            };
            let outcome = Judge::default().check(&function, duty);
            let outcome = outcome.map_err(|failure| failure.to_string());
            assert_eq!(outcome, Ok(expected), "{}: {}", path.display(), function.name());
            count += 1;
        }
    }
    assert!(count > 0);
}
