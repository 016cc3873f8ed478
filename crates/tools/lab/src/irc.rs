//! Graph-colouring allocators: Chaitin-Briggs, and George and Appel's iterated
//! register coalescing, which is the same with moves.
//!
//! Vertices leave the graph for a stack by the first of four rules that applies.
//! *Simplify* a vertex with fewer neighbours than registers and no open move.
//! *Coalesce* a move if Briggs's or George's test shows that to be safe. *Freeze*
//! the moves of a vertex that could otherwise be simplified. Else take out the
//! vertex of least weight per neighbour, in the hope that it finds a colour anyway.
//! The stack is then coloured greedily, and what finds no colour is spilled.
//!
//! The worklists may hold stale entries: each rule checks its own condition.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem;

use crate::graph::least_free_colour;
use crate::partition::Partition;
use crate::{Colouring, Graph, Move, Set, Variable};

/// GC: Chaitin's allocator with Briggs's optimistic colouring.
pub fn chaitin_briggs(graph: &Graph, weights: &[u32], registers: usize) -> Colouring {
    iterated_coalescing(graph, weights, &[], registers)
}

/// IRC. Variables that it coalesces share one register, or are spilled together.
pub fn iterated_coalescing(
    graph: &Graph,
    weights: &[u32],
    moves: &[Move],
    registers: usize,
) -> Colouring {
    let mut allocator = Allocator::new(graph, weights, moves, registers);
    loop {
        if let Some(vertex) = allocator.insignificant.pop() {
            allocator.simplify(vertex);
        } else if let Some((_, Reverse(index))) = allocator.queued_moves.pop() {
            allocator.coalesce(index);
        } else if let Some(vertex) = allocator.freezable.pop() {
            allocator.freeze(vertex);
        } else if let Some(Reverse((price, vertex))) = allocator.significant.pop() {
            allocator.spill(price, vertex);
        } else {
            return allocator.select();
        }
    }
}

struct Vertex {
    /// Also those that have left the graph.
    neighbours: Set,
    /// The neighbours that are still in the graph.
    degree: usize,
    weight: u64,
    moves: Vec<usize>,
    in_graph: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum MoveState {
    Queued,
    /// Unsafe until some degree falls.
    Waiting,
    /// Coalesced or given up.
    Closed,
}

struct Allocator<'a> {
    registers: usize,
    vertices: Vec<Vertex>,
    moves: &'a [Move],
    move_states: Vec<MoveState>,
    merged: Partition,
    stack: Vec<Variable>,
    /// Vertices with fewer neighbours than registers.
    insignificant: Vec<Variable>,
    /// Those of them that have an open move.
    freezable: Vec<Variable>,
    /// The other vertices, by the [`price`](Self::price) that they had when listed.
    significant: BinaryHeap<Reverse<(u64, Variable)>>,
    queued_moves: BinaryHeap<(u32, Reverse<usize>)>,
}

impl<'a> Allocator<'a> {
    fn new(graph: &Graph, weights: &[u32], moves: &'a [Move], registers: usize) -> Self {
        let vertex = |variable: Variable| Vertex {
            neighbours: graph.neighbours(variable).clone(),
            degree: graph.neighbours(variable).len(),
            weight: weights[variable].into(),
            moves: Vec::new(),
            in_graph: true,
        };
        let mut allocator = Self {
            registers,
            vertices: graph.vertices().map(vertex).collect(),
            moves,
            move_states: vec![MoveState::Queued; moves.len()],
            merged: Partition::new(graph.size()),
            stack: Vec::new(),
            insignificant: Vec::new(),
            freezable: Vec::new(),
            significant: BinaryHeap::new(),
            queued_moves: BinaryHeap::new(),
        };
        for (index, copy) in moves.iter().enumerate() {
            allocator.vertices[copy.source].moves.push(index);
            allocator.vertices[copy.destination].moves.push(index);
            allocator.queued_moves.push((copy.weight, Reverse(index)));
        }
        graph.vertices().for_each(|vertex| allocator.list(vertex));
        allocator
    }

    fn simplify(&mut self, vertex: Variable) {
        if self.is_insignificant(vertex) {
            let moves = &mut self.vertices[vertex].moves;
            moves.retain(|&index| self.move_states[index] != MoveState::Closed);
            if moves.is_empty() {
                self.remove(vertex);
            } else {
                self.freezable.push(vertex);
            }
        }
    }

    fn coalesce(&mut self, index: usize) {
        let [kept, absorbed] = self.ends(index);
        if kept == absorbed || self.vertices[kept].neighbours.contains(absorbed) {
            self.close(index);
        } else if self.george(kept, absorbed)
            || self.george(absorbed, kept)
            || self.briggs(kept, absorbed)
        {
            self.merge(kept, absorbed);
            self.close(index);
        } else {
            self.move_states[index] = MoveState::Waiting;
        }
    }

