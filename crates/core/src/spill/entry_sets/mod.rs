//! What enters a join in registers.
//!
//! Having a value in the entry set costs a load on each edge that lacks it. It saves the reload
//! that its next use is expected to need, and the stores on the edges that hold it dirty. The
//! values that gain most are chosen, as many as there are registers. [`parameters`] have prices of
//! their own, and a second pass [`confirm`]s each choice once the back edges are known.

mod confirm;
mod parameters;

use super::next_use::Row;
use super::state::SpillState;
use crate::collections::{Bit, BitMatrix, Buffer, Index, Lists, ones_of, select};
use crate::cost;
use crate::effort::Techniques;
use crate::ir::{Block, RegisterSet, Value};
use crate::liveness::Analysed;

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
        let (mut room, first_parameter) =
            ((usable - code.barred(join)).len(), code.values(join).start);
        if !code.parameters(join).is_empty() {
            let spare_gain = self.price_parameters(input, join, next_uses, state);
            let better = self.candidates.iter().filter(|it| it.gain >= spare_gain);
            room -= usize::from(spare_gain > 0.0 && better.count() < room);
        }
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
}
