//! Random control flow.
//!
//! A single jump is expanded, again and again, into sequences, branches and
//! loops. Stray edges then make the graph irreducible, and edges are split
//! wherever regalloc2's interface demands it.

use super::dialect::Dialect;
use crate::dice::Dice;

/// How a block ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Exit {
    Jump,
    Condition,
    Table,
    TryCall,
    Return,
    Trap,
}

/// What a jump can be expanded into.
#[derive(Clone, Copy)]
enum Construct {
    DoWhile,
    While,
    /// An interpreter's loop, which has no exit but through its first arm.
    Dispatch,
    Sequence,
    If,
    IfElse,
    EarlyExit,
    Switch,
}

impl Construct {
    const LOOPS: &[Self] = &[Self::DoWhile, Self::While, Self::Dispatch];
    /// Some are repeated, to weight the choice.
    const ALL: &[Self] = &[
        Self::DoWhile,
        Self::While,
        Self::Dispatch,
        Self::Sequence,
        Self::If,
        Self::IfElse,
        Self::IfElse,
        Self::EarlyExit,
        Self::Switch,
        Self::Switch,
    ];
}

pub(super) struct Node {
    pub exit: Exit,
    pub succs: Vec<usize>,
    /// Whether it is there only to split an edge.
    pub splits_edge: bool,
}

/// The entry is node 0.
pub(super) struct Graph {
    pub nodes: Vec<Node>,
}

impl Graph {
    pub fn new(dice: &mut Dice, dialect: Dialect) -> Graph {
        let mut graph = Graph { nodes: Vec::new() };
        graph.add(Exit::Return, vec![]);
        if dice.percent(93) {
            let exit = graph.add(Exit::Return, vec![]);
            graph.set(0, Exit::Jump, vec![exit]);
            let (nesting, loops) = (dice.rate(), dice.rate());
            let size = if dice.below(200) == 0 { dice.within(30..=150) } else { dice.size(100) };
            for _ in 0..size {
                let mut jumps =
                    (0..graph.nodes.len()).filter(|&node| graph.nodes[node].exit == Exit::Jump);
                let site = match dice.percent(nesting) {
                    true => jumps.next_back(),
                    false => dice.choose(jumps),
                };
                let choices = if dice.percent(loops) { Construct::LOOPS } else { Construct::ALL };
                let construct = dice.pick(choices);
                graph.expand(dice, site.expect("each expansion leaves a jump"), construct);
            }
            graph.add_stray_edges(dice, dialect);
        }
        if dialect == Dialect::Exotic && dice.percent(5) {
            graph.add_unreachable_nodes(dice);
        }
        graph.split_edges();
        graph
    }

    /// The reachable nodes.
    pub fn reverse_postorder(&self) -> Vec<usize> {
        let mut order = Vec::new();
        let mut seen = vec![false; self.nodes.len()];
        seen[0] = true;
        let mut stack = vec![(0, self.nodes[0].succs.iter())];
        while let Some((node, succs)) = stack.last_mut() {
            if let Some(&succ) = succs.rfind(|&&succ| !seen[succ]) {
                seen[succ] = true;
                stack.push((succ, self.nodes[succ].succs.iter()));
            } else {
                order.push(*node);
                stack.pop();
            }
        }
        order.reverse();
        order
    }

    /// Each node's immediate dominator; none for the entry and for unreachable nodes.
    pub fn dominators(&self, reverse_postorder: &[usize]) -> Vec<Option<usize>> {
        let mut rank = vec![0; self.nodes.len()];
        (reverse_postorder.iter().enumerate()).for_each(|(index, &node)| rank[node] = index);
        let mut dominators: Vec<Option<usize>> = vec![None; self.nodes.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &node in reverse_postorder {
                for &succ in self.nodes[node].succs.iter().filter(|&&succ| succ != 0) {
                    let mut pair = [node, dominators[succ].unwrap_or(node)];
                    while pair[0] != pair[1] {
                        let later = usize::from(rank[pair[1]] > rank[pair[0]]);
                        pair[later] = dominators[pair[later]].expect("only the entry has none");
                    }
                    changed |= dominators[succ].replace(pair[0]) != Some(pair[0]);
                }
            }
        }
        dominators
    }

