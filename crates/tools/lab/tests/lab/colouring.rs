//! Chordality, optimal colourings, and colouring without swaps.

use fastrand::Rng;
use strata_lab::propagation::{Obstacle, colour_without_swaps};
use strata_lab::{Chordal, Graph, Jump, Move, Point, Problem, Set, Variable, intervals};

use crate::support::{self, Shape, all_spills, for_seeds, line, named};

fn subsets(graph: &Graph) -> impl Iterator<Item = Set> {
    all_spills(graph.size()).map(|chosen| graph.vertices().filter(|&it| chosen[it]).collect())
}

fn is_clique(graph: &Graph, set: &Set) -> bool {
    set.iter().all(|member| set.difference(graph.neighbours(member)).eq([member]))
}

#[test]
fn a_graph_is_chordal_if_every_subgraph_has_a_simplicial_vertex() {
    for_seeds(2000, |rng| {
        let graph = support::graph(rng, 7);
        let has_simplicial = |set: Set| {
            set.iter().any(|member| is_clique(&graph, &graph.neighbours(member).intersection(&set)))
        };
        assert_eq!(Chordal::new(&graph).is_some(), subsets(&graph).skip(1).all(has_simplicial));
    });
}

#[test]
fn maximal_cliques_equal_brute_force() {
    for_seeds(1000, |rng| {
        let graph =
            Graph::interference(&support::problem(rng, Shape { variables: 8, ..Shape::SMALL }));
        let cliques: Vec<Set> = subsets(&graph).filter(|set| is_clique(&graph, set)).collect();
        let is_maximal = |set: &&Set| {
            !cliques.iter().any(|other| other != *set && set.difference(other).next().is_none())
        };
        let mut expected: Vec<Set> = cliques.iter().filter(is_maximal).cloned().collect();
        let mut found = Chordal::new(&graph).unwrap().maximal_cliques();
        expected.sort();
        found.sort();
        assert_eq!(found, expected);
    });
}

#[test]
fn subtrees_and_intervals_take_maxlive_colours() {
    for_seeds(2000, |rng| {
        let branches = rng.bool();
        let problem = support::problem(rng, Shape { branches, ..Shape::LARGE });
        let graph = Graph::interference(&problem);
        let chordal = Chordal::new(&graph).unwrap();
        assert_eq!(chordal.clique_number(), problem.maxlive());
        let by_intervals = (!branches).then(|| intervals::colour(&problem.lifelines()));
        for colouring in by_intervals.into_iter().chain([chordal.colour()]) {
            assert!(colouring.is_proper(&graph) && !colouring.spills().contains(&true));
            assert_eq!(colouring.colour_count(), problem.maxlive());
        }
    });
}

/// A loop whose back edge copies `sources` into `destinations`.
fn looping(live: &[&str], sources: &str, destinations: &str) -> Problem {
    let pairs = named(sources).zip(named(destinations));
    let moves = pairs.map(|(source, destination)| Move { source, destination, weight: 1 });
    let jump = Jump { from: live.len() - 1, to: 0, moves: moves.collect() };
    Problem { jumps: vec![jump], ..line(live) }
}

#[test]
fn a_loop_that_exchanges_two_values_needs_a_third_register() {
    let exchange = looping(&["ab", "ab"], "ab", "ba");
    assert_eq!(colour_without_swaps(&exchange, 1), Err(Obstacle::Pressure));
    assert!(exchange.fits(2));
    assert!(matches!(colour_without_swaps(&exchange, 2), Err(Obstacle::Mismatch(_))));
    assert!(colour_without_swaps(&exchange, 3).is_ok());
}

#[test]
fn a_drop_in_pressure_makes_room_for_the_exchange() {
    assert!(colour_without_swaps(&looping(&["ab", "ac"], "ac", "ba"), 2).is_err());
    assert!(colour_without_swaps(&looping(&["ab", "a", "ac"], "ac", "ba"), 2).is_ok());
    assert!(colour_without_swaps(&looping(&["ab", "ab"], "aa", "ab"), 2).is_ok());
}

#[test]
fn simultaneous_definitions_are_left_open() {
    let answer = colour_without_swaps(&line(&["ab", "cd"]), 2);
    assert_eq!(answer, Err(Obstacle::SimultaneousDefinitions(1)));
}

const REGISTERS: usize = 3;

/// A loop that is mostly full, with one definition at a time and two back edges.
fn random_loop(rng: &mut Rng) -> Problem {
    let mut points = line(&["abc"]).points;
    for (parent, fresh) in (0..rng.usize(1..5)).zip(named("defg")) {
        let live = &points[parent].live;
        let dying = (live.len() == REGISTERS).then(|| live[rng.usize(..REGISTERS)]);
        let defined = (dying.is_none() || rng.u8(..5) > 0).then_some(fresh);
        let live = live.iter().filter(|&it| Some(it) != dying).chain(defined).collect();
        points.push(Point { parent: Some(parent), live, chads: Set::EMPTY });
    }
    let back_edge = |from: usize| {
        let mut sources: Vec<Variable> = points[from].live.iter().cycle().take(REGISTERS).collect();
        rng.shuffle(&mut sources);
        let pairs = sources.into_iter().zip(named("abc"));
        let moves = pairs.map(|(source, destination)| Move { source, destination, weight: 1 });
        Jump { from, to: 0, moves: moves.collect() }
    };
    let jumps = [points.len() - 1, points.len() / 2].map(back_edge).to_vec();
    Problem { weights: vec![1; 7], points, jumps }
}

/// Whether nothing changes register on an edge between two full points.
fn needs_no_swap(problem: &Problem, colours: &[Vec<usize>]) -> bool {
    let colour = |point: usize, variable: Variable| {
        let place = problem.points[point].live.binary_search(&variable).ok();
        place.map(|place| colours[point][place])
    };
    let is_full = |point: usize| problem.points[point].live.len() == REGISTERS;
    let mut steps = (1..colours.len()).filter(|&to| is_full(to - 1) && is_full(to));
    let mut jumps = problem.jumps.iter().filter(|jump| is_full(jump.from));
    steps.all(|to| {
        let carried = problem.points[to].live.intersection(&problem.points[to - 1].live);
        carried.iter().all(|it| colour(to - 1, it) == colour(to, it))
    }) && jumps.all(|jump| {
        jump.moves.iter().all(|it| colour(jump.from, it.source) == colour(jump.to, it.destination))
    })
}

#[test]
fn propagation_equals_brute_force() {
    const ORDERS: [[usize; 3]; 6] =
        [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    let mut verdicts = [0; 2];
    for_seeds(2000, |rng| {
        let problem = random_loop(rng);
        let length = problem.points.len() as u32;
        // The last point's order is fixed, since registers can be renamed.
        let possible = (0..6usize.pow(length - 1)).any(|code| {
            let colours: Vec<_> =
                (0..length).map(|it| ORDERS[code / 6usize.pow(it) % 6].to_vec()).collect();
            needs_no_swap(&problem, &colours)
        });
        let answer = colour_without_swaps(&problem, REGISTERS);
        assert_eq!(answer.is_ok(), possible);
        if let Ok(colours) = answer {
            assert!(needs_no_swap(&problem, &colours));
            for (point, colours) in problem.points.iter().zip(colours) {
                assert_eq!(
                    (0..REGISTERS).filter(|it| colours.contains(it)).count(),
                    point.live.len()
                );
            }
        }
        verdicts[usize::from(possible)] += 1;
    });
    assert!(verdicts.iter().all(|&count| count > 200), "{verdicts:?}");
}
