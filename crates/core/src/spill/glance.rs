//! The quick [`outlook`](super::outlook): a value is *near* or it is not.
//!
//! It is near if one of the next few blocks in scan order mentions it, or if the innermost
//! loop does. Both are unions of neighbouring rows, so nothing is propagated. A column may
//! name another value by then, which only makes for a wrong guess.

use alloc::vec::Vec;

use super::Analysed;
use crate::collections::{Bit, BitMatrix, Index, Span, select};
use crate::model::Block;

/// How many blocks ahead count as near, and how many of a loop's blocks are read.
const WINDOW: usize = 12;
const LOOP_WINDOW: usize = 128;
/// The chance of a use that is taken for a near value, and for any other.
const NEAR_CHANCE: f32 = 0.8;
const FAR_CHANCE: f32 = 0.1;

/// The columns of the near values at one place.
#[derive(Clone, Copy)]
pub(super) struct Near<'a>(pub &'a [u64]);

impl Near<'_> {
    #[inline]
    pub fn chance(self, bit: Bit) -> f32 {
        select(bit.is_in(self.0), NEAR_CHANCE, FAR_CHANCE)
    }
}

#[derive(Default)]
pub(super) struct Glance {
    /// For each header so far, what its loop mentions.
    loops: BitMatrix,
    row: Vec<u64>,
    /// With room for every value, all are taken to be near.
    has_room: bool,
}

impl Glance {
    pub fn reset(&mut self, Analysed { flow, liveness, .. }: Analysed<'_>, has_room: bool) {
        self.loops.reset(flow.block_count(), liveness.width());
        self.row.resize(liveness.width(), 0);
        self.has_room = has_room;
    }

    /// Looks ahead from the entry of `join`. From a header it sees only the loop.
    #[inline]
    pub fn at_entry(&mut self, input: Analysed<'_>, join: Block) -> Near<'_> {
        let Analysed { flow, pressure, .. } = input;
        if flow.is_header(join) {
            let latch = flow.predecessors(join).last().map_or(join, |&latch| latch.max(join));
            let body = window(join, LOOP_WINDOW, latch.index() + 1);
            for (word, near) in self.loops[join].iter_mut().enumerate() {
                *near = pressure.mentioned_in(body, word);
            }
            return Near(&self.loops[join]);
        }
        self.look(input, join, join);
        Near(&self.row)
    }

    /// Looks ahead from the exit of `block`.
    #[inline]
    pub fn at_exit(&mut self, input: Analysed<'_>, block: Block) -> Near<'_> {
        self.look(input, block, block.next());
        for &argument in input.code.arguments(block) {
            input.liveness.bit(argument).add_to(&mut self.row);
        }
        Near(&self.row)
    }

    #[inline]
    fn look(&mut self, Analysed { flow, pressure, .. }: Analysed<'_>, block: Block, first: Block) {
        let (ahead, header) = (window(first, WINDOW, flow.block_count()), flow[block].header);
        for (word, near) in self.row.iter_mut().enumerate() {
            *near = pressure.mentioned_in(ahead, word)
                | self.loops.get(header, word)
                | select(self.has_room, u64::MAX, 0);
        }
    }
}

/// Up to `count` blocks from `first`, all before the one at `end`.
#[inline]
fn window(first: Block, count: usize, end: usize) -> Span<Block> {
    Span::new(first, Block::new(end.min(first.index() + count)))
}
