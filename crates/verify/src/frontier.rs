//! Iterated dominance frontiers, for many sets of nodes in one graph.
//!
//! As Sreedhar and Gao observe, the frontier of a node is the targets, no deeper
//! than itself, of the edges that leave its subtree. Subtrees are ranges, so a
//! tree of minimum depths over the edges finds those in time proportional to
//! their number, without building any node's frontier.
//!
//! Only the part below a set's nearest common dominator is found. If the set is a
//! location's writers, then anywhere else some path has not written it at all, and it
//! rightly reads as empty. This keeps a deep nest with a slot per level from being quadratic.

use alloc::collections::BinaryHeap;
use alloc::vec;
use alloc::vec::Vec;
use core::cmp::Reverse;
use core::ops::Range;

use crate::flow::{Edge, Flow, Node};
use crate::locations::Location;

/// Reports each node in the iterated frontier of each location's writers, which are in order.
pub(crate) fn iterate(
    flow: &Flow,
    mut sets: Vec<(Location, &[Node])>,
    mut report: impl FnMut(Location, Node),
) {
    if sets.is_empty() {
        return;
    }
    sets.sort_by_cached_key(|(_, writers)| Reverse(common_depth(flow, writers)));
    let mut joins = Joins::new(flow);
    let mut reported_for = vec![None; flow.nodes.len()];
    let mut deepest_first = BinaryHeap::new();
    let with_depth = |node: Node| (flow.nodes[node].depth, node);
    for (location, writers) in sets {
        joins.admit_targets_below(common_depth(flow, writers));
        deepest_first.extend(writers.iter().copied().map(with_depth));
        while let Some((_, root)) = deepest_first.pop() {
            joins.frontier(root, location, |target| {
                if reported_for[target].replace(location) != Some(location) {
                    deepest_first.push(with_depth(target));
                    report(location, target);
                }
            });
        }
    }
}

/// The depth of the nearest common dominator of `nodes`, which are in order.
fn common_depth(flow: &Flow, nodes: &[Node]) -> usize {
    let (mut ancestor, last) = (nodes[0], nodes[nodes.len() - 1]);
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
    searched_for: Option<Location>,
}

impl<'a> Joins<'a> {
    fn new(flow: &'a Flow) -> Self {
        let mut edges = flow.edges().to_vec();
        edges.retain(|edge| flow.nodes[edge.to].parent != edge.from);
        edges.sort_by_key(|edge| edge.from);
        let mut waiting: Vec<usize> = (0..edges.len()).collect();
        waiting.sort_by_key(|&index| flow.nodes[edges[index].to].depth);
        let empty = Cell { least_depth: usize::MAX, searched_for: None };
        Joins { flow, cells: vec![empty; 2 * edges.len()], edges, waiting, stack: Vec::new() }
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
            if cell.least_depth > subtree.depth || cell.searched_for == Some(location) {
                continue;
            }
            cell.searched_for = Some(location);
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
