//! The papers' worked examples, as far as their text determines them.

use strata_lab::dynamic::few_registers;
use strata_lab::layered::{Variant, layers};
use strata_lab::propagation::colour_without_swaps;
use strata_lab::{
    Budget, Chordal, Graph, Jump, Packing, Point, Problem, Set, Variable, cost, intervals, optimum,
};

use crate::support::{line, named};

/// The graph in which each of `cliques` is complete.
fn graph(cliques: &[&str]) -> Graph {
    Graph::interference(&line(cliques))
}

fn spilled(spills: &[bool]) -> String {
    ('a'..).zip(spills).filter(|&(_, &spilled)| spilled).map(|(letter, _)| letter).collect()
}

/// "A Polynomial Spilling Heuristic", figures 2 and 3. The weights follow from the
/// sums in the text, which leaves open only whether `e` meets `b` and `g`.
#[test]
fn franks_algorithm_and_the_bias() {
    let weights = [1, 2, 2, 5, 1, 6, 1];
    for open in ["e", "be", "eg", "beg"] {
        let graph = graph(&["adf", "def", "cde", "bcg", open]);
        let chordal = Chordal::with_order(&graph, named("afdebgc").collect()).unwrap();
        let stable = chordal.heaviest_stable_set(weights.map(u64::from).to_vec());
        assert_eq!(stable, named("bf").collect());

        let naive = layers(&chordal, &weights, 2, Variant::NL);
        assert_eq!((spilled(&naive).as_str(), cost(&weights, &naive)), ("ace", 4));
        let biased = layers(&chordal, &weights, 2, Variant::BL);
        assert_eq!((spilled(&biased).as_str(), cost(&weights, &biased)), ("aeg", 3));
    }
}

/// The same paper's figure 4. The text gives no weights; these make its two layers.
#[test]
fn the_fixed_point() {
    let (cliques, weights) = (["adf", "bce", "cde", "def"], [6, 4, 2, 5, 3, 1]);
    let graph = graph(&cliques);
    let chordal = Chordal::new(&graph).unwrap();
    let mut found = chordal.maximal_cliques();
    found.sort();
    assert_eq!(found, cliques.map(|clique| named(clique).collect::<Set>()));
    for (variant, expected) in
        [(Variant::NL, "cef"), (Variant::BL, "cef"), (Variant::FPL, "cf"), (Variant::BFPL, "cf")]
    {
        assert_eq!(spilled(&layers(&chordal, &weights, 2, variant)), expected);
    }
}

/// The survey's figure 15: a cycle of four is chordal only with a chord.
#[test]
fn a_chord() {
    assert!(Chordal::new(&graph(&["ab", "bc", "cd", "da"])).is_none());
    assert!(Chordal::new(&graph(&["ab", "bc", "cd", "da", "ac"])).is_some());
}

/// The slides' basic block, with `x y z t` as `a b c d`, and their second ranges as `e f g`.
#[test]
fn splitting_ranges_saves_a_colour() {
    let whole = graph(&["abc", "ac", "a", "a", "ac", "acd", "acd", "ad", "bd"]);
    assert_eq!(Chordal::new(&whole).unwrap().clique_number(), 4);
    let split = line(&["abc", "ac", "a", "e", "eg", "egd", "egd", "ed", "fd"]);
    assert_eq!(intervals::colour(&split.lifelines()).colour_count(), 3);
}

/// "What does the NP-completeness Proof of Chaitin et al. Really Prove?", figure 2:
/// the program made of a graph needs three registers and no swap, even if the
/// graph needs four colours.
#[test]
fn three_registers_suffice_for_the_program_of_any_graph() {
    const VERTICES: u32 = 4;
    let (x, y) = (|u: u32| VERTICES + u, |u: u32| 2 * VERTICES + u);
    let mut problem = Problem { weights: vec![1; 28], ..Problem::default() };
    let mut add = |parent: Option<usize>, live: &[u32]| {
        let live = live.iter().copied().map(Variable).collect();
        problem.points.push(Point { parent, live, chads: Set::EMPTY });
        problem.points.len() - 1
    };
    let entry = add(None, &[]);
    let returns: Vec<usize> = (0..VERTICES).map(|u| add(Some(entry), &[u, x(u), y(u)])).collect();
    let mut jumps = Vec::new();
    for (u, v) in (0..VERTICES).flat_map(|u| (0..u).map(move |v| (u, v))) {
        let edge = (3 + u) * VERTICES + v;
        let branch = add(Some(entry), &[u, v, edge]);
        for end in [u, v] {
            let dip = add(Some(branch), &[end, y(end)]);
            let from = add(Some(dip), &[end, x(end), y(end)]);
            jumps.push(Jump { from, to: returns[end as usize], moves: Vec::new() });
        }
    }
    problem.jumps = jumps;

    let graph = Graph::interference(&problem);
    assert_eq!(graph.colour_greedily(named("abcd")).colour_count(), 4);
    assert!(problem.fits(3) && !problem.fits(2));
    assert!(colour_without_swaps(&problem, 3).is_ok());
}

/// "On the Complexity of Spill Everywhere", theorem 4.18: with an instruction for
/// each edge, `k` spills free `k - 1` registers exactly if `k` vertices are independent.
#[test]
fn chads_encode_independent_sets() {
    let mut pentagon = line(&["abcde"; 5]);
    for (point, edge) in pentagon.points.iter_mut().zip(["ab", "bc", "cd", "de", "ea"]) {
        point.chads = named(edge).collect();
    }
    for (k, are_independent) in [(2, true), (3, false)] {
        let registers = 5 - k + 1;
        let by_ilp = optimum(Packing::new(&pentagon, registers).unwrap(), Budget::UNLIMITED);
        for spills in [by_ilp, few_registers(&pentagon, registers, Budget::UNLIMITED)] {
            assert_eq!(spilled(&spills.unwrap()).len() <= k, are_independent);
        }
    }
}
