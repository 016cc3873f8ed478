//! Aggressive coalescing, which takes a program out of SSA form.
//!
//! Hottest move first, the two ends become one *web* unless they interfere. A web
//! has several definitions, so the interference graph need no longer be chordal.
//! The pressure of each point is unchanged.

use std::cmp::Reverse;

use crate::partition::Partition;
use crate::{Graph, Jump, Move, Problem, Set, Variable};

/// Returns the problem over webs, and the web of each variable. A web weighs as
/// much as its variables together.
pub fn coalesce(problem: &Problem, graph: &Graph) -> (Problem, Vec<Variable>) {
    let mut partition = partition_into_webs(problem, graph);
    let mut numbers = vec![None; graph.size()];
    let mut weights: Vec<u32> = Vec::new();
    let mut webs = Vec::new();
    for variable in problem.variables() {
        let web = *numbers[partition.leader(variable)].get_or_insert_with(|| {
            weights.push(0);
            Variable(weights.len() as u32 - 1)
        });
        weights[web] = weights[web].saturating_add(problem.weights[variable]);
        webs.push(web);
    }

    let rename = |copy: &Move| Move {
        source: webs[copy.source],
        destination: webs[copy.destination],
        ..*copy
    };
    let jumps = problem.jumps.iter().map(|jump| Jump {
        moves: (jump.moves.iter().map(rename)).filter(|it| it.source != it.destination).collect(),
        ..*jump
    });
    let points = problem.renamed_points(|variable| Some(webs[variable]));
    (Problem { weights, points, jumps: jumps.collect() }, webs)
}

fn partition_into_webs(problem: &Problem, graph: &Graph) -> Partition {
    let mut partition = Partition::new(graph.size());
    let mut neighbours: Vec<Set> = graph.neighbours.clone();
    let mut moves = problem.moves();
    moves.sort_by_key(|copy| Reverse(copy.weight));
    for copy in moves {
        let mut ends = [copy.source, copy.destination].map(|end| partition.leader(end));
        ends.sort_by_key(|&end| neighbours[end].len());
        let [small, large] = ends;
        if small != large && neighbours[small].iter().all(|it| partition.leader(it) != large) {
            partition.merge(large, small);
            for neighbour in std::mem::take(&mut neighbours[small]).iter() {
                neighbours[large].insert(neighbour);
            }
        }
    }
    partition
}
