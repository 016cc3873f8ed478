//! Splits the live ranges of one block into intervals, and applies the answer.
//!
//! An interval runs from the block's entry or a reference of its value to the next reference or
//! the block's exit. Spilling it costs the reload at its end, and a store if its value is
//! dirty. The [`splitter`] poses the problem, which has only the overfull points and the
//! intervals that cover one.

mod splitter;

use alloc::vec::Vec;

use super::next_use::Row;
use super::plan::Plan;
use super::solver::{Outcome, Problem, Solver};
use super::state::{Shortage, SpillState};
use crate::collections::Table;
use crate::effort::Budget;
use crate::ir::{Block, OperandIndex, Step, Value};
use crate::liveness::{After, Analysed};
use splitter::{Opening, Splitter};

/// Whose an interval is.
#[derive(Clone, Copy, Debug)]
pub struct IntervalOrigin {
    /// The value.
    pub value: Value,
    /// The reference that it follows, or [`OperandIndex::NONE`] for the block's entry.
    pub after: OperandIndex,
    leaves_block: bool,
}

/// A problem that the spill phase solved, for those who study or explain it.
#[derive(Clone, Debug, Default)]
pub struct SolvedBlock {
    /// The block.
    pub block: Block,
    /// Its overfull points and the intervals that cover them. Weights are for one run of the block.
    pub problem: Problem,
    /// The step of each point.
    pub steps: Vec<Step>,
    /// Whose each interval is.
    pub origins: Vec<IntervalOrigin>,
    /// What was decided for each interval.
    pub outcomes: Vec<Outcome>,
}

impl SolvedBlock {
    /// The weight of one load.
    pub const LOAD: f32 = 4096.0;
}

#[derive(Default)]
pub(super) struct Intervals {
    pub solved: SolvedBlock,
    /// All are closed between blocks.
    openings: Table<Value, Opening>,
    solver: Solver,
}

impl Intervals {
    pub fn reset(&mut self, value_count: usize) {
        self.openings.reset(value_count, Opening::default());
    }

    /// Poses the problem of `block`, and leaves the `state` as if everything were kept.
    pub fn split(
        &mut self,
        input: Analysed<'_>,
        block: Block,
        shortage: Shortage,
        next_uses: Row<'_>,
        state: &mut SpillState,
        plan: &mut Plan,
    ) {
        let solved = &mut self.solved;
        solved.block = block;
        solved.problem.clear();
        solved.steps.clear();
        solved.origins.clear();
        solved.outcomes.clear();
        let usable = plan.usable.len() as u32;
        let openings = &mut self.openings;
        let splitter = Splitter { input, state, solved, openings, usable, open: 0, calls: 0 };
        splitter.run(shortage, next_uses, plan);
    }

    /// Solves the problem that was just posed.
    pub fn decide(
        &mut self,
        input: Analysed<'_>,
        budget: Budget,
        state: &mut SpillState,
        plan: &mut Plan,
    ) {
        let solved = &mut self.solved;
        solved.outcomes.extend(self.solver.solve(&solved.problem, budget));
        apply(input, solved, state, plan);
    }
}

/// Takes the spilled intervals out of a `state` that has kept everything.
fn apply(input: Analysed<'_>, solved: &SolvedBlock, state: &mut SpillState, plan: &mut Plan) {
    let (block, frequency) = (solved.block, input.cfg[solved.block].frequency);
    for (origin, outcome) in solved.origins.iter().zip(&solved.outcomes) {
        let IntervalOrigin { value, after, leaves_block } = *origin;
        if outcome.is_kept() {
            continue;
        }
        log::trace!("{block:?} spills {value:?} after {after:?}");
        let bit = input.liveness.bit(value);
        state.histories[value].stored += frequency * f32::from(state.dirty.contains(block, bit));
        state.dirty.set(block, bit, false);
        state.resident.set(block, bit, state.resident.contains(block, bit) & !leaves_block);
        if after == OperandIndex::NONE {
            plan.entry_spills.push(value);
        } else {
            plan.afters[after] = After::InSlot;
        }
    }
    plan.entry_spills.finish(block);
}
