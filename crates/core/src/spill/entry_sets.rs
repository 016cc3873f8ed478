//! What enters a join in registers.
//!
//! Having a value in the entry set costs a load on each edge that lacks it. It saves the reload
//! that its next use is expected to need, and the stores on the edges that hold it dirty. The
//! values that gain most are chosen, as many as there are registers.
//!
//! A header is chosen before its back edges are known. So a second pass confirms each choice
//! against all the edges, and drops a value that its loop spills more often than it uses. What is
//! dropped is missing from later edges too, which may drop it at further joins.

use super::next_use::Row;
use super::plan::Plan;
use super::state::SpillState;
use crate::collections::{Bit, BitMatrix, Buffer, Index, Lists, for_each_word, ones_of, select};
use crate::cost;
use crate::effort::Techniques;
use crate::ir::{Block, RegisterSet, Value};
use crate::liveness::Analysed;

/// The part of a store that a header's parameter saves on each back edge that changes it. The rest
/// is the chance that the loop spills the new value anyway, or that it is the old one after all.
const LATCH_STORE_SHARE: f32 = 0.4;

#[derive(Clone, Copy)]
struct Candidate {
    value: Value,
    bit: Bit,
    /// What a register saves it, less the loads on the earlier edges.
    gain: f32,
    /// The part of the gain that is stores. A value that some edge lacks has been stored after all.
    stores: f32,
    /// How often it arrives dirty.
    dirty: f32,
}

/// An earlier edge into the current join, in one word of the columns.
#[derive(Clone, Copy)]
struct Edge {
    from: Block,
    resident: u64,
    dirty: u64,
    frequency: f32,
    /// What a load on it costs.
    load: f32,
}

#[derive(Default)]
pub(super) struct EntrySets {
    techniques: Techniques,
    edges: Buffer<Edge>,
    candidates: Buffer<Candidate>,
    chosen: Lists<Block, Candidate>,
    /// The joins that have chosen, in order.
    joins: Buffer<Block>,
    /// The edges into one join that may lack more than its choice foresaw.
    lacking: Buffer<Block>,
    /// One row of columns.
    row: Buffer<u64>,
    /// What each block ends without, since an entry set before it was cut down.
    dropped: BitMatrix<Block>,
}

impl EntrySets {
    pub fn reset(&mut self, input: Analysed<'_>, techniques: &Techniques) {
        self.techniques = *techniques;
        self.chosen.reset(input.cfg.block_count());
        self.joins.clear();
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
        self.candidates.clear();
        for word in 0..liveness.width() {
            self.price_live_values(input, join, word, next_uses, state);
        }
        self.price_parameters(input, join, next_uses, state);

        let (room, first_parameter) = ((usable - code.barred(join)).len(), code.values(join).start);
        if self.candidates.len() > room {
            self.candidates.select_nth_unstable_by(room, |a, b| {
                b.gain.total_cmp(&a.gain).then(a.value.cmp(&b.value))
            });
        }
        for (rank, &candidate) in self.candidates.iter().enumerate() {
            let Candidate { value, bit, gain, dirty, .. } = candidate;
            let (enters, word) = ((rank < room) & (gain >= 0.0), (join, bit.index() / 64));
            state.histories[value].stored += select(enters, 0.0, dirty);
            self.chosen.push_if(enters, candidate);
            state.resident[word] |= select(enters, bit.mask(), 0);
            state.dirty[word] |=
                select(enters & ((dirty > 0.0) | (value >= first_parameter)), bit.mask(), 0);
        }
        self.chosen.finish(join);
        self.joins.push(join);
    }