    fn freeze(&mut self, vertex: Variable) {
        if self.is_insignificant(vertex) {
            self.close_moves(vertex);
        }
    }

    fn spill(&mut self, listed_price: u64, vertex: Variable) {
        if !self.vertices[vertex].in_graph {
            return;
        }
        if listed_price == self.price(vertex) {
            self.close_moves(vertex);
            self.remove(vertex);
        } else {
            self.list(vertex);
        }
    }

    fn select(mut self) -> Colouring {
        let mut colours = vec![None; self.vertices.len()];
        for &vertex in self.stack.iter().rev() {
            let neighbours = self.vertices[vertex].neighbours.iter();
            let colour = least_free_colour(neighbours.map(|it| colours[self.merged.leader(it)]));
            colours[vertex] = (colour < self.registers).then_some(colour);
        }
        Colouring(Variable::all(colours.len()).map(|it| colours[self.merged.leader(it)]).collect())
    }

    /// Safe if `absorbed` brings `kept` no new significant neighbour.
    fn george(&self, kept: Variable, absorbed: Variable) -> bool {
        (self.vertices[absorbed].neighbours)
            .difference(&self.vertices[kept].neighbours)
            .all(|new| !self.vertices[new].in_graph || self.is_insignificant(new))
    }

    /// Safe if the two together have fewer significant neighbours than registers.
    fn briggs(&self, one: Variable, other: Variable) -> bool {
        let (one, other) = (&self.vertices[one].neighbours, &self.vertices[other].neighbours);
        let significant = one
            .iter()
            .chain(other.difference(one))
            .filter(|&it| self.vertices[it].in_graph && !self.is_insignificant(it));
        significant.take(self.registers).count() < self.registers
    }

    fn merge(&mut self, kept: Variable, absorbed: Variable) {
        self.merged.merge(kept, absorbed);
        self.requeue_moves(absorbed);
        let moves = mem::take(&mut self.vertices[absorbed].moves);
        self.vertices[kept].moves.extend(moves);
        self.vertices[kept].weight += self.vertices[absorbed].weight;
        self.vertices[absorbed].in_graph = false;
        for neighbour in self.neighbours_in_graph(absorbed) {
            if self.vertices[kept].neighbours.insert(neighbour) {
                self.vertices[kept].degree += 1;
                self.vertices[neighbour].neighbours.insert(kept);
            } else {
                self.lower_degree(neighbour);
            }
        }
        self.list(kept);
    }

    fn remove(&mut self, vertex: Variable) {
        self.vertices[vertex].in_graph = false;
        self.stack.push(vertex);
        for neighbour in self.neighbours_in_graph(vertex) {
            self.lower_degree(neighbour);
        }
    }

    fn lower_degree(&mut self, vertex: Variable) {
        self.vertices[vertex].degree -= 1;
        if self.vertices[vertex].degree + 1 == self.registers {
            self.insignificant.push(vertex);
            for near in self.neighbours_in_graph(vertex).into_iter().chain([vertex]) {
                self.requeue_moves(near);
            }
        }
    }

    fn requeue_moves(&mut self, vertex: Variable) {
        for &index in &self.vertices[vertex].moves {
            if self.move_states[index] == MoveState::Waiting {
                self.move_states[index] = MoveState::Queued;
                self.queued_moves.push((self.moves[index].weight, Reverse(index)));
            }
        }
    }

    fn close_moves(&mut self, vertex: Variable) {
        for index in mem::take(&mut self.vertices[vertex].moves) {
            self.close(index);
        }
    }

    /// Its ends may now be simplified.
    fn close(&mut self, index: usize) {
        self.move_states[index] = MoveState::Closed;
        let ends = self.ends(index);
        self.insignificant.extend(ends);
    }

    fn list(&mut self, vertex: Variable) {
        if self.is_insignificant(vertex) {
            self.insignificant.push(vertex);
        } else {
            self.significant.push(Reverse((self.price(vertex), vertex)));
        }
    }

    fn ends(&mut self, index: usize) -> [Variable; 2] {
        let Move { source, destination, .. } = self.moves[index];
        [destination, source].map(|end| self.merged.leader(end))
    }

    fn neighbours_in_graph(&self, vertex: Variable) -> Vec<Variable> {
        let neighbours = self.vertices[vertex].neighbours.iter();
        neighbours.filter(|&neighbour| self.vertices[neighbour].in_graph).collect()
    }

    fn is_insignificant(&self, vertex: Variable) -> bool {
        self.vertices[vertex].in_graph && self.vertices[vertex].degree < self.registers
    }

    /// Weight per neighbour. Positive floats are ordered as their bits are.
    fn price(&self, vertex: Variable) -> u64 {
        let Vertex { weight, degree, .. } = self.vertices[vertex];
        (weight as f64 / degree.max(1) as f64).to_bits()
    }
}
