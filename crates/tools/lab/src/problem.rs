//! The papers' problem: spill everywhere.
//!
//! A program is a forest of points, each with the variables that are live there.
//! Spilling a variable costs its weight and frees a register at each of its
//! points, except where it has a chad: a use or definition that needs a register
//! all the same. Under SSA the forest is the dominator tree and each live range
//! is one subtree of it.

use strata_core::spill::solver::Interval;

use crate::{Set, Variable};

/// A program point.
#[derive(Clone, Debug, Default)]
pub struct Point {
    /// Its immediate dominator, which comes before it. Control arrives from there,
    /// unless the point is the target of a [`Jump`].
    pub parent: Option<usize>,
    /// The variables that are live.
    pub live: Set,
    /// The live variables that need a register even if they are spilled.
    pub chads: Set,
}

/// An edge into a join.
#[derive(Clone, Debug)]
pub struct Jump {
    /// The point that it leaves.
    pub from: usize,
    /// The point that it reaches.
    pub to: usize,
    /// The parallel copy that it makes.
    pub moves: Vec<Move>,
}

/// A copy of one variable into another.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    /// What is read.
    pub source: Variable,
    /// What is written.
    pub destination: Variable,
    /// How often it runs.
    pub weight: u32,
}

/// A program, as far as spilling is concerned.
#[derive(Clone, Debug, Default)]
pub struct Problem {
    /// What spilling each variable costs.
    pub weights: Vec<u32>,
    /// The points, in the order that a linear scan visits them.
    pub points: Vec<Point>,
    /// The edges into joins.
    pub jumps: Vec<Jump>,
}

impl Problem {
    /// Every variable.
    pub fn variables(&self) -> impl DoubleEndedIterator<Item = Variable> + Clone + use<> {
        Variable::all(self.weights.len())
    }

    /// Every move of every jump.
    pub fn moves(&self) -> Vec<Move> {
        self.jumps.iter().flat_map(|jump| &jump.moves).copied().collect()
    }

    /// The most variables that are live at one point.
    pub fn maxlive(&self) -> usize {
        self.points.iter().map(|point| point.live.len()).max().unwrap_or(0)
    }

    /// The Maxlive test: whether `registers` suffice with no spill, given that
    /// ranges can be split and registers swapped.
    pub fn fits(&self, registers: usize) -> bool {
        self.maxlive() <= registers
    }

    /// Whether each live range is one subtree, as it is under SSA.
    pub fn is_ssa(&self) -> bool {
        let mut seen = vec![false; self.weights.len()];
        (self.points.iter())
            .flat_map(|point| self.starting_at(point))
            .all(|variable| !std::mem::replace(&mut seen[variable], true))
    }

    /// Whether the points form one line, as those of a basic block do.
    pub(crate) fn is_line(&self) -> bool {
        (self.points.iter().enumerate()).all(|(index, point)| point.parent == index.checked_sub(1))
    }

    /// The same problem on a machine whose operands can all be in memory.
    pub fn without_holes(mut self) -> Self {
        for point in &mut self.points {
            point.chads = Set::EMPTY;
        }
        self
    }

    /// For each variable, the interval from its first point to its last, gaps included.
    pub fn lifelines(&self) -> Vec<Interval> {
        let empty = |&weight: &u32| Interval { start: 0, end: 0, weight };
        let mut lifelines: Vec<Interval> = self.weights.iter().map(empty).collect();
        for (index, point) in (0..).zip(&self.points) {
            for variable in point.live.iter() {
                let lifeline = &mut lifelines[variable];
                if lifeline.end == 0 {
                    lifeline.start = index;
                }
                lifeline.end = index + 1;
            }
        }
        lifelines
    }

    /// The variables that are live at the parent of `point`.
    pub(crate) fn live_above(&self, point: &Point) -> &Set {
        static NOTHING: Set = Set::EMPTY;
        point.parent.map_or(&NOTHING, |parent| &self.points[parent].live)
    }

    /// The variables that are live at `point` and not at its parent.
    pub(crate) fn starting_at<'a>(
        &'a self,
        point: &'a Point,
    ) -> impl Iterator<Item = Variable> + 'a {
        point.live.difference(self.live_above(point))
    }

    /// The points, with each variable renamed, or dropped if `rename` gives it no name.
    pub(crate) fn renamed_points(
        &self,
        rename: impl Fn(Variable) -> Option<Variable>,
    ) -> Vec<Point> {
        let renamed = |point: &Point| Point {
            parent: point.parent,
            live: point.live.iter().filter_map(&rename).collect(),
            chads: point.chads.iter().filter_map(&rename).collect(),
        };
        self.points.iter().map(renamed).collect()
    }
}
