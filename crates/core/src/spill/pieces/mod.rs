//! Cuts the live ranges of one crowded block into pieces, and applies the answer.
//!
//! A piece runs from the block's entry or a mention of its value to the next mention or
//! the block's exit. Spilling it costs the reload at its end, and a store if its value is
//! unsaved. The [`cutter`] poses the problem, which has only the overfull points and the
//! pieces that cover one.

mod cutter;

use alloc::vec::Vec;

use super::ledger::{Ledger, Shortage};
use super::solver::{Budget, Outcome, Problem, Solver};
use super::{Analysed, Outlook, Plan};
use crate::analysis::Fate;
use crate::collections::{Table, push_if};
use crate::model::{Block, OperandIndex, Step, Value};
use cutter::{Cutter, Opening};

/// Whose a piece is.
#[derive(Clone, Copy, Debug)]
pub struct PieceOrigin {
    /// The value.
    pub value: Value,
    /// The mention that it follows, or [`OperandIndex::NONE`] for the block's entry.
    pub after: OperandIndex,
    crosses_call: bool,
    leaves_block: bool,
}

/// A problem that the spill phase solved, for those who study or explain it.
#[derive(Clone, Debug, Default)]
pub struct SolvedBlock {
    /// The block.
    pub block: Block,
    /// Its overfull points and the pieces that cover them. Weights are for one run of the block.
    pub problem: Problem,
    /// The step of each point.
    pub steps: Vec<Step>,
    /// Whose each piece is.
    pub origins: Vec<PieceOrigin>,
    /// What was decided for each piece.
    pub outcomes: Vec<Outcome>,
}

impl SolvedBlock {
    /// The weight of one load.
    pub const LOAD: f32 = 4096.0;
}

#[derive(Default)]
pub(super) struct Pieces {
    pub solved: SolvedBlock,
    /// All are closed between blocks.
    openings: Table<Value, Opening>,
    solver: Solver,
}

impl Pieces {
    pub fn reset(&mut self, value_count: usize) {
        self.openings.reset(value_count, Opening::default());
    }

    /// Poses the problem of `block`, and leaves the `ledger` as if everything were kept.
    pub fn cut(
        &mut self,
        input: Analysed<'_>,
        block: Block,
        shortage: Shortage,
        outlook: Outlook<'_>,
        ledger: &mut Ledger,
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
        let cutter = Cutter { input, ledger, solved, openings, usable, open: 0, calls: 0 };
        cutter.run(shortage, outlook, plan);
    }

    /// Solves the problem that was just posed.
    pub fn decide(
        &mut self,
        input: Analysed<'_>,
        budget: Budget,
        ledger: &mut Ledger,
        plan: &mut Plan,
    ) {
        let solved = &mut self.solved;
        solved.outcomes.extend(self.solver.solve(&solved.problem, budget));
        apply(input, solved, ledger, plan);
    }
}

/// Takes the spilled pieces out of a `ledger` that has kept everything.
fn apply(input: Analysed<'_>, solved: &SolvedBlock, ledger: &mut Ledger, plan: &mut Plan) {
    let block = solved.block;
    for (origin, outcome) in solved.origins.iter().zip(&solved.outcomes) {
        let PieceOrigin { value, after, crosses_call, leaves_block } = *origin;
        if outcome.is_kept() {
            push_if(&mut plan.carried, crosses_call, (block, value));
            continue;
        }
        log::trace!("{block:?} spills {value:?} after {after:?}");
        let bit = input.liveness.bit(value);
        if bit.remove_from(&mut ledger.unsaved[block]) {
            ledger.accounts[value].stored += input.flow[block].frequency;
        }
        if leaves_block {
            bit.remove_from(&mut ledger.resident[block]);
        }
        if after == OperandIndex::NONE {
            plan.departures.push(value);
        } else {
            plan.fates[after] = Fate::Leaves;
        }
    }
    plan.departures.finish(block);
    for &(_, value) in plan.carried.iter().rev().take_while(|&&(carrier, _)| carrier == block) {
        ledger.accounts[value].carried = true;
    }
}
