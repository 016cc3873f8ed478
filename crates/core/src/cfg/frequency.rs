//! Estimated block frequencies.
//!
//! Each arm of a branch gets odds from what can be seen of it. One pass, in an order
//! with contiguous loops, then pours the entry's frequency down the forward edges. A
//! header multiplies what reaches it by a fixed trip count, and when its loop ends the
//! exits are rescaled to carry away exactly what came in.

use super::loops::Loops;
use super::search::{Search, Visit};
use crate::collections::{Buffer, Index, Table, select};
use crate::ir::{Ending, Graph, NodeData};

/// How many times a loop is taken to run. More makes callee-saves look too cheap in short loops.
pub(crate) const TRIPS: u16 = 4;
/// Only this many of the innermost loops of a nest multiply, which bounds both the frequencies
/// and the work.
const MAX_HEIGHT: usize = 10;
/// Keeps every ratio of two frequencies finite.
const MIN_FREQUENCY: f32 = 1e-15;
/// A loop behind many branches is taken to be entered this often: a long chain of
/// guesses says little, and a function that matters often owes it to such a loop.
const MIN_LOOP_INFLOW: f32 = 0.25;
/// The same for an inner loop, which should not outweigh the outer one if it is one arm of hundreds.
const MIN_INNER_LOOP_INFLOW: f32 = 0.03;
/// The odds of an arm that traps, or is marked cold; other arms have 1.
const TRAP_ODDS: f32 = 0.01;
/// The odds of leaving a loop: about one trip in [`TRIPS`], where a body has two exits.
const EXIT_ODDS: f32 = 0.18;
/// The odds of an arm that makes a call where its branch makes none, or that jumps to a call. Such
/// arms are mostly slow paths and errors.
const CALL_ODDS: f32 = 0.35;
/// Branches that skip to one join share the odds of a single branch, as the tests of `a && b && c`
/// do, up to this many. A join with more is as often the end of a switch written as tests.
const MAX_GUARDS: u32 = 4;

/// The graph and its structure.
#[derive(Clone, Copy)]
pub(super) struct Structure<'a> {
    pub graph: &'a Graph,
    pub search: &'a Search,
    pub loops: &'a Loops,
    /// Whether arms get odds of their own.
    pub guesses: bool,
}

impl Structure<'_> {
    fn node(&self, visit: Visit) -> &NodeData {
        &self.graph.nodes[self.search.visits[visit].node]
    }

    fn successors(&self, visit: Visit) -> impl ExactSizeIterator<Item = Visit> + Clone {
        self.search.successors(visit).iter().copied()
    }
}

struct OpenLoop {
    /// The rank after its last visit.
    end: usize,
    inflow: f32,
    first_exit: usize,
}

#[derive(Default)]
pub(super) struct Estimator {
    frequencies: Table<Visit, f32>,
    /// The odds of an arm that leaves the function with no operand.
    silent_odds: f32,
    open: Buffer<OpenLoop>,
    /// Targets of edges that leave the open loops, with their ranks.
    exits: Buffer<(Visit, u32)>,
}

impl Estimator {
    pub fn run(&mut self, structure: Structure<'_>) {
        if structure.guesses {
            self.silent_odds = silent_odds(structure.graph);
        }
        self.open.clear();
        self.exits.clear();
        self.frequencies.reset(structure.loops.order.len(), 0.0);
        self.frequencies[Visit::new(0)] = 1.0;
        for (rank, &visit) in structure.loops.order.iter().enumerate() {
            while let Some(finished) = self.open.pop_if(|open| open.end <= rank) {
                self.rescale_exits(&finished);
            }
            let mut frequency = self.frequencies[visit].max(MIN_FREQUENCY);
            if (1..=MAX_HEIGHT).contains(&structure.loops.height(visit)) {
                let end = rank + structure.loops.size(visit);
                let least = select(self.open.is_empty(), MIN_LOOP_INFLOW, MIN_INNER_LOOP_INFLOW);
                self.open.push(OpenLoop { end, inflow: frequency, first_exit: self.exits.len() });
                frequency = frequency.max(least) * f32::from(TRIPS);
            }
            self.frequencies[visit] = frequency;
            let mut successors = structure.successors(visit);
            if successors.len() > 1 {
                self.divide(structure, visit);
            } else if let Some(next) = successors.find(|&next| structure.loops.rank(next) > rank) {
                self.frequencies[next] += frequency;
            }
        }
    }

