//! Prices the parameters of a join.
//!
//! A register spares a parameter's arguments their stores, but then it may need its own. So only the
//! stores of a loop count. An argument that cannot share the slot is loaded in any case.
//!
//! Two arguments of a parameter are *rivals* if one edge has them both, as after `if c { swap(a, b) }`.
//! Only one can do without a copy, and that is the one on the dearest edge. So the parameter gains by
//! being where that argument is, and the other edges may need a spare register for their copies.

use super::{Candidate, Edge, EntrySets};
use crate::cfg::Cfg;
use crate::cost;
use crate::ir::{Block, Value};
use crate::liveness::Analysed;
use crate::spill::next_use::Row;
use crate::spill::state::{STORE_SHARE, SpillState};
use crate::spill::unchanged;

/// The part of a store that a header's parameter saves on each back edge that changes it. The rest
/// is the chance that the loop spills the new value anyway.
const LATCH_STORE_SHARE: f32 = 0.4;

impl EntrySets {
    /// Lists the parameters, and returns what a spare register would save on the edges.
    #[inline]
    pub(super) fn price_parameters(
        &mut self,
        input: Analysed<'_>,
        join: Block,
        next_uses: Row<'_>,
        state: &SpillState,
    ) -> f32 {
        let Analysed { cfg, code, liveness, pressure } = input;
        let dearest = dearest_edge(cfg, join);
        let trips: f32 = cfg.later_predecessors(join).iter().map(|&it| cfg[it].frequency).sum();
        let mut borrowings = 0.0f32;
        for (offset, value) in code.parameters(join).iter().enumerate() {
            if pressure.is_dead_parameter(value) || liveness.is_untracked(value) {
                continue;
            }
            let changes = trips - unchanged::trips(state.histories[value]);
            let (bit, mut is_anywhere) = (liveness.bit(value), cfg.is_header(join));
            let mut gain = next_uses.probability(bit) * cost::LOAD * cost::weight(&cfg[join])
                + changes.max(0.0) * cost::STORE * LATCH_STORE_SHARE;
            for &Edge { from, frequency, load, .. } in &self.edges {
                let (argument, is_dearest) = (code.arguments(from)[offset], Some(from) == dearest);
                let is_resident = state.resident.contains(from, liveness.bit(argument));
                is_anywhere |= is_resident;
                if (is_resident && !is_dearest) || !input.may_share_slot(argument, value) {
                    continue;
                }
                let has_rival = has_rival(input, argument, value, join);
                if is_resident {
                    gain += f32::from(has_rival) * load * STORE_SHARE;
                } else if has_rival && !is_dearest {
                    borrowings = borrowings.max(frequency);
                } else {
                    gain -= load;
                }
            }
            let candidate = Candidate { value, bit, gain, stores: 0.0, dirty: 0.0 };
            // Outside a loop, loading on every edge is never better than loading at the use.
            self.candidates.push_if(is_anywhere, candidate);
        }
        borrowings * (cost::STORE + cost::LOAD)
    }
}

/// The earlier edge into `join` on which an edit costs most.
#[inline]
pub(super) fn dearest_edge(cfg: &Cfg, join: Block) -> Option<Block> {
    let edges = cfg.earlier_predecessors(join).iter().copied();
    edges.max_by_key(|&from| cost::edit_weight(&cfg[from]).to_bits())
}

/// Whether `argument` has a rival for `parameter` of `join`. To stay linear, this asks the first and
/// the last edge alone.
pub(super) fn has_rival(
    input: Analysed<'_>,
    argument: Value,
    parameter: Value,
    join: Block,
) -> bool {
    let Analysed { cfg, code, liveness, .. } = input;
    let edges = cfg.earlier_predecessors(join);
    [edges.first(), edges.last()].into_iter().flatten().any(|&from| {
        code.steps(from).is_empty()
            && code.incoming(parameter, join, from) != argument
            && liveness.is_live_in(code, from, argument)
    })
}
