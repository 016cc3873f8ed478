//! Each exact algorithm equals brute force on small instances, and the ILP on larger ones.

use fastrand::Rng;
use strata_core::spill::solver::{self, Exact, Interval, StableSet};
use strata_lab::dynamic::{few_registers, many_registers};
use strata_lab::intervals::{furthest_first, incremental_optimum, weighted_optimum};
use strata_lab::layered::thick_layers;
use strata_lab::{
    Budget, Chordal, Graph, Packing, Problem, Spills, Unsolved, coalesce, cost, optimum,
};

use crate::support::{self, Shape, brute_force, fits, for_seeds, intervals_fit};

const SMALL_CASES: u64 = 2000;
const LARGE_CASES: u64 = 60;
const BLOCK: Shape = Shape { branches: false, ..Shape::SMALL };
const LARGE_BLOCK: Shape = Shape { branches: false, ..Shape::LARGE };

fn ilp(problem: &Problem, registers: usize) -> Result<Spills, Unsolved> {
    optimum(Packing::new(problem, registers)?, Budget::UNLIMITED)
}

/// Asserts that `answer` is feasible and optimal, or rightly says that nothing is.
fn assert_optimal(problem: &Problem, registers: usize, answer: Result<Spills, Unsolved>) {
    let least = if problem.weights.len() <= Shape::SMALL.variables {
        brute_force(&problem.weights, |spills| fits(problem, registers, spills))
    } else {
        // Only a problem in which spilling everything does not fit may go unanswered.
        let is_possible = fits(problem, registers, &vec![true; problem.weights.len()]);
        is_possible.then(|| cost(&problem.weights, &ilp(problem, registers).unwrap()))
    };
    assert!(answer.iter().all(|spills| fits(problem, registers, spills)));
    let found = answer.map(|spills| cost(&problem.weights, &spills));
    assert_eq!(found, least.ok_or(Unsolved::Infeasible));
}

fn small_and_large(small: Shape, large: Shape, test: impl Fn(&mut Rng, Problem)) {
    for (cases, shape) in [(SMALL_CASES, small), (LARGE_CASES, large)] {
        for_seeds(cases, |rng| {
            let problem = support::problem(rng, shape);
            test(rng, problem);
        });
    }
}

#[test]
fn the_ilp_with_holes_and_after_coalescing() {
    for_seeds(SMALL_CASES, |rng| {
        let problem = support::problem(rng, Shape { holes: 2, ..Shape::SMALL });
        let registers = rng.usize(1..5);
        assert_optimal(&problem, registers, ilp(&problem, registers));
        let (webs, _) = coalesce(&problem, &Graph::interference(&problem));
        assert_optimal(&webs, registers, ilp(&webs, registers));
    });
}

/// Live sets with no structure, which the reductions leave to the solver.
#[test]
fn the_ilp_on_arbitrary_sets() {
    for_seeds(SMALL_CASES / 2, |rng| {
        let mut problem = support::problem(rng, Shape::SMALL);
        let variables = problem.variables();
        for point in &mut problem.points {
            point.live = variables.clone().filter(|_| rng.bool()).collect();
        }
        let registers = rng.usize(1..4);
        assert_optimal(&problem, registers, ilp(&problem, registers));
    });
}

#[test]
fn franks_stable_set() {
    small_and_large(Shape::SMALL, Shape::LARGE, |_, problem| {
        let graph = Graph::interference(&problem);
        let weights = problem.weights.iter().map(|&weight| weight.into()).collect();
        let stable = Chordal::new(&graph).unwrap().heaviest_stable_set(weights);
        let spills = problem.variables().map(|it| !stable.contains(it)).collect();
        assert_optimal(&problem, 1, Ok(spills));
    });
}

#[test]
fn few_registers_without_holes() {
    small_and_large(Shape::SMALL, Shape::LARGE, |rng, problem| {
        let registers = rng.usize(0..4);
        assert_optimal(&problem, registers, few_registers(&problem, registers, Budget::UNLIMITED));
    });
}

#[test]
fn few_registers_with_holes() {
    small_and_large(
        Shape { holes: 3, ..Shape::SMALL },
        Shape { holes: 2, ..Shape::LARGE },
        |rng, problem| {
            let registers = rng.usize(2..4);
            assert_optimal(
                &problem,
                registers,
                few_registers(&problem, registers, Budget::UNLIMITED),
            );
        },
    );
}

