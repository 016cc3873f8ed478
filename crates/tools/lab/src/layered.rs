//! Layered allocation of whole live ranges, as Diouf, Cohen and Rastello give it.
//!
//! Every variable starts in memory. A layer is the best allocation of the
//! remaining variables to one register, or to a few, and layers are stacked until
//! the registers run out. The core has the same method for intervals on a line.

use std::cmp::Reverse;

use crate::dynamic::few_registers;
use crate::{Budget, Chordal, Colouring, Graph, Problem, Set, Spills, Unsolved, Variable};

/// The paper's two improvements on naive layers.
#[derive(Clone, Copy, Debug)]
pub struct Variant {
    /// Among equal weights, prefer the variables with more rivals still in memory.
    biased: bool,
    /// Stack layers for as long as some variable is in no full clique.
    fixed_point: bool,
}

impl Variant {
    /// Naive layers.
    pub const NL: Self = Self { biased: false, fixed_point: false };
    /// Biased layers.
    pub const BL: Self = Self { biased: true, fixed_point: false };
    /// Layers to a fixed point.
    pub const FPL: Self = Self { biased: false, fixed_point: true };
    /// Biased layers to a fixed point.
    pub const BFPL: Self = Self { biased: true, fixed_point: true };
}

/// Stacks layers of one register each (algorithms 2 and 3).
pub fn layers(
    chordal: &Chordal<'_>,
    weights: &[u32],
    registers: usize,
    variant: Variant,
) -> Spills {
    let graph = chordal.graph();
    let mut spills = vec![true; graph.size()];
    let mut candidates = spills.clone();
    let mut cliques = if variant.fixed_point { chordal.maximal_cliques() } else { Vec::new() };
    for stacked in 0.. {
        if stacked >= registers {
            if !variant.fixed_point {
                break;
            }
            retire_full_cliques(&mut cliques, registers, &spills, &mut candidates);
        }
        let weight = |vertex: Variable| match (candidates[vertex], variant.biased) {
            (false, _) => 0,
            (true, false) => u64::from(weights[vertex]),
            (true, true) => {
                let rivals = graph.neighbours(vertex).iter().filter(|&other| candidates[other]);
                u64::from(weights[vertex]) * graph.size() as u64 + rivals.count() as u64
            }
        };
        let layer = chordal.heaviest_stable_set(graph.vertices().map(weight).collect());
        if layer.is_empty() {
            break;
        }
        for vertex in layer.iter() {
            (spills[vertex], candidates[vertex]) = (false, false);
        }
    }
    spills
}

/// Algorithm 4: no more of a clique that fills the registers can be allocated.
fn retire_full_cliques(
    cliques: &mut Vec<Set>,
    registers: usize,
    spills: &[bool],
    candidates: &mut [bool],
) {
    cliques.retain(|clique| {
        let has_room = clique.iter().filter(|&member| !spills[member]).count() < registers;
        clique.iter().for_each(|member| candidates[member] &= has_room);
        has_room
    });
}

/// Stacks layers of `step` registers each, found by dynamic programming. `problem`
/// must be in SSA form and have no holes. Each layer gets the whole of `budget`.
pub fn thick_layers(
    problem: &Problem,
    registers: usize,
    step: usize,
    budget: Budget,
) -> Result<Spills, Unsolved> {
    assert!(
        problem.points.iter().all(|point| point.chads.is_empty()),
        "layers leave no room for chads"
    );
    let mut spills = vec![true; problem.weights.len()];
    for stacked in (0..registers).step_by(step) {
        let remaining = Problem {
            weights: problem.weights.clone(),
            points: problem.renamed_points(|variable| spills[variable].then_some(variable)),
            jumps: Vec::new(),
        };
        // What is already allocated is live nowhere, so it is not spilled again.
        spills = few_registers(&remaining, step.min(registers - stacked), budget)?;
    }
    Ok(spills)
}

/// LH, for any graph (algorithms 5 and 6): covers it with greedy stable sets and
/// keeps the heaviest. Filling each set in turn by falling weight makes the same
/// sets as one greedy colouring in that order.
pub fn layered_heuristic(graph: &Graph, weights: &[u32], registers: usize) -> Colouring {
    let mut order: Vec<Variable> = graph.vertices().collect();
    order.sort_by_key(|&vertex| Reverse((weights[vertex], graph.neighbours(vertex).len())));
    let layers = graph.colour_greedily(order);

    let mut totals = vec![0; layers.colour_count()];
    for (&layer, &weight) in layers.0.iter().flatten().zip(weights) {
        totals[layer] += u64::from(weight);
    }
    let mut heaviest: Vec<usize> = (0..totals.len()).collect();
    heaviest.sort_by_key(|&layer| Reverse(totals[layer]));
    let mut register_of = vec![None; totals.len()];
    for (register, &layer) in heaviest.iter().take(registers).enumerate() {
        register_of[layer] = Some(register);
    }
    Colouring(layers.0.iter().flatten().map(|&layer| register_of[layer]).collect())
}
