//! Where different contents of a location meet.
//!
//! Either of two sets of joins will do: those that the location is live into, or the
//! iterated dominance frontier of the nodes that write it. The first is huge for a
//! slot that waits through a long function, and the second for a short-lived slot in
//! dense irreducible flow. So liveness is tried on a budget, and the frontier otherwise.

use alloc::vec;
use alloc::vec::Vec;

use upstream::Function;

use crate::flow::{Flow, Node};
use crate::frontier;
use crate::locations::Location;
use crate::program::{Program, Source, Step};

/// How many edges liveness may follow for each node that reads or writes the location.
const EDGES_PER_MENTION: usize = 16;

/// A location whose content, at the start of a node, depends on the edge taken.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Merge {
    pub node: Node,
    pub location: Location,
}

/// The nodes that write one location, and those that read it first. Both are in order.
#[derive(Clone, Default)]
struct Mentions {
    writers: Vec<Node>,
    readers: Vec<Node>,
}

/// Returns the merges, sorted.
pub(crate) fn place<F: Function + ?Sized>(program: &Program<'_, F>) -> Vec<Merge> {
    let flow = &program.input.flow;
    if flow.edges().len() < flow.nodes.len() {
        // The graph is a tree.
        return Vec::new();
    }
    let mut merges = Vec::new();
    let mut merge = |location: Location, node: Node| merges.push(Merge { node, location });
    // A debugger may look at a location where no instruction will.
    let may_prune = program.output.debug_locations.is_empty();
    let mut liveness =
        Liveness { flow, seen_for: vec![None; flow.nodes.len()], live_in: Vec::new() };
    let all = mentions(program);
    let mut unsettled = Vec::new();
    for (location, mentions) in (0..).map(Location::new).zip(&all) {
        if mentions.writers.len() < 2 {
            continue;
        }
        match may_prune.then(|| liveness.joins(location, mentions)).flatten() {
            Some(joins) => joins.for_each(|node| merge(location, node)),
            None => unsettled.push((location, &mentions.writers[..])),
        }
    }
    frontier::iterate(flow, unsettled, merge);
    merges.sort_unstable();
    merges
}

fn mentions<F: Function + ?Sized>(program: &Program<'_, F>) -> Vec<Mentions> {
    let mut all = vec![Mentions::default(); program.locations.len()];
    for node in program.input.flow.preorder() {
        let is_new = |nodes: &[Node]| nodes.last() != Some(&node);
        program.steps(node, |_, step| {
            if let Step::Read(location, _) | Step::Write(_, Source::Copy(location)) = step
                && let Mentions { writers, readers } = &mut all[location]
                && is_new(writers)
                && is_new(readers)
            {
                readers.push(node);
            }
            if let Step::Write(location, _) = step
                && is_new(&all[location].writers)
            {
                all[location].writers.push(node);
            }
        });
    }
    all
}

struct Liveness<'a> {
    flow: &'a Flow,
    /// By node, the last location found to be live into it.
    seen_for: Vec<Option<Location>>,
    live_in: Vec<Node>,
}

impl Liveness<'_> {
    /// The joins that `location` is live into, unless finding them is over budget.
    /// The entry is left out, since nothing is there on first entry.
    fn joins(
        &mut self,
        location: Location,
        mentions: &Mentions,
    ) -> Option<impl Iterator<Item = Node>> {
        let Mentions { writers, readers } = mentions;
        let mut budget = EDGES_PER_MENTION * (writers.len() + readers.len());
        self.live_in.clear();
        readers.iter().for_each(|&node| self.add(location, node));
        let mut next = 0;
        while let Some(&node) = self.live_in.get(next) {
            next += 1;
            let edges = self.flow.edges_into(node);
            budget = budget.checked_sub(edges.len())?;
            for edge in edges {
                if writers.binary_search(&edge.from).is_err() {
                    self.add(location, edge.from);
                }
            }
        }
        let live_in = self.live_in.iter().copied();
        Some(live_in.filter(|&node| self.flow.edges_into(node).len() > 1))
    }

    fn add(&mut self, location: Location, node: Node) {
        if node != Node::ENTRY && self.seen_for[node].replace(location) != Some(location) {
            self.live_in.push(node);
        }
    }
}
