//! Every heuristic's answer is feasible and never beats the optimum.

use strata_core::spill::solver::{self, Solver};
use strata_lab::intervals::{belady_linear_scan, furthest_first, linear_scan, weighted_optimum};
use strata_lab::irc::{chaitin_briggs, iterated_coalescing};
use strata_lab::layered::{layered_heuristic, thick_layers};
use strata_lab::study::{Algorithm, Form};
use strata_lab::{Budget, Graph, Move, Packing, Problem, Spills, Variable, coalesce, cost};

use crate::support::{self, Shape, fits, for_seeds, intervals_fit, line, named};

fn for_problems(mut test: impl FnMut(&Problem, &Graph, usize)) {
    for (cases, shape) in [(1000, Shape::SMALL), (100, Shape::LARGE)] {
        for_seeds(cases, |rng| {
            let problem = support::problem(rng, shape);
            test(&problem, &Graph::interference(&problem), rng.usize(1..7));
        });
    }
}

fn run(algorithm: Algorithm, problem: &Problem, graph: &Graph, registers: usize) -> Spills {
    algorithm.run(problem, graph, registers, Budget::UNLIMITED).unwrap()
}

fn has_useless_spill(problem: &Problem, registers: usize, spills: &[bool]) -> bool {
    problem.variables().filter(|&variable| spills[variable]).any(|variable| {
        let mut fewer = spills.to_vec();
        fewer[variable] = false;
        fits(problem, registers, &fewer)
    })
}

#[test]
fn the_studys_algorithms_in_both_forms() {
    for_problems(|problem, graph, registers| {
        let (webs, _) = coalesce(problem, graph);
        let web_graph = Graph::interference(&webs);
        for (form, problem, graph) in
            [(Form::Ssa, problem, graph), (Form::Coalesced, &webs, &web_graph)]
        {
            let least = cost(&problem.weights, &run(Algorithm::Optimal, problem, graph, registers));
            for &algorithm in form.algorithms() {
                let spills = run(algorithm, problem, graph, registers);
                assert!(fits(problem, registers, &spills), "{algorithm:?}");
                assert!(cost(&problem.weights, &spills) >= least, "{algorithm:?}");
            }
        }
    });
}

#[test]
fn thick_layers_fit() {
    for_problems(|problem, graph, registers| {
        let least = cost(&problem.weights, &run(Algorithm::Optimal, problem, graph, registers));
        let spills = thick_layers(problem, registers, 2, Budget::UNLIMITED).unwrap();
        assert!(fits(problem, registers, &spills));
        assert!(cost(&problem.weights, &spills) >= least);
    });
}

#[test]
fn the_fixed_point_only_adds_and_leaves_no_useless_spill() {
    for_problems(|problem, graph, registers| {
        for (plain, fixed) in [(Algorithm::Nl, Algorithm::Fpl), (Algorithm::Bl, Algorithm::Bfpl)] {
            let [plain, fixed] = [plain, fixed].map(|it| run(it, problem, graph, registers));
            assert!(problem.variables().all(|variable| plain[variable] || !fixed[variable]));
            assert!(!has_useless_spill(problem, registers, &fixed));
        }
    });
}

#[test]
fn useless_spills_are_removed() {
    let mut improved = 0;
    for_problems(|problem, graph, registers| {
        let before = run(Algorithm::Ls, problem, graph, registers);
        let after = Packing::new(problem, registers).unwrap().remove_useless_spills(before.clone());
        assert!(fits(problem, registers, &after));
        assert!(problem.variables().all(|variable| before[variable] || !after[variable]));
        assert!(!has_useless_spill(problem, registers, &after));
        improved += usize::from(before != after);
    });
    assert!(improved > 100);
}

#[test]
fn the_dearest_useless_spill_goes_first() {
    let problem = Problem { weights: vec![1, 3, 2], ..line(&["abc"]) };
    let packing = Packing::new(&problem, 1).unwrap();
    assert_eq!(packing.remove_useless_spills(vec![true; 3]), [true, false, true]);
}

