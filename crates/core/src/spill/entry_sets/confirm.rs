//! Confirms each entry set against all its edges.
//!
//! A header is chosen before its back edges are known. This pass drops a value that its loop spills
//! more often than it uses. What is dropped is missing from later edges too, which may drop it at
//! further joins. Entry sets only shrink, so no point goes over its capacity.

use super::parameters::{dearest_edge, has_rival};
use super::{Candidate, EntrySets};
use crate::collections::{for_each_word, select};
use crate::cost;
use crate::ir::Block;
use crate::liveness::Analysed;
use crate::spill::plan::Plan;
use crate::spill::state::SpillState;

impl EntrySets {
    /// Writes the entry sets into `plan`, less the values that no longer gain.
    pub fn confirm(&mut self, input: Analysed<'_>, state: &SpillState, plan: &mut Plan) {
        let cfg = input.cfg;
        self.dropped.reset(cfg.block_count(), input.liveness.width());
        self.row.resize(input.liveness.width(), 0);
        // What an inner loop drops in the first round is missing from the outer loops' back edges.
        for _ in 0..2 {
            let mut headers = cfg.back_edges().iter().map(|&(header, _)| header);
            let Some(first) = headers.find(|&header| self.reprice(input, header, state)) else {
                break;
            };
            self.drop_from(input, first, state);
        }
        for &join in &self.joins {
            // What would be spilled as soon as the block begins need not enter in a register.
            for &Candidate { value, gain, .. } in &self.chosen[join] {
                plan.entry_sets
                    .push_if((gain >= 0.0) & !plan.entry_spills[join].contains(&value), value);
            }
            plan.entry_sets.finish(join);
            plan.entry_spills.finish(join);
        }
    }

    /// Carries what the entry sets have lost down the blocks, from `first` on.
    fn drop_from(&mut self, input: Analysed<'_>, first: Block, state: &SpillState) {
        let Analysed { cfg, liveness, pressure, .. } = input;
        for block in liveness.active_blocks().skip_while(|&block| block < first) {
            let data = &cfg[block];
            if data.is_join {
                self.reprice(input, block, state);
                self.row.fill(0);
                self.chosen[block]
                    .iter()
                    .for_each(|it| it.bit.add_if(it.gain < 0.0, &mut self.row));
            }
            for_each_word(liveness.width(), |word| {
                let at_entry = if data.is_join {
                    self.row[word]
                } else {
                    self.dropped[(data.dominator, word)]
                };
                let untouched = state.resident[(block, word)] & !pressure.referenced[(block, word)];
                self.dropped[(block, word)] = at_entry & untouched;
            });
        }
    }

    /// Charges the entry set of `join` for the loads that its choice did not foresee, and tells
    /// whether that drops a value.
    fn reprice(&mut self, input: Analysed<'_>, join: Block, state: &SpillState) -> bool {
        let Analysed { cfg, code, liveness, .. } = input;
        let may_lack = |&from: &Block| from >= join || self.dropped.row(from).any(|word| word != 0);
        self.lacking.refill(cfg.predecessors(join).iter().copied().filter(may_lack));
        if self.lacking.is_empty() {
            return false;
        }
        let (dearest, mut drops) = (dearest_edge(cfg, join), false);
        for candidate in self.chosen[join].iter_mut().filter(|it| it.gain >= 0.0) {
            let Candidate { value, mut gain, mut stores, .. } = *candidate;
            for &from in &self.lacking {
                let source = code.incoming(value, join, from);
                let bit = liveness.bit(source);
                let is_missing = self.dropped.contains(from, bit)
                    || (from >= join && !state.resident.contains(from, bit));
                // An argument that is copied in any case is loaded for a slot as for a register.
                let is_copied = || {
                    !input.may_share_slot(source, value)
                        || (Some(from) != dearest && has_rival(input, source, value, join))
                };
                if is_missing && !is_copied() {
                    gain -=
                        cost::LOAD * cost::edit_weight(&cfg[from]) + core::mem::take(&mut stores);
                }
            }
            candidate.gain = select(gain < 0.0, gain, candidate.gain);
            drops |= gain < 0.0;
        }
        drops
    }
}
