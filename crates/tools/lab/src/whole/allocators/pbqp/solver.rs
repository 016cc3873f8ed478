//! Solves a partitioned Boolean quadratic problem by reduction.
//!
//! A node with one neighbour folds into that neighbour's vector, and one with two into
//! the matrix between them; neither loses the optimum. When no such node is left, one is
//! set aside unfolded, as Hames and Scholz do. Nodes then choose in the reverse order.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use crate::whole::webs::WebId;

type Node = WebId;
/// Every node has the same choices, and the last is its slot.
type Choice = usize;

/// A cost for each pair of choices.
#[derive(Clone)]
pub(super) struct Matrix(Vec<Vec<f64>>);

impl Matrix {
    pub fn new(choices: usize, cost: impl Fn(Choice, Choice) -> f64) -> Self {
        Self(
            (0..choices)
                .map(|row| (0..choices).map(|column| cost(row, column)).collect())
                .collect(),
        )
    }
}

pub(super) struct Problem {
    vectors: Vec<Vec<f64>>,
    /// For each node, its neighbours, with matrices whose rows are its own choices.
    edges: Vec<BTreeMap<Node, Rc<Matrix>>>,
}

impl Problem {
    pub fn new(vectors: Vec<Vec<f64>>) -> Self {
        Self { edges: vec![BTreeMap::new(); vectors.len()], vectors }
    }

    /// Adds a symmetric matrix between two nodes, unless they are the same.
    pub fn add(&mut self, one: Node, other: Node, matrix: &Rc<Matrix>) {
        if one != other {
            self.add_half(one, other, matrix);
            self.add_half(other, one, matrix);
        }
    }

    /// A choice for each node.
    pub fn solve(mut self) -> Vec<Choice> {
        let nodes = (0..self.vectors.len()).map(Node::new);
        let mut keys: Vec<u64> = nodes.clone().map(|node| self.key(node)).collect();
        let mut queue: BTreeSet<(u64, Node)> = nodes.map(|node| (keys[node], node)).collect();
        let mut stack = Vec::new();
        while let Some((_, node)) = queue.pop_first() {
            self.fold(node);
            for neighbour in self.edges[node].keys().copied().collect::<Vec<_>>() {
                self.edges[neighbour].remove(&node);
                queue.remove(&(keys[neighbour], neighbour));
                keys[neighbour] = self.key(neighbour);
                queue.insert((keys[neighbour], neighbour));
            }
            stack.push(node);
        }

        let mut choices = vec![0; self.vectors.len()];
        for node in stack.into_iter().rev() {
            let cost = |&choice: &Choice| {
                let edges =
                    self.edges[node].iter().map(|(&other, it)| it.0[choice][choices[other]]);
                self.vectors[node][choice] + edges.sum::<f64>()
            };
            let best = (0..self.vectors[node].len()).min_by(|a, b| cost(a).total_cmp(&cost(b)));
            choices[node] = best.expect("there is always the slot");
        }
        choices
    }

    /// Nodes that fold go first. The others go by what they stand to lose for each
    /// neighbour, so that the cheapest choose last.
    fn key(&self, node: Node) -> u64 {
        let (degree, vector) = (self.edges[node].len(), &self.vectors[node]);
        let loss = vector[vector.len() - 1] - least(vector.iter().copied());
        // The bits of positive numbers are in the numbers' order.
        if degree <= 2 { degree as u64 } else { (1.0 + loss / degree as f64).to_bits() }
    }

    fn fold(&mut self, node: Node) {
        let vector = self.vectors[node].clone();
        let best = |rest: &dyn Fn(Choice) -> f64| {
            least(vector.iter().enumerate().map(|(choice, cost)| cost + rest(choice)))
        };
        let edges = self.edges[node].iter().take(3).map(|(&other, it)| (other, it.clone()));
        match &edges.collect::<Vec<_>>()[..] {
            [(only, matrix)] => {
                for (theirs, cost) in self.vectors[*only].iter_mut().enumerate() {
                    *cost += best(&|own| matrix.0[own][theirs]);
                }
            }
            [(one, first), (other, second)] => {
                let folded = Matrix::new(vector.len(), |row, column| {
                    best(&|own| first.0[own][row] + second.0[own][column])
                });
                let transposed = Matrix::new(vector.len(), |row, column| folded.0[column][row]);
                self.add_half(*one, *other, &Rc::new(folded));
                self.add_half(*other, *one, &Rc::new(transposed));
            }
            _ => {}
        }
    }

    fn add_half(&mut self, from: Node, to: Node, matrix: &Rc<Matrix>) {
        let sum = |old: &Matrix| Matrix::new(old.0.len(), |a, b| old.0[a][b] + matrix.0[a][b]);
        let entry = self.edges[from].entry(to).and_modify(|old| *old = Rc::new(sum(old)));
        entry.or_insert_with(|| matrix.clone());
    }
}

fn least(costs: impl Iterator<Item = f64>) -> f64 {
    costs.fold(f64::INFINITY, f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A ring with chords from one node folds completely.
    #[test]
    fn folding_keeps_the_optimum() {
        const CHOICES: usize = 3;
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let count = random.usize(2..=6);
            let mut vector = || (0..CHOICES).map(|_| f64::from(random.u8(..20))).collect();
            let vectors: Vec<Vec<f64>> = (0..count).map(|_| vector()).collect();
            let pairs = (1..count).flat_map(|node| [(node - 1, node), (0, node)]);
            let edges: Vec<_> = pairs.map(|pair| (pair, vector())).collect();
            let entry = |costs: &[f64], a: Choice, b: Choice| costs[(a + b) % CHOICES];
            let cost = |choices: &[Choice]| -> f64 {
                let own = vectors.iter().zip(choices).map(|(vector, &choice)| vector[choice]);
                own.chain(edges.iter().map(|((a, b), it)| entry(it, choices[*a], choices[*b])))
                    .sum()
            };

            let mut problem = Problem::new(vectors.clone());
            for ((one, other), costs) in &edges {
                let matrix = Rc::new(Matrix::new(CHOICES, |a, b| entry(costs, a, b)));
                problem.add(Node::new(*one), Node::new(*other), &matrix);
            }
            let digits =
                |code: usize| (0..count as u32).map(move |it| code / CHOICES.pow(it) % CHOICES);
            let all =
                (0..CHOICES.pow(count as u32)).map(|code| cost(&digits(code).collect::<Vec<_>>()));
            assert_eq!(cost(&problem.solve()), least(all));
        }
    }
}