#[test]
fn colourings_of_any_graph_are_proper() {
    for_seeds(3000, |rng| {
        let graph = support::graph(rng, 16);
        let (weights, registers) = (support::weights(rng, graph.size()), rng.usize(1..6));
        let mut any = || Variable(rng.u32(..graph.size() as u32));
        let moves: Vec<Move> =
            (0..8).map(|weight| Move { source: any(), destination: any(), weight }).collect();
        let plain = chaitin_briggs(&graph, &weights, registers);
        let coalescing = iterated_coalescing(&graph, &weights, &moves, registers);
        for colouring in [&layered_heuristic(&graph, &weights, registers), &plain, &coalescing] {
            assert!(colouring.is_proper(&graph));
            assert!(colouring.colour_count() <= registers);
        }
    });
}

/// A chordal graph can be simplified away with Maxlive registers, and conservative
/// coalescing must keep it so.
#[test]
fn graph_colouring_spills_nothing_that_fits() {
    for_problems(|problem, graph, _| {
        for algorithm in [Algorithm::Gc, Algorithm::Irc] {
            assert!(!run(algorithm, problem, graph, problem.maxlive()).contains(&true));
        }
    });
}

#[test]
fn irc_coalesces_a_move_only_if_that_is_safe() {
    let graph = Graph::interference(&line(&["ab", "bc", "cd"]));
    let moves = [Move { source: Variable(0), destination: Variable(3), weight: 1 }];
    // Merging the ends of the path makes a triangle.
    let tight = iterated_coalescing(&graph, &[1; 4], &moves, 2);
    assert!(!tight.spills().contains(&true));
    let roomy = iterated_coalescing(&graph, &[1; 4], &moves, 3);
    assert_eq!(roomy.0[0], roomy.0[3]);
}

#[test]
fn coalescing_keeps_the_pressure_and_can_break_chordality() {
    let mut broken = 0;
    for_problems(|problem, graph, _| {
        let (coalesced, webs) = coalesce(problem, graph);
        let web_graph = Graph::interference(&coalesced);
        for (before, after) in problem.points.iter().zip(&coalesced.points) {
            assert_eq!(before.live.len(), after.live.len());
        }
        for copy in problem.moves() {
            let (source, destination) = (webs[copy.source], webs[copy.destination]);
            assert!(source == destination || web_graph.neighbours(source).contains(destination));
        }
        broken += usize::from(strata_lab::Chordal::new(&web_graph).is_none());
    });
    assert!(broken > 50);
}

#[test]
fn each_scan_has_its_own_victim() {
    let problem = Problem { weights: vec![10, 11, 50], ..line(&["abc", "bc", "c"]) };
    let scans = [linear_scan, belady_linear_scan, furthest_first];
    for (scan, victim) in scans.into_iter().zip(named("abc")) {
        let expected: Spills = problem.variables().map(|it| it == victim).collect();
        assert_eq!(scan(&problem.lifelines(), 2), expected);
    }
}

#[test]
fn the_cores_solver_under_every_kind_of_budget() {
    let mut solver = Solver::default();
    for_seeds(1000, |rng| {
        let problem = support::intervals(rng, Shape::LARGE);
        let budget =
            solver::Budget { steps_per_interval: rng.usize(..3).pow(4), thickness: rng.u32(1..4) };
        let outcomes = solver.solve(&problem, budget);
        assert!(problem.is_feasible(outcomes));
        let spills: Spills = outcomes.iter().map(|it| !it.is_kept()).collect();
        let (packing, best) =
            (Packing::of_intervals(&problem), weighted_optimum(&problem, Budget::UNLIMITED));
        assert!(intervals_fit(&problem, &spills));
        assert!(packing.cost(&spills) >= packing.cost(&best.unwrap()));
    });
}
