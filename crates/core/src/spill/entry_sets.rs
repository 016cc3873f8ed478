//! What enters a join in registers.
//!
//! Having a value in the entry set costs a load on each edge that lacks it. It saves the reload
//! that its next use is expected to need, and the stores on the edges that hold it dirty. The
//! values that gain most are chosen, as many as there are registers.
//!
//! A header is chosen before its back edges are known. So a second pass confirms each choice
//! against all the edges, and drops a value that its loop spills more often than it uses.

use alloc::vec::Vec;

use super::next_use::Row;
use super::plan::Plan;
use super::state::SpillState;
use crate::collections::{Bit, BitMatrix, Index, Lists, ones, ones_of, select};
use crate::cost;
use crate::ir::{Block, RegisterSet, Value};
use crate::liveness::Analysed;

#[derive(Clone, Copy)]
struct Candidate {
    value: Value,
    bit: Bit,
    /// What a register saves it, less the loads on the earlier edges.
    gain: f32,
    /// How often it arrives dirty.
    dirty: f32,
}

#[derive(Default)]
pub(super) struct EntrySets {
    candidates: Vec<Candidate>,
    chosen: Lists<Block, Candidate>,
    /// One row of columns.
    row: Vec<u64>,
    /// What each block ends without, since an entry set before it was cut down.
    dropped: BitMatrix<Block>,
}

impl EntrySets {
    pub fn reset(&mut self, input: Analysed<'_>) {
        self.chosen.reset(input.cfg.block_count());
    }

    /// Chooses the entry set of `join` by its earlier edges.
    pub fn choose(
        &mut self,
        input: Analysed<'_>,
        join: Block,
        next_uses: Row<'_>,
        usable: RegisterSet,
        state: &mut SpillState,
    ) {
        let Analysed { cfg, code, liveness, .. } = input;
        if cfg.earlier_predecessors(join).is_empty() {
            return;
        }
        state.owners.advance(code, liveness, join);
        self.find_candidates(input, join, next_uses, state);
        self.price_candidates(input, join, next_uses, state);

        let (room, first_parameter) = ((usable - code.barred(join)).len(), code.values(join).start);
        if self.candidates.len() > room {
            self.candidates.select_nth_unstable_by(room, |a, b| {
                b.gain.total_cmp(&a.gain).then(a.value.cmp(&b.value))
            });
        }
        for (rank, &candidate) in self.candidates.iter().enumerate() {
            let Candidate { value, bit, gain, dirty } = candidate;
            if rank >= room || gain < 0.0 {
                state.histories[value].stored += dirty;
                continue;
            }
            self.chosen.push(candidate);
            bit.add_to(&mut state.resident[join]);
            bit.add_if((dirty > 0.0) | (value >= first_parameter), &mut state.dirty[join]);
        }
        self.chosen.finish(join);
    }

    /// What some edge holds, the parameters, and what a loop uses enough to be loaded before it.
    fn find_candidates(
        &mut self,
        Analysed { cfg, code, liveness, pressure }: Analysed<'_>,
        join: Block,
        next_uses: Row<'_>,
        state: &SpillState,
    ) {
        let predecessors = cfg.earlier_predecessors(join);
        self.row.clear();
        self.row.extend(liveness.live_in(join).iter().enumerate().map(|(word, live)| {
            predecessors.iter().fold(0, |any, &from| any | state.resident[from][word]) & live
        }));
        if cfg.is_header(join) {
            let inflow: f32 = predecessors.iter().map(|&from| cfg[from].frequency).sum();
            ones(liveness.live_in(join).iter().copied(), |bit| {
                bit.add_if(
                    next_uses.probability(bit) * cfg[join].frequency >= inflow,
                    &mut self.row,
                );
            });
        }
        for parameter in code.parameters(join).iter() {
            liveness.bit(parameter).add_if(!pressure.is_dead_parameter(parameter), &mut self.row);
        }
    }

    #[inline]
    fn price_candidates(
        &mut self,
        input: Analysed<'_>,
        join: Block,
        next_uses: Row<'_>,
        state: &SpillState,
    ) {
        let Analysed { cfg, liveness, .. } = input;
        let (predecessors, frequency) = (cfg.earlier_predecessors(join), cfg[join].frequency);
        self.candidates.clear();
        for (word, &candidates) in self.row.iter().enumerate() {
            let fold = |(all, any): (u64, u64), &from: &Block| {
                (all & state.resident[from][word], any | state.dirty[from][word])
            };
            let (everywhere, dirty) =
                predecessors.iter().fold((liveness.live_in(join)[word], 0), fold);
            // Most values are in a register on every edge, and need no look at each.
            let everywhere = if cfg.is_header(join) { 0 } else { everywhere };
            for bit in ones_of(word, everywhere) {
                let value = state.owners[bit];
                let dirty = frequency * (dirty >> (bit.index() % 64) & 1) as f32;
                let gain = next_uses.probability(bit) * cost::LOAD * frequency
                    + state.store_cost(input, value, dirty);
                self.candidates.push(Candidate { value, bit, gain, dirty });
            }
            for bit in ones_of(word, candidates & !everywhere) {
                self.candidates.push(price(input, join, bit, next_uses.probability(bit), state));
            }
        }
    }

