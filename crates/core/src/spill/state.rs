//! What the spill phase remembers as it goes down the blocks.
//!
//! A block's rows describe its entry until the block is decided, and its exit from
//! then on. They may hold columns of dead values, which a successor's live set
//! masks off.

use crate::collections::{BitMatrix, Table, for_each_word, select};
use crate::cost;
use crate::effort::Techniques;
use crate::ir::{Block, RegisterSet, Value};
use crate::liveness::{Analysed, Owners};

/// The part of its store that keeping one interval of a value is taken to save. Another of
/// its intervals may be spilled, and then the store is needed anyway.
pub(super) const STORE_SHARE: f32 = 0.7;
/// The same for a store before the loop that spills the value. The loop may make far more trips than
/// were estimated, so this is only enough that the values of the outermost loop are spilled first.
const EARLIER_STORE_SHARE: f32 = 0.02;
/// Added, across a call, for a value that the layers over all calls chose, in loads. It keeps the
/// same values in the preserved registers from call to call, where others would have to be moved in.
/// With less, a call's argument loses its register to a value that the next call spills.
const LAYER_BONUS: f32 = 3.0;

/// Where in a block there may be too few registers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shortage {
    Nowhere,
    AtCalls,
    Anywhere,
}

#[derive(Clone, Copy, Default)]
pub(super) struct History {
    /// How often the value is stored by the spills so far, or is in its slot unchanged.
    pub stored: f32,
    /// Whether the value crosses a call, and the layers over the calls left it out.
    pub is_unlayered: bool,
}

#[derive(Default)]
pub(super) struct SpillState {
    /// The values in registers.
    pub resident: BitMatrix<Block>,
    /// Those of them that their slot may not hold.
    pub dirty: BitMatrix<Block>,
    pub owners: Owners,
    pub histories: Table<Value, History>,
    /// What an interval over a call gains if the layers chose its value, in loads.
    pub layer_bonus: f32,
}

impl SpillState {
    pub fn reset(
        &mut self,
        Analysed { cfg, code, liveness, .. }: Analysed<'_>,
        techniques: &Techniques,
    ) {
        self.layer_bonus = f32::from(techniques.layer_bonus) * LAYER_BONUS;
        self.resident.reset(cfg.block_count(), liveness.width());
        self.dirty.reset(cfg.block_count(), liveness.width());
        self.owners.reset(liveness);
        self.histories.reset(code.value_count(), History::default());
    }

    /// Starts `block` as its one predecessor ended.
    #[inline]
    pub fn continue_from_predecessor(&mut self, input: Analysed<'_>, block: Block) {
        let predecessor = input.cfg[block].dominator;
        for_each_word(self.resident.width(), |word| {
            let live = input.liveness.live_in[(block, word)];
            self.resident[(block, word)] = self.resident[(predecessor, word)] & live;
            self.dirty[(block, word)] = self.dirty[(predecessor, word)] & live;
        });
    }

    /// What `block` may be short of, for all that it references and all that is resident.
    #[inline]
    pub fn shortage(&self, input: Analysed<'_>, block: Block, usable: RegisterSet) -> Shortage {
        let demand = input.pressure.demand(block);
        let mut passing = 0;
        for_each_word(self.resident.width(), |word| {
            let referenced = input.pressure.referenced[(block, word)];
            passing += (self.resident[(block, word)] & !referenced).count_ones();
        });
        let is_full = ((passing + demand.peak) as usize > usable.len()) | demand.touches_memory;
        let at_calls = select(demand.crosses_call(passing), Shortage::AtCalls, Shortage::Nowhere);
        select(is_full, Shortage::Anywhere, at_calls)
    }

    /// Ends a `block` that spills nothing.
    #[inline]
    pub fn keep_all(&mut self, input: Analysed<'_>, block: Block) {
        for_each_word(self.resident.width(), |word| {
            let referenced = input.pressure.referenced[(block, word)];
            self.resident[(block, word)] |= referenced;
            self.dirty[(block, word)] |= referenced & input.liveness.defined[(block, word)];
        });
    }

    /// What it is expected to cost in stores to spill the dirty `value` this often, in `block`.
    ///
    /// One store at the definition serves every spill, which bounds the total.
    #[inline]
    pub fn store_cost(
        &self,
        input: Analysed<'_>,
        value: Value,
        block: Block,
        frequency: f32,
    ) -> f32 {
        let (history, definition) = (self.histories[value], input.code.block_of(value));
        let stores = (input.cfg[definition].frequency - history.stored).clamp(0.0, frequency);
        let is_earlier = input.cfg[block].is_in_loop_after(definition);
        stores * cost::STORE * select(is_earlier, EARLIER_STORE_SHARE, STORE_SHARE)
    }
}