    /// Lists what some edge holds, and what a loop uses enough to be loaded before it.
    #[inline]
    fn price_live_values(
        &mut self,
        input: Analysed<'_>,
        join: Block,
        word: usize,
        next_uses: Row<'_>,
        state: &SpillState,
    ) {
        let (cfg, live) = (input.cfg, input.liveness.live_in[(join, word)]);
        let (mut everywhere, mut anywhere, mut dirty_anywhere, mut inflow) = (live, 0, 0, 0.0);
        self.edges.clear();
        for &from in cfg.earlier_predecessors(join) {
            let resident = state.resident[(from, word)] & live;
            let (dirty, frequency) = (state.dirty[(from, word)] & resident, cfg[from].frequency);
            (everywhere, anywhere) = (everywhere & resident, anywhere | resident);
            (dirty_anywhere, inflow) = (dirty_anywhere | dirty, inflow + frequency);
            let load = cost::LOAD * cost::edit_weight(&cfg[from]);
            self.edges.push(Edge { from, resident, dirty, frequency, load });
        }
        let (frequency, reload) = (cfg[join].frequency, cost::LOAD * cost::weight(&cfg[join]));
        if cfg.is_header(join) {
            for bit in ones_of(word, live & !anywhere) {
                anywhere |= select(next_uses.probability(bit) * frequency >= inflow, bit.mask(), 0);
            }
        }
        let Techniques { least_gain, stores_at_joins, .. } = self.techniques;
        let candidate = |bit: Bit, loads: f32, dirty: f32| {
            let value = state.owners[bit];
            let stores =
                if stores_at_joins { state.store_cost(input, value, join, dirty) } else { 0.0 };
            let gain = (next_uses.probability(bit) - least_gain) * reload + stores - loads;
            Candidate { value, bit, gain, stores, dirty }
        };
        // Most values are in a register on every edge, and need no look at each.
        for bit in ones_of(word, everywhere) {
            let dirty = inflow * f32::from(dirty_anywhere & bit.mask() != 0);
            self.candidates.push(candidate(bit, 0.0, dirty));
        }
        for bit in ones_of(word, anywhere & !everywhere) {
            let (mut loads, mut dirty) = (0.0, 0.0);
            for edge in &self.edges {
                loads += edge.load * f32::from(edge.resident & bit.mask() == 0);
                dirty += edge.frequency * f32::from(edge.dirty & bit.mask() != 0);
            }
            self.candidates.push(candidate(bit, loads, dirty));
        }
    }

    /// A register spares a parameter's arguments their stores, but then it may need its own. So only
    /// the stores of a loop count. An argument that cannot share the slot is loaded in any case.
    #[inline]
    fn price_parameters(
        &mut self,
        input: Analysed<'_>,
        join: Block,
        next_uses: Row<'_>,
        state: &SpillState,
    ) {
        let Analysed { cfg, code, liveness, pressure } = input;
        for (offset, value) in code.parameters(join).iter().enumerate() {
            if pressure.is_dead_parameter(value) || liveness.is_untracked(value) {
                continue;
            }
            let (bit, mut loads, mut is_anywhere) = (liveness.bit(value), 0.0, cfg.is_header(join));
            for edge in &self.edges {
                let argument = code.arguments(edge.from)[offset];
                let is_resident = state.resident.contains(edge.from, liveness.bit(argument));
                is_anywhere |= is_resident;
                if !is_resident && input.may_share_slot(argument, value) {
                    let has_rival = self.has_rival(input, argument, offset);
                    loads += select(has_rival, cost::jump(&cfg[edge.from]), edge.load);
                }
            }
            let latches = cfg.later_predecessors(join).iter();
            let changes = latches.filter(|&&latch| code.arguments(latch)[offset] != value);
            let stores = changes.map(|&latch| cfg[latch].frequency).sum::<f32>()
                * cost::STORE
                * LATCH_STORE_SHARE;
            let gain =
                next_uses.probability(bit) * cost::LOAD * cost::weight(&cfg[join]) + stores - loads;
            let candidate = Candidate { value, bit, gain, stores: 0.0, dirty: 0.0 };
            // Outside a loop, loading on every edge is never better than loading at the use.
            self.candidates.push_if(is_anywhere, candidate);
        }
    }

    /// Whether another edge has `argument` besides its own for the parameter at `offset`, as after
    /// `if c { a = b; b = n }`. Only one of the two can share the slot, so a load may add no more
    /// than the edge's jump. To stay linear, this asks the first and the last edge alone.
    fn has_rival(&self, input: Analysed<'_>, argument: Value, offset: usize) -> bool {
        let Analysed { code, liveness, .. } = input;
        [self.edges.first(), self.edges.last()].into_iter().flatten().any(
            |&Edge { from, .. }| {
                code.steps(from).is_empty()
                    && code.arguments(from)[offset] != argument
                    && liveness.is_live_in(code, from, argument)
            },
        )
    }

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
        let mut drops = false;
        for candidate in self.chosen[join].iter_mut().filter(|it| it.gain >= 0.0) {
            let Candidate { mut gain, mut stores, .. } = *candidate;
            for &from in &self.lacking {
                let source = code.incoming(candidate.value, join, from);
                let bit = liveness.bit(source);
                let is_missing = self.dropped.contains(from, bit)
                    || (from >= join && !state.resident.contains(from, bit));
                if is_missing && input.may_share_slot(source, candidate.value) {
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