    /// The entry counts the function's caller.
    pub fn pred_counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.nodes.len()];
        counts[0] = 1;
        (self.nodes.iter().flat_map(|node| &node.succs)).for_each(|&succ| counts[succ] += 1);
        counts
    }

    fn add(&mut self, exit: Exit, succs: Vec<usize>) -> usize {
        self.nodes.push(Node { exit, succs, splits_edge: false });
        self.nodes.len() - 1
    }

    fn set(&mut self, node: usize, exit: Exit, succs: Vec<usize>) {
        (self.nodes[node].exit, self.nodes[node].succs) = (exit, succs);
    }

    /// Puts `construct` on the jump that ends `site`.
    fn expand(&mut self, dice: &mut Dice, site: usize, construct: Construct) {
        let next = self.nodes[site].succs[0];
        let inner = self.add(Exit::Jump, vec![next]);
        let (exit, mut succs) = match construct {
            Construct::DoWhile => {
                let latch = self.add(Exit::Condition, vec![inner, next]);
                self.set(inner, Exit::Jump, vec![latch]);
                (Exit::Jump, vec![inner])
            }
            Construct::While => {
                let header = self.add(Exit::Condition, vec![inner, next]);
                self.set(inner, Exit::Jump, vec![header]);
                (Exit::Jump, vec![header])
            }
            Construct::Dispatch => {
                let header = self.add(Exit::Table, vec![inner]);
                for _ in 0..dice.within(0..=3) {
                    let arm = self.add(Exit::Jump, vec![header]);
                    self.nodes[header].succs.push(arm);
                }
                self.nodes[header].succs.push(header);
                (Exit::Jump, vec![header])
            }
            Construct::Sequence => (Exit::Jump, vec![inner]),
            Construct::If => (Exit::Condition, vec![inner, next]),
            Construct::IfElse => (Exit::Condition, vec![inner, self.add(Exit::Jump, vec![next])]),
            Construct::EarlyExit => {
                let exit = dice.pick(&[Exit::Return, Exit::Trap]);
                (Exit::Condition, vec![inner, self.add(exit, vec![])])
            }
            Construct::Switch => {
                let mut arms = vec![inner];
                for _ in 1..dice.size(12) {
                    arms.push(match dice.percent(50) {
                        true => self.add(Exit::Jump, vec![next]),
                        false => dice.pick(&[inner, next]),
                    });
                }
                (dice.pick(&[Exit::Table, Exit::TryCall]), arms)
            }
        };
        dice.shuffle(&mut succs);
        self.set(site, exit, succs);
    }

    fn add_stray_edges(&mut self, dice: &mut Dice, dialect: Dialect) {
        let first_target = usize::from(dialect == Dialect::Cranelift || dice.percent(50));
        let (rate, count) = (dice.rate(), self.nodes.len());
        for node in &mut self.nodes {
            if dice.percent(rate) {
                node.succs.push(dice.within(first_target..=count - 1));
                node.exit = match node.exit {
                    Exit::Return | Exit::Trap => Exit::Jump,
                    Exit::Jump => Exit::Condition,
                    Exit::Condition | Exit::Table => Exit::Table,
                    Exit::TryCall => Exit::TryCall,
                };
            }
        }
    }

    fn add_unreachable_nodes(&mut self, dice: &mut Dice) {
        let total = self.nodes.len() + dice.size(4);
        while self.nodes.len() < total {
            let count = dice.below(3);
            let succs = (0..count).map(|_| dice.below(total)).collect();
            self.add([Exit::Return, Exit::Jump, Exit::Condition][count], succs);
        }
    }

    /// Only a plain jump may go to a block with several predecessors.
    fn split_edges(&mut self) {
        let pred_counts = self.pred_counts();
        for node in 0..pred_counts.len() {
            for position in 0..self.nodes[node].succs.len() {
                let succ = self.nodes[node].succs[position];
                if self.nodes[node].exit != Exit::Jump && pred_counts[succ] > 1 {
                    let middle = self.add(Exit::Jump, vec![succ]);
                    self.nodes[middle].splits_edge = true;
                    self.nodes[node].succs[position] = middle;
                }
            }
        }
    }
}
