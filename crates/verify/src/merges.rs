//! Where different contents of a location meet: the iterated dominance frontier
//! of the nodes that write it.
//!
//! As Sreedhar and Gao observe, the frontier of a node is the targets, no deeper
//! than itself, of the edges that leave its subtree. Subtrees are ranges, so a
//! tree of minimum depths over the edges finds those in time proportional to
//! their number, without building any node's frontier.
//!
//! Merges are needed only below the writers' nearest common dominator: anywhere
//! else, some path has not written the location at all, and it rightly reads as
//! empty. This keeps a deep nest with a slot per level from being quadratic.

use alloc::collections::BinaryHeap;
use alloc::vec;
use alloc::vec::Vec;
use core::cmp::Reverse;
use core::ops::Range;

use upstream::Function;

use crate::flow::{Edge, Flow, Node};
use crate::locations::Location;
use crate::program::{Program, Step};

/// A location whose content, at the start of a node, depends on the edge taken.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Merge {
    pub node: u32,
    pub location: u32,
}

/// Returns the merges, sorted.
pub(crate) fn place<F: Function + ?Sized>(program: &Program<'_, F>) -> Vec<Merge> {
    let flow = &program.input.flow;
    let mut joins = Joins::new(flow);
    if joins.edges.is_empty() {
        return Vec::new();
    }
    let writers = writers(program);
    let mut floors: Vec<(usize, Location)> = (writers.iter().enumerate())
        .filter(|(_, writers)| writers.len() > 1)
        .map(|(location, writers)| (common_depth(flow, writers), location))
        .collect();
    floors.sort_unstable_by_key(|&floor| Reverse(floor));

    let mut merges = Vec::new();
    let mut merged_for = vec![Location::MAX; flow.nodes.len()];
    let mut deepest_first = BinaryHeap::new();
    let with_depth = |node: Node| (flow.nodes[node].depth, node);
    for (floor, location) in floors {
        joins.admit_targets_below(floor);
        deepest_first.extend(
            writers[location]
                .iter()
                .map(|&node| with_depth(node as Node)),
        );
        while let Some((_, root)) = deepest_first.pop() {
            joins.frontier(root, location, |target| {
                if core::mem::replace(&mut merged_for[target], location) != location {
                    deepest_first.push(with_depth(target));
                    merges.push(Merge {
                        node: target as u32,
                        location: location as u32,
                    });
                }
            });
        }
    }
    merges.sort_unstable();
    merges
}

/// The nodes that write each location, in order.
fn writers<F: Function + ?Sized>(program: &Program<'_, F>) -> Vec<Vec<u32>> {
    let mut writers = vec![Vec::new(); program.locations.len()];
    for node in 0..program.input.flow.nodes.len() {
        program.steps(node, |_, step| {
            if let Step::Write(location, _) = step
                && writers[location].last() != Some(&(node as u32))
            {
                writers[location].push(node as u32);
            }
        });
    }
    writers
}

/// The depth of the nearest common dominator of `nodes`, which are in order.
fn common_depth(flow: &Flow, nodes: &[u32]) -> usize {
    let (mut ancestor, last) = (nodes[0] as Node, nodes[nodes.len() - 1] as Node);
    while !flow.dominates(ancestor, last) {
        ancestor = flow.nodes[ancestor].parent;
    }
    flow.nodes[ancestor].depth
}

/// The edges that are not in the dominator tree, searchable by source and by depth of target.
struct Joins<'a> {
    flow: &'a Flow,
    /// Sorted by source.
    edges: Vec<Edge>,
    /// The edges not yet admitted, by index, with the deepest target last.
    waiting: Vec<usize>,
    /// A binary tree with the root at 1 and edge `i` at `edges.len() + i`.
    cells: Vec<Cell>,
    stack: Vec<usize>,
}

#[derive(Clone, Copy)]
struct Cell {
    /// Of the targets of the admitted edges below.
    least_depth: usize,
    /// The location for which it was last searched.
    searched_for: Location,
}

impl<'a> Joins<'a> {
    fn new(flow: &'a Flow) -> Self {
        let mut edges = flow.edges().to_vec();
        edges.retain(|edge| flow.nodes[edge.to].parent != edge.from);
        edges.sort_by_key(|edge| edge.from);
        let mut waiting: Vec<usize> = (0..edges.len()).collect();
        waiting.sort_by_key(|&index| flow.nodes[edges[index].to].depth);
        let empty = Cell {
            least_depth: usize::MAX,
            searched_for: Location::MAX,
        };
        Joins {
            flow,
            cells: vec![empty; 2 * edges.len()],
            edges,
            waiting,
            stack: Vec::new(),
        }
    }

    fn admit_targets_below(&mut self, floor: usize) {
        let depth = |index: usize| self.flow.nodes[self.edges[index].to].depth;
        while let Some(index) = self.waiting.pop_if(|index| depth(*index) > floor) {
            let mut cell = self.edges.len() + index;
            while cell > 0 && self.cells[cell].least_depth > depth(index) {
                self.cells[cell].least_depth = depth(index);
                cell /= 2;
            }
        }
    }

    /// Reports the frontier of `root`, less what was reported for the same location.
    /// Roots must come deepest first, so that a cell searched once has no more to give.
    fn frontier(&mut self, root: Node, location: Location, mut report: impl FnMut(Node)) {
        let subtree = self.flow.nodes[root];
        let leaves = self.edges.len();
        let leaf = |node: Node| leaves + self.edges.partition_point(|edge| edge.from < node);
        cover(leaf(root)..leaf(subtree.end), &mut self.stack);
        while let Some(index) = self.stack.pop() {
            let cell = &mut self.cells[index];
            if cell.least_depth > subtree.depth || cell.searched_for == location {
                continue;
            }
            cell.searched_for = location;
            match index.checked_sub(leaves) {
                Some(edge) => report(self.edges[edge].to),
                None => self.stack.extend([2 * index, 2 * index + 1]),
            }
        }
    }
}

/// Pushes the fewest cells whose leaves are exactly `leaves`.
fn cover(mut leaves: Range<usize>, cells: &mut Vec<usize>) {
    while !leaves.is_empty() {
        if leaves.start % 2 == 1 {
            cells.push(leaves.start);
        }
        if leaves.end % 2 == 1 {
            cells.push(leaves.end - 1);
        }
        leaves = leaves.start.div_ceil(2)..leaves.end / 2;
    }
}