    /// Writes the entry sets into `plan`, less the values that no longer gain.
    pub fn confirm(&mut self, input: Analysed<'_>, state: &SpillState, plan: &mut Plan) {
        let Analysed { cfg, liveness, pressure, .. } = input;
        self.dropped.reset(cfg.block_count(), liveness.width());
        self.row.resize(liveness.width(), 0);
        let mut has_dropped = false;
        for block in liveness.active_blocks() {
            if cfg[block].is_join {
                has_dropped |= self.confirm_join(input, block, has_dropped, state, plan);
            }
            if !has_dropped {
                continue;
            }
            for (word, &reloaded) in pressure.referenced(block).iter().enumerate() {
                let data = &cfg[block];
                let at_entry =
                    if data.is_join { self.row[word] } else { self.dropped[data.dominator][word] };
                self.dropped[block][word] = at_entry & !reloaded & state.resident[block][word];
            }
        }
    }

    /// Tells whether it drops a value for its price, and leaves the columns of those in `row`.
    fn confirm_join(
        &mut self,
        input: Analysed<'_>,
        join: Block,
        has_dropped: bool,
        state: &SpillState,
        plan: &mut Plan,
    ) -> bool {
        let Analysed { cfg, code, liveness, .. } = input;
        let (earlier, later) =
            cfg.predecessors(join).split_at(cfg.earlier_predecessors(join).len());
        let has_changed = has_dropped
            && earlier.iter().any(|&from| self.dropped[from].iter().any(|&word| word != 0));
        self.row.fill(0);
        if later.is_empty() && !has_changed && plan.entry_spills[join].is_empty() {
            plan.entry_sets.extend(self.chosen[join].iter().map(|candidate| candidate.value));
            plan.entry_sets.finish(join);
            return false;
        }
        for &Candidate { value, bit, mut gain, .. } in &self.chosen[join] {
            let incoming = |from: Block| liveness.bit(code.incoming(value, join, from));
            if has_changed {
                for &from in
                    earlier.iter().filter(|&&from| incoming(from).is_in(&self.dropped[from]))
                {
                    gain -= cost::LOAD * cost::weight(&cfg[from]);
                }
            }
            for &latch in
                later.iter().filter(|&&latch| !incoming(latch).is_in(&state.resident[latch]))
            {
                gain -= cost::LOAD * cost::weight(&cfg[latch]);
            }
            // What would be spilled as soon as the block begins need not enter in a register.
            let enters = gain >= 0.0 && !plan.entry_spills[join].contains(&value);
            plan.entry_sets.push_if(enters, value);
            bit.add_if(gain < 0.0, &mut self.row);
        }
        plan.entry_sets.finish(join);
        plan.entry_spills.finish(join);
        self.row.iter().any(|&word| word != 0)
    }
}

/// Prices the value in column `bit`, which is used after `join` with this `probability`.
#[inline]
fn price(
    input: Analysed<'_>,
    join: Block,
    bit: Bit,
    probability: f32,
    state: &SpillState,
) -> Candidate {
    let Analysed { cfg, code, liveness, .. } = input;
    let value = state.owners[bit];
    let (mut loads, mut is_anywhere, mut dirty) = (0.0, false, 0.0);
    for &from in cfg.earlier_predecessors(join) {
        let bit = liveness.bit(code.incoming(value, join, from));
        let is_resident = bit.is_in(&state.resident[from]);
        is_anywhere |= is_resident;
        dirty += cfg[from].frequency * f32::from(is_resident & bit.is_in(&state.dirty[from]));
        loads += cost::LOAD * cost::weight(&cfg[from]) * f32::from(!is_resident);
    }
    // A register spares a parameter's arguments their stores, but then it needs its own.
    let stores =
        select(value < code.values(join).start, state.store_cost(input, value, dirty), 0.0);
    let gain = probability * cost::LOAD * cost::weight(&cfg[join]) + stores - loads;
    // Outside a loop, loading on every edge is never better than loading at the use.
    let gain = select(is_anywhere | cfg.is_header(join), gain, f32::NEG_INFINITY);
    Candidate { value, bit, gain, dirty }
}