    pub fn frequency(&self, visit: Visit) -> f32 {
        self.frequencies[visit]
    }

    /// Shares the frequency of `branch` among its arms, which have no other predecessor.
    fn divide(&mut self, structure: Structure<'_>, branch: Visit) {
        let mut total = 0.0;
        for arm in structure.successors(branch) {
            self.frequencies[arm] =
                if structure.guesses { self.odds(structure, branch, arm) } else { 1.0 };
            total += self.frequencies[arm];
        }
        let scale = self.frequencies[branch] / total;
        for arm in structure.successors(branch) {
            self.frequencies[arm] *= scale;
            let rank = structure.loops.rank(arm);
            if self.open.last().is_some_and(|open| rank >= open.end) {
                self.exits.push((arm, rank as u32));
            }
        }
    }

    /// The odds of `arm` against the other arms of `branch`.
    fn odds(&self, structure: Structure<'_>, branch: Visit, arm: Visit) -> f32 {
        let Structure { search, loops, .. } = structure;
        let factor = |applies: bool, factor: f32| select(applies, factor, 1.0);
        let onward = search.successors(arm);
        let next = onward.first().copied().unwrap_or(arm);
        let jumps_ahead = (onward.len() == 1) & !search.visits[next].is_header;
        let only_jumps_ahead = jumps_ahead & (structure.node(arm).instructions.len() == 1);
        let target = structure.node(select(only_jumps_ahead, next, arm));
        let skips = only_jumps_ahead & (search.successors(branch).len() == 2);
        // After one call, another is as likely to be the main path, and the other arm the error.
        let is_first_call = search.visits[arm].calls & !search.visits[branch].calls;
        let ending = factor(target.ending == Ending::Silent, self.silent_odds);
        select(target.cold | structure.node(arm).cold, TRAP_ODDS, ending)
            * factor(loops.innermost(arm) != loops.innermost(branch), EXIT_ODDS)
            * factor(skips, 1.0 / search.visits[next].other_count.clamp(1, MAX_GUARDS) as f32)
            * factor(is_first_call, CALL_ODDS)
            * factor(jumps_ahead & search.visits[next].calls, CALL_ODDS)
    }

    fn rescale_exits(&mut self, finished: &OpenLoop) {
        let mut kept = finished.first_exit;
        let mut outflow = 0.0;
        for position in finished.first_exit..self.exits.len() {
            let (exit, rank) = self.exits[position];
            if rank as usize >= finished.end {
                outflow += self.frequencies[exit];
                self.exits[kept] = (exit, rank);
                kept += 1;
            }
        }
        self.exits.truncate(kept);
        let scale = finished.inflow / outflow.max(MIN_FREQUENCY);
        for &(exit, _) in &self.exits[finished.first_exit..] {
            self.frequencies[exit] *= scale;
        }
    }
}

/// A trap and a return of nothing look alike. In a function with results such an end is a trap.
/// Otherwise one is the return, and the others share the odds of a single branch: so the code after
/// a chain of checks is not taken to be cold.
fn silent_odds(graph: &Graph) -> f32 {
    let count = |ending: Ending| graph.nodes.iter().filter(|node| node.ending == ending).count();
    let others = count(Ending::Silent).saturating_sub(1).max(1);
    select(count(Ending::Return) > 0, TRAP_ODDS, TRAP_ODDS.max(1.0 / others as f32))
}
