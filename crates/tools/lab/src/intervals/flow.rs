//! The optimum for weighted intervals (theorem 3.3 of Bouchez, Darte and Rastello).
//!
//! The theorem's matrix is totally unimodular because it is that of a network. Its
//! nodes are the gaps between overfull points. A spilled interval carries one unit
//! from its start to its end, at the price of its weight; spilling more than a point
//! needs flows back across it for free. The net flow across each point must be its
//! excess. Successive shortest paths find the cheapest such flow.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use strata_core::spill::solver::Problem;

use crate::{Budget, Spills, Unsolved};

/// The cheapest spills that overfill no point of `problem`. Each arc that a search
/// looks at costs a step of `budget`.
pub fn weighted_optimum(problem: &Problem, mut budget: Budget) -> Result<Spills, Unsolved> {
    let (excesses, gaps) = overfull_points(problem);
    let mut network = Network::new(excesses.len() + 1);
    for (point, &excess) in excesses.iter().enumerate() {
        network.nodes[point].supply += excess;
        network.nodes[point + 1].supply -= excess;
        network.add_arc(point + 1, point, i64::MAX, 0);
    }
    let arcs: Vec<Option<usize>> = (problem.intervals.iter())
        .map(|interval| {
            let (start, end) = (gaps[interval.start as usize], gaps[interval.end as usize]);
            (start < end).then(|| network.add_arc(start, end, 1, interval.weight.into()))
        })
        .collect();
    for source in 0..network.nodes.len() {
        while network.nodes[source].supply > 0 {
            network.send_unit(source, &mut budget)?;
        }
    }
    Ok(arcs.iter().map(|arc| arc.is_some_and(|arc| network.arcs[arc].room == 0)).collect())
}

/// The excess of each overfull point, and how many such come before each point.
fn overfull_points(problem: &Problem) -> (Vec<i64>, Vec<usize>) {
    let mut changes = vec![0; problem.capacities.len() + 1];
    for interval in problem.intervals.iter().filter(|interval| interval.start < interval.end) {
        changes[interval.start as usize] += 1;
        changes[interval.end as usize] -= 1;
    }
    let (mut excesses, mut gaps, mut live) = (Vec::new(), vec![0], 0);
    for (&capacity, change) in problem.capacities.iter().zip(changes) {
        live += change;
        excesses.extend(Some(live - i64::from(capacity)).filter(|&excess| excess > 0));
        gaps.push(excesses.len());
    }
    (excesses, gaps)
}

/// Arcs come in pairs: `index ^ 1` undoes `index`.
struct Arc {
    to: usize,
    room: i64,
    cost: i64,
}

#[derive(Clone, Default)]
struct Node {
    arcs: Vec<usize>,
    /// What it has yet to send, or to receive if negative.
    supply: i64,
    /// Keeps the cost of every arc with room from being negative, for Dijkstra's sake.
    potential: i64,
    /// The arc by which the current search settled it.
    reached_by: Option<usize>,
}

struct Network {
    nodes: Vec<Node>,
    arcs: Vec<Arc>,
}

impl Network {
    fn new(nodes: usize) -> Self {
        Self { nodes: vec![Node::default(); nodes], arcs: Vec::new() }
    }

    fn add_arc(&mut self, from: usize, to: usize, room: i64, cost: i64) -> usize {
        let index = self.arcs.len();
        self.arcs.extend([Arc { to, room, cost }, Arc { to: from, room: 0, cost: -cost }]);
        self.nodes[from].arcs.push(index);
        self.nodes[to].arcs.push(index ^ 1);
        index
    }

    /// Sends one unit from `source` to the nearest node that lacks one.
    fn send_unit(&mut self, source: usize, budget: &mut Budget) -> Result<(), Unsolved> {
        let settled = self.search(source, budget)?;
        let (sink, length) = settled[settled.len() - 1];
        self.nodes[source].supply -= 1;
        self.nodes[sink].supply += 1;
        let mut node = sink;
        while let Some(arc) = self.nodes[node].reached_by.filter(|_| node != source) {
            self.arcs[arc].room -= 1;
            self.arcs[arc ^ 1].room += 1;
            node = self.arcs[arc ^ 1].to;
        }
        for (node, distance) in settled {
            self.nodes[node].potential += distance - length;
            self.nodes[node].reached_by = None;
        }
        Ok(())
    }

    /// The nodes by rising distance from `source`, up to the first that lacks flow.
    fn search(
        &mut self,
        source: usize,
        budget: &mut Budget,
    ) -> Result<Vec<(usize, i64)>, Unsolved> {
        let mut settled = Vec::new();
        // Among equals the furthest right goes first, away from the finished part.
        let mut frontier = BinaryHeap::from([(Reverse(0), source, usize::MAX)]);
        while let Some((Reverse(distance), index, arc)) = frontier.pop() {
            if self.nodes[index].reached_by.is_some() {
                continue;
            }
            self.nodes[index].reached_by = Some(arc);
            settled.push((index, distance));
            let node = &self.nodes[index];
            if node.supply < 0 {
                return Ok(settled);
            }
            budget.spend(node.arcs.len())?;
            for &arc in &node.arcs {
                let Arc { to, room, cost } = self.arcs[arc];
                if room > 0 && self.nodes[to].reached_by.is_none() {
                    let reduced = cost + node.potential - self.nodes[to].potential;
                    frontier.push((Reverse(distance + reduced), to, arc));
                }
            }
        }
        unreachable!("spilling every interval is a flow")
    }
}