#[test]
fn many_registers_with_holes() {
    let large = Shape { variables: 40, holes: 1, ..LARGE_BLOCK };
    small_and_large(Shape { holes: 2, ..BLOCK }, large, |rng, problem| {
        let registers = problem.maxlive().saturating_sub(rng.usize(1..3));
        assert_optimal(&problem, registers, many_registers(&problem, registers, Budget::UNLIMITED));
    });
}

#[test]
fn one_layer_as_thick_as_the_registers() {
    small_and_large(Shape::SMALL, Shape::LARGE, |_, problem| {
        assert_optimal(&problem, 2, thick_layers(&problem, 2, 3, Budget::UNLIMITED));
    });
}

#[test]
fn furthest_first_without_weights() {
    small_and_large(BLOCK, LARGE_BLOCK, |rng, mut problem| {
        problem.weights.fill(1);
        let registers = rng.usize(0..6);
        assert_optimal(&problem, registers, Ok(furthest_first(&problem.lifelines(), registers)));
    });
}

#[test]
fn incremental_spilling() {
    small_and_large(BLOCK, LARGE_BLOCK, |_, problem| {
        let spills = incremental_optimum(&problem.lifelines());
        assert_optimal(&problem, problem.maxlive() - 1, Ok(spills));
    });
}

/// The cost that the flow finds, having checked that its answer fits.
fn flow_cost(problem: &solver::Problem) -> u64 {
    let spills = weighted_optimum(problem, Budget::UNLIMITED).unwrap();
    assert!(intervals_fit(problem, &spills));
    Packing::of_intervals(problem).cost(&spills)
}

#[test]
fn weighted_intervals() {
    for_seeds(SMALL_CASES, |rng| {
        let problem = support::intervals(rng, Shape::SMALL);
        let weights = Packing::of_intervals(&problem).weights;
        let least = brute_force(&weights, |spills| intervals_fit(&problem, spills));
        assert_eq!(Some(flow_cost(&problem)), least);
    });
    for_seeds(4 * LARGE_CASES, |rng| {
        let problem = support::intervals(rng, Shape::LARGE);
        let packing = Packing::of_intervals(&problem);
        let best = optimum(packing.clone(), Budget::UNLIMITED).unwrap();
        assert_eq!(flow_cost(&problem), packing.cost(&best));
    });
}

#[test]
fn the_cores_dynamic_program() {
    for_seeds(SMALL_CASES, |rng| {
        let mut problem = support::intervals(rng, Shape { variables: 16, ..Shape::LARGE });
        problem.intervals.retain(|interval: &Interval| interval.start < interval.end);
        let mut outcomes = Vec::new();
        assert!(Exact::default().solve(&problem, usize::MAX, &mut outcomes));
        let spills: Spills = outcomes.iter().map(|outcome| !outcome.is_kept()).collect();
        assert!(intervals_fit(&problem, &spills));
        assert_eq!(Packing::of_intervals(&problem).cost(&spills), flow_cost(&problem));
    });
}

#[test]
fn the_cores_stable_set() {
    for_seeds(SMALL_CASES, |rng| {
        let mut problem = support::intervals(rng, Shape::LARGE);
        problem.capacities.fill(1);
        problem.intervals.retain(|interval| interval.start < interval.end);
        problem.intervals.sort_by_key(|interval| interval.end);
        let (intervals, mut spills) = (&problem.intervals, vec![true; problem.intervals.len()]);
        let candidates: Vec<u32> = (0..intervals.len() as u32).collect();
        let weight = |index: u32| intervals[index as usize].weight.into();
        StableSet::default()
            .find(intervals, &candidates, weight, |index| spills[index as usize] = false);
        assert!(intervals_fit(&problem, &spills));
        assert_eq!(Packing::of_intervals(&problem).cost(&spills), flow_cost(&problem));
    });
}

#[test]
fn a_small_budget_stops_each_search() {
    let rng = &mut Rng::with_seed(0);
    let (problem, budget) = (support::problem(rng, LARGE_BLOCK), Budget(10));
    let stopped = Err(Unsolved::OverBudget);
    assert_eq!(optimum(Packing::new(&problem, 2).unwrap(), budget), stopped);
    assert_eq!(few_registers(&problem, 2, budget), stopped);
    assert_eq!(many_registers(&problem, 2, budget), stopped);
    assert_eq!(weighted_optimum(&support::intervals(rng, Shape::LARGE), budget), stopped);
}
