//! Interference graphs, and greedy colouring.

use crate::{Problem, Set, Spills, Variable};

/// An undirected graph whose vertices are variables.
#[derive(Clone, Debug)]
pub struct Graph {
    pub(crate) neighbours: Vec<Set>,
}

impl Graph {
    /// The graph of `count` variables with these edges, none of them a loop.
    pub fn new(count: usize, edges: impl IntoIterator<Item = (Variable, Variable)>) -> Self {
        let mut lists = vec![Vec::new(); count];
        for (one, other) in edges {
            assert_ne!(one, other);
            lists[one].push(other);
            lists[other].push(one);
        }
        Self { neighbours: lists.into_iter().map(Set::from_iter).collect() }
    }

    /// Joins each two variables that are live at one point. Where two meet for the
    /// first time on the way down the tree, one of them starts.
    pub fn interference(problem: &Problem) -> Self {
        let edges = problem.points.iter().flat_map(|point| {
            let pairs = move |one| point.live.iter().map(move |other| (one, other));
            problem.starting_at(point).flat_map(pairs)
        });
        Self::new(problem.weights.len(), edges.filter(|(one, other)| one != other))
    }

    /// How many vertices there are.
    pub fn size(&self) -> usize {
        self.neighbours.len()
    }

    /// Every vertex.
    pub fn vertices(&self) -> impl DoubleEndedIterator<Item = Variable> + Clone + use<> {
        Variable::all(self.size())
    }

    /// The neighbours of `vertex`.
    pub fn neighbours(&self, vertex: Variable) -> &Set {
        &self.neighbours[vertex]
    }

    /// Gives each vertex of `order` in turn the least colour that no neighbour has.
    pub fn colour_greedily(&self, order: impl IntoIterator<Item = Variable>) -> Colouring {
        let mut colours = vec![None; self.size()];
        for vertex in order {
            let taken = self.neighbours[vertex].iter().map(|neighbour| colours[neighbour]);
            colours[vertex] = Some(least_free_colour(taken));
        }
        Colouring(colours)
    }
}

/// Each variable's register. A spilled variable has none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Colouring(pub Vec<Option<usize>>);

impl Colouring {
    /// How many registers it needs.
    pub fn colour_count(&self) -> usize {
        self.0.iter().flatten().max().map_or(0, |last| last + 1)
    }

    /// Whether no two neighbours share a colour.
    pub fn is_proper(&self, graph: &Graph) -> bool {
        graph.vertices().filter(|&vertex| self.0[vertex].is_some()).all(|vertex| {
            graph.neighbours(vertex).iter().all(|other| self.0[other] != self.0[vertex])
        })
    }

    /// The variables that have no colour.
    pub fn spills(&self) -> Spills {
        self.0.iter().map(Option::is_none).collect()
    }
}

pub(crate) fn least_free_colour(taken: impl Iterator<Item = Option<usize>>) -> usize {
    let mut is_taken = Vec::new();
    for colour in taken.flatten() {
        is_taken.resize(is_taken.len().max(colour + 1), false);
        is_taken[colour] = true;
    }
    is_taken.iter().take_while(|&&taken| taken).count()
}
