//! The bound on whole functions against brute force, and every allocator against the bound.

use strata_adapter::Effort;
use strata_capture::Capture;
use strata_lab::Budget;
use strata_lab::whole::{Allocator, Bound, Cost, Outcome, Prices, Refusal};

use crate::functions::{Size, generate};
use crate::search::optimum;

const TINY: Size = Size { registers: 3, run: 2, regions: 1, parameters: 2, weight: 3 };
const SMALL: Size = Size { registers: 6, run: 5, regions: 3, parameters: 4, weight: 100 };
/// Too large for microlp, as a rule.
const LARGE: Size = Size { registers: 12, run: 40, regions: 12, parameters: 8, weight: 1000 };

const AMPLE: Budget = Budget(1 << 28);

fn bound(function: &Capture, prices: &Prices, budget: Budget) -> Bound {
    Bound::new(function, prices, budget).unwrap()
}

/// What each allocator's verified output costs. Only regalloc2's may fail.
fn costs(function: &Capture, prices: &Prices, budget: Budget) -> Vec<(Allocator, u64)> {
    let cost = |allocator| match Outcome::new(allocator, function, prices, budget) {
        Ok(outcome) => Some((allocator, outcome.cost.total())),
        Err(_) if matches!(allocator, Allocator::Backtracking | Allocator::SinglePass) => None,
        Err(error) => panic!("{error}\n{function}"),
    };
    // Single-pass panics at most branches that define a value.
    let has_such_branch = function.insts.iter().any(|it| it.is_branch && !it.operands.is_empty());
    let all = Allocator::all(Effort::Default).into_iter();
    all.filter(|&it| it != Allocator::SinglePass || !has_such_branch).filter_map(cost).collect()
}

#[test]
fn the_bound_is_never_above_the_optimum_and_mostly_at_it() {
    let (mut searched, mut with_joins, mut costly, mut tight) = (0, 0, 0, 0);
    for seed in 0..800 {
        let (function, prices) = generate(seed, TINY);
        let Some(optimum) = optimum(&function, &prices) else { continue };
        let bound = bound(&function, &prices, AMPLE).cost.total();
        assert!(bound <= optimum, "seed {seed}: {bound} > {optimum}\n{function}");
        searched += 1;
        with_joins += usize::from(function.blocks.len() > 1);
        costly += usize::from(optimum > 0);
        tight += usize::from(optimum > 0 && bound == optimum);
    }
    assert!(searched > 500 && with_joins > 100, "{searched} searched, {with_joins} with joins");
    assert!(costly > 400 && 4 * tight > 3 * costly, "tight in {tight} of {costly}");
}

#[test]
fn no_allocator_beats_the_bound() {
    for (size, count) in [(TINY, 1200), (SMALL, 800), (LARGE, 8)] {
        let (mut bounds, mut best) = (0, 0);
        for seed in 0..count {
            let (function, prices) = generate(seed, size);
            let bound = bound(&function, &prices, AMPLE).cost.total();
            let costs = costs(&function, &prices, Budget(1 << 22));
            for (allocator, cost) in &costs {
                assert!(
                    bound <= *cost,
                    "seed {seed}: {allocator:?} costs {cost} < {bound}\n{function}"
                );
            }
            bounds += bound;
            best += costs.iter().map(|it| it.1).min().unwrap();
        }
        assert!(10 * bounds > 7 * best, "bounds of {bounds} for allocations of {best}");
    }
}

#[test]
fn a_smaller_budget_gives_a_weaker_bound_and_says_so() {
    let mut functions = (0..).map(|seed| generate(seed, LARGE));
    let (function, prices) = functions.find(|it| it.0.insts.len() > 300).unwrap();
    let [none, little, ample] =
        [0, 1 << 24, 1 << 31].map(|steps| bound(&function, &prices, Budget(steps)));
    assert!(none.cost.total() < little.cost.total() && little.cost.total() < ample.cost.total());
    assert_eq!([none, little, ample].map(|bound| bound.is_converged), [false, false, true]);
    assert!(costs(&function, &prices, Budget(0)).iter().all(|it| it.1 >= ample.cost.total()));
}

/// A function on two volatile registers and one callee-saved, with every block of weight 1.
fn example(blocks: &str) -> (Capture, Prices) {
    let head = "strata-capture 1\nfunction \"\"\nvalues 9\nclass int preferred p0i-p1i other p2i";
    let function: Capture = format!("{head}\n{blocks}\nend").parse().unwrap();
    let callee_saved = function.env().non_preferred_regs_by_class[0];
    let prices = Prices { weights: vec![1; function.blocks.len()], callee_saved };
    (function, prices)
}

fn example_bound(blocks: &str) -> Cost {
    let (function, prices) = example(blocks);
    let cost = bound(&function, &prices, AMPLE).cost;
    assert_eq!(Some(cost.total()), optimum(&function, &prices));
    cost
}

#[test]
fn a_value_that_crosses_two_calls_is_stored_once() {
    let cost = example_bound(
        "block0
           op def v0i fixed(p0i)
           op use v0i fixed(p0i) clobbers p0i-p1i
           op clobbers p0i-p1i
           return use v0i fixed(p1i)",
    );
    assert_eq!(cost, Cost { loads: 1, stores: 1, ..Cost::default() });
}

#[test]
fn a_two_address_input_that_lives_on_is_copied() {
    let cost = example_bound(
        "block0
           op def v0i reg
           op use v0i reg, def v1i reuse(0)
           return use v0i reg, use v1i reg",
    );
    assert_eq!(cost, Cost { moves: 1, ..Cost::default() });
}

#[test]
fn equal_values_share_a_register_and_unneeded_ones_take_none() {
    let cost = example_bound(
        "block0
           op def v0i reg, def v1i reg
           branch
           -> block1(v0i, v1i, v1i, v0i)
         block1(v2i, v3i, v4i, v5i)
           op use v0i reg, use v2i reg, use v3i reg, use v4i reg
           op def v6i reg, use v3i reg
           branch
           -> block2, block3
         block2
           branch
           -> block1(v2i, v6i, v6i, v5i)
         block3
           return",
    );
    assert_eq!(cost, Cost::default());
}

#[test]
fn what_the_model_lacks_is_refused_by_name() {
    let (function, prices) = example("block0\nop def v0i fixed(p9i)\nreturn use v0i reg");
    let refusal = Bound::new(&function, &prices, AMPLE).unwrap_err();
    assert!(matches!(refusal, Refusal::Unsupported(what) if what.contains("reserved")));
}
