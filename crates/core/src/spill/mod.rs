//! Decides which values are in registers where.
//!
//! Live ranges are split into intervals at every operand and every block boundary, and layered
//! allocation chooses among them at two scales:
//!
//! 1. [`callee_saves`] stacks whole ranges over all the function's calls, one layer for each
//!    callee-saved register, for as long as a layer pays for its save.
//! 2. [`next_use`] prices each interval that leaves its block by the probability that its value
//!    is used before it would be spilled anyway. A loop's variable has fewer stores to save if it
//!    is often [`unchanged`].
//! 3. In scan order, [`entry_sets`] picks what enters each join in registers, and [`intervals`]
//!    hands each block that is over capacity to the [`solver`].
//!
//! Invariant: at every point, the values that the [`Plan`] holds in registers are within the
//! point's [`Capacity`](crate::liveness::Capacity), so colouring cannot fail. [`check`] asserts it
//! in debug builds.

mod callee_saves;
mod check;
mod entry_sets;
mod intervals;
mod next_use;
mod plan;
pub mod solver;
mod state;
mod unchanged;

use alloc::vec::Vec;

use crate::effort::Techniques;
use crate::ir::Block;
use crate::liveness::Analysed;
use callee_saves::CalleeSaves;
use check::Check;
use entry_sets::EntrySets;
use intervals::Intervals;
pub use intervals::{IntervalOrigin, SolvedBlock};
use next_use::NextUses;
pub use plan::Plan;
use state::{Shortage, SpillState};
use unchanged::Unchanged;

/// The spill phase and its buffers.
#[derive(Default)]
pub(crate) struct Spiller {
    callee_saves: CalleeSaves,
    state: SpillState,
    unchanged: Unchanged,
    next_uses: NextUses,
    entry_sets: EntrySets,
    intervals: Intervals,
    check: Check,
}

impl Spiller {
    /// Fills `plan`, and adds each block's problem to the `record` if there is one.
    pub fn run(
        &mut self,
        input: Analysed<'_>,
        techniques: &Techniques,
        plan: &mut Plan,
        mut record: Option<&mut Vec<SolvedBlock>>,
    ) {
        let Analysed { cfg, code, liveness, pressure } = input;
        plan.reset(input);
        self.state.reset(input, techniques);
        self.entry_sets.reset(input, techniques);
        self.intervals.reset(code.value_count());
        plan.usable = if techniques.save_pricing {
            self.callee_saves.choose(input, techniques.most_saves, &mut self.state)
        } else {
            code.file.allocatable
        };
        log::trace!("usable registers: {:?}", plan.usable);
        let looks_ahead = techniques.next_use && !pressure.fits_everywhere(plan.usable.len());
        if looks_ahead && !cfg.cycles().is_empty() {
            self.unchanged.credit(input, &mut self.state.histories);
        }
        if looks_ahead {
            next_use::compute(
                input,
                plan.usable,
                techniques.next_use_in_loops,
                &mut self.next_uses,
            );
        } else {
            self.next_uses.assume_certain(cfg, liveness);
        }

        for block in liveness.active_blocks() {
            if cfg[block].is_join {
                let next_uses = self.next_uses.at_entry(block);
                self.entry_sets.choose(input, block, next_uses, plan.usable, &mut self.state);
                if looks_ahead && cfg.is_header(block) {
                    self.next_uses.narrow(input, block, &self.state.resident);
                }
            } else {
                self.state.continue_from_predecessor(input, block);
            }
            if self.spill_within(input, techniques, block, plan)
                && let Some(record) = &mut record
            {
                record.push(self.intervals.solved.clone());
            }
        }
        self.entry_sets.confirm(input, &self.state, plan);
        if cfg!(debug_assertions) {
            self.check.assert_colourable(input, plan);
        }
    }

    /// Decides what the steps of `block` spill, and tells whether that took the solver.
    #[inline]
    fn spill_within(
        &mut self,
        input: Analysed<'_>,
        techniques: &Techniques,
        block: Block,
        plan: &mut Plan,
    ) -> bool {
        let Analysed { cfg, code, liveness, .. } = input;
        if code.steps(block).is_empty() {
            return false;
        }
        let shortage = self.state.shortage(input, block, plan.usable);
        if shortage == Shortage::Nowhere {
            self.state.keep_all(input, block);
            return false;
        }
        self.state.owners.advance(code, liveness, block);
        let next_uses = self.next_uses.at_exit(input, block);
        self.intervals.split(input, block, shortage, next_uses, &mut self.state, plan);
        let budget = techniques.budget.at(cfg[block].frequency);
        self.intervals.decide(input, budget, &mut self.state, plan);
        true
    }
}
