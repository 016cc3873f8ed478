//! What the spill phase remembers as it goes down the blocks.
//!
//! A block's rows describe its entry until the block is decided, and its exit from
//! then on. They may hold columns of dead values, which a successor's live set
//! masks off.

use super::Analysed;
use crate::Leanings;
use crate::analysis::Owners;
use crate::collections::{BitMatrix, Table, select};
use crate::model::{Block, RegisterSet, Value};

/// The part of its store that keeping one piece of an outbid value is taken to save.
const OUTBID_STORE_SHARE: f32 = 0.2;

/// The cost of a register move, where a load or a store costs 1.
pub(super) const MOVE_COST: f32 = 0.9;

/// Where in a block there may be too few registers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shortage {
    Nowhere,
    AtCalls,
    Anywhere,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Account {
    /// How often the value is stored by the spills so far.
    pub stored: f32,
    /// Whether the layers over the calls left the value out, so that it will likely be stored.
    pub outbid: bool,
    /// Whether it has crossed a call in a register, so that it is likely in a preserved one.
    pub carried: bool,
}

#[derive(Default)]
pub(super) struct Ledger {
    /// The values in registers.
    pub resident: BitMatrix,
    /// Those of them that their slot may not hold.
    pub unsaved: BitMatrix,
    pub owners: Owners,
    pub accounts: Table<Value, Account>,
    pub leanings: Leanings,
}

impl Ledger {
    pub fn reset(
        &mut self,
        Analysed { flow, code, liveness, .. }: Analysed<'_>,
        leanings: Leanings,
    ) {
        self.leanings = leanings;
        self.resident.reset(flow.block_count(), liveness.width());
        self.unsaved.reset(flow.block_count(), liveness.width());
        self.owners.reset(liveness);
        self.accounts.reset(code.value_count(), Account::default());
    }

    /// Starts `block` as its one predecessor ended.
    #[inline]
    pub fn inherit(&mut self, input: Analysed<'_>, block: Block) {
        let predecessor = input.flow[block].dominator;
        for (word, &live) in input.liveness.live_in(block).iter().enumerate() {
            self.resident[block][word] = self.resident[predecessor][word] & live;
            self.unsaved[block][word] = self.unsaved[predecessor][word] & live;
        }
    }

    /// What `block` may be short of, for all that it mentions and all that is resident.
    #[inline]
    pub fn shortage(&self, input: Analysed<'_>, block: Block, usable: RegisterSet) -> Shortage {
        let demand = input.pressure.demand(block);
        let rows = self.resident[block].iter().zip(input.pressure.mentioned(block));
        let passing: u32 =
            rows.map(|(resident, mentioned)| (resident & !mentioned).count_ones()).sum();
        let is_full = ((passing + demand.peak) as usize > usable.len()) | demand.touches_memory;
        let at_calls = select(demand.crosses_call(passing), Shortage::AtCalls, Shortage::Nowhere);
        select(is_full, Shortage::Anywhere, at_calls)
    }

    /// Ends a `block` that spills nothing.
    #[inline]
    pub fn keep_all(&mut self, input: Analysed<'_>, block: Block) {
        let (mentioned, defined) = (input.pressure.mentioned(block), input.liveness.defined(block));
        for (word, (&mentioned, &defined)) in mentioned.iter().zip(defined).enumerate() {
            self.resident[block][word] |= mentioned;
            self.unsaved[block][word] |= mentioned & defined;
        }
    }

    /// What it is expected to cost in stores to spill the unsaved `value` this often.
    ///
    /// One store at the definition serves every spill, which bounds the total. A
    /// value that is likely to be spilled elsewhere is charged only a share.
    #[inline]
    pub fn store_cost(&self, input: Analysed<'_>, value: Value, frequency: f32) -> f32 {
        let account = self.accounts[value];
        let at_definition = input.flow[input.code.block_of(value)].frequency;
        let share = select(account.outbid, OUTBID_STORE_SHARE, self.leanings.store_share);
        (at_definition - account.stored).clamp(0.0, frequency) * share
    }
}
