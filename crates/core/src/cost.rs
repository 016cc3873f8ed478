//! The cost model: what the code that an allocator adds is worth avoiding.
//!
//! The unit is one executed load for each call of the function. A cost is the price of an
//! instruction times the [`weight`] of the place where it goes.

use crate::cfg::BlockData;
use crate::ir::RegisterFile;

/// A load from a slot, which defines the unit.
pub const LOAD: f32 = 1.0;
/// A store to a slot. It takes an issue slot as a load does.
pub const STORE: f32 = 1.0;
/// A move between registers. It is one instruction too, but wins a tie: it touches no memory.
pub const MOVE: f32 = 0.9;
/// An unconditional jump.
pub const JUMP: f32 = 1.0;
/// What the bytes of an instruction cost, in runs of it: code that is expected to run on fewer
/// than one call in a hundred is chosen for its size.
pub const SIZE: f32 = 0.01;
/// The part of its block's jump that one edit on an edge is charged. Such blocks mostly get two.
const JUMP_SHARE: f32 = 0.5;

/// What an instruction in `block` is multiplied by: its runs, and its size.
#[inline]
pub fn weight(block: &BlockData) -> f32 {
    block.frequency + SIZE
}

/// The [`weight`] of an edit in `block`, with its part of the jump that it may force.
#[inline]
pub fn edit_weight(block: &BlockData) -> f32 {
    weight(block) * (1.0 + f32::from(block.is_edge) * JUMP * JUMP_SHARE)
}

/// The save and the restore of the callee-saved register that is opened after `opened` others.
#[inline]
pub fn callee_save(file: &RegisterFile, opened: usize) -> f32 {
    let prices = if file.saves_in_pairs { [1.2, 0.2] } else { [2.7, 2.2] };
    prices[opened % 2]
}
