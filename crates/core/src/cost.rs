//! The cost model: what the code that an allocator adds is worth avoiding.
//!
//! The unit is one executed load for each call of the function. A cost is the price of an
//! instruction times the [`weight`] of the block that it goes in.

use crate::cfg::BlockData;
use crate::collections::select;
use crate::ir::Location;

/// A load from a slot, which defines the unit.
pub const LOAD: f32 = 1.0;
/// A store to a slot. It takes an issue slot as a load does.
pub const STORE: f32 = 1.0;
/// A move between registers. It is one instruction too, but wins a tie: it touches no memory.
pub const MOVE: f32 = 0.9;
/// An unconditional jump.
const JUMP: f32 = 1.0;
/// A callee-saved register: it is saved and restored on every call.
pub const CALLEE_SAVE: f32 = STORE + LOAD;

/// What the bytes of an instruction cost, in runs of it. Code that is expected to run on fewer
/// than one call in twenty is chosen for its size.
const SIZE: f32 = 0.05;
/// The same in a loop. The loops that matter make many times the trips that were estimated.
const SIZE_IN_LOOP: f32 = 0.01;
/// The part of the runs of its block's jump that one edit on a forward edge is charged: others may
/// share it.
const JUMP_SHARE: f32 = 0.5;
/// How many times its estimated trips a loop is feared to make. More costs short loops their
/// callee-saves.
const LOOP_HEDGE: f32 = 2.0;

/// What a whole allocation costs.
#[derive(Clone, Copy)]
pub(crate) struct Total {
    /// By the [`edit_weight`] of each edit.
    pub expected: f32,
    /// By its [`hedged_edit`] weight.
    pub hedged: f32,
}

impl Total {
    /// Whether it is cheaper than `other` both if the estimates are right and if they are not.
    pub fn beats(self, other: Self) -> bool {
        self.expected < other.expected && self.hedged < other.hedged
    }
}

/// The price of a copy between two locations.
#[inline]
pub fn copy(from: Location, to: Location) -> f32 {
    match (from, to) {
        (Location::Register(_), Location::Register(_)) => MOVE,
        (Location::Register(_), Location::Slot(_)) => STORE,
        (Location::Slot(_), Location::Register(_)) => LOAD,
        (Location::Slot(_), Location::Slot(_)) => LOAD + STORE,
    }
}

/// What an instruction in `block` is multiplied by: its runs, and its size.
#[inline]
pub fn weight(block: &BlockData) -> f32 {
    block.frequency + size(block)
}

/// What an edit in `block` pays for the jump that it may force. It pays for all the jump's bytes,
/// since a switch may have hundreds of edges that each get just this edit. On a back edge it pays
/// for all its runs too, since loops make more trips than were estimated.
#[inline]
pub fn jump(block: &BlockData) -> f32 {
    let runs = block.frequency * select(block.is_latch(), 1.0, JUMP_SHARE);
    f32::from(block.needs_jump) * JUMP * (runs + size(block))
}

/// The [`weight`] of an edit in `block`, with its [`jump`].
#[inline]
pub fn edit_weight(block: &BlockData) -> f32 {
    weight(block) + jump(block)
}

/// What a register saves at a use. If the value `is_copied` for it in any case, a load only takes
/// the place of the move.
#[inline]
pub fn reload(is_copied: bool) -> f32 {
    select(is_copied, LOAD - MOVE, LOAD)
}

/// The [`weight`] of `block` with the benefit of the doubt: more trips for a loop, and twice the odds
/// for a block that may be skipped. It is for choices where a block that was wrongly guessed rare costs
/// far more than the opposite mistake.
#[inline]
pub fn hedged(block: &BlockData) -> f32 {
    let runs = block.frequency * select(block.is_in_loop(), LOOP_HEDGE, 1.0);
    runs.max(2.0 * runs / (1.0 + runs)) + size(block)
}

/// The [`edit_weight`] with the same benefit. However rare a block of a loop seems, a reload in it
/// and the value's store outweigh a callee-save.
#[inline]
pub fn hedged_edit(block: &BlockData) -> f32 {
    let doubt = f32::from(block.is_in_loop()) * (CALLEE_SAVE - STORE) / LOAD;
    (hedged(block) + doubt) * edit_weight(block) / weight(block)
}

#[inline]
fn size(block: &BlockData) -> f32 {
    select(block.is_in_loop(), SIZE_IN_LOOP, SIZE)
}
