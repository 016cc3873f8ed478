//! Gives each value that crosses a block boundary a column of the live sets.
//!
//! A value's *reach* is the last block, in scan order, where it can be live: its
//! last use, pushed past every loop around that use that does not hold its
//! definition. Values whose spans from definition to reach are disjoint share a
//! column, so the live sets are as wide as the function is crowded, not as long.
//!
//! The width is capped, which keeps every later phase linear. A value that finds
//! no column is *untracked*: it crosses block boundaries in its slot.

use alloc::vec::Vec;

use super::Flow;
use crate::collections::{Bit, Index, Table, push_if};
use crate::model::{Block, Code, Value};

/// The most columns, a multiple of 64.
const MAX_COLUMNS: usize = 1024;
/// The last columns go to short spans only, so that a crowd of long-lived values
/// cannot push a loop's own values into memory.
const LONG_SPAN_COLUMNS: usize = 768;
const LONG_SPAN: usize = 128;

/// The columns that one block is the last to need.
#[derive(Clone, Copy)]
struct Release {
    /// Those in the first word, which is seldom outgrown.
    low: u64,
    /// A linked list of the others.
    first_high: Bit,
}

#[derive(Default)]
pub(super) struct Tracking {
    /// The values that cross a block boundary, in order.
    pub globals: Vec<Value>,
    /// [`Bit::NONE`] for a value that is local to its block, or untracked.
    pub bits: Table<Value, Bit>,
    /// [`Block::NONE`] for a value that is local to its block.
    pub reaches: Table<Value, Block>,
    pub column_count: usize,
    pub has_untracked: bool,
    /// The blocks that lie in some value's span. Nothing of the class happens in the others.
    pub active: Vec<Block>,
    /// For each active block, one more than its highest column; [`Self::INACTIVE`] for others.
    pub extents: Table<Block, u16>,
    /// Disjoint spans of blocks tied together by backward edges, last span first.
    cycles: Vec<(Block, Block)>,
    releases: Table<Block, Release>,
    next_released: Table<Bit, Bit>,
}

impl Tracking {
    pub const INACTIVE: u16 = u16::MAX;

    pub fn compute(&mut self, flow: &Flow, code: &Code) {
        self.bits.reset(code.value_count(), Bit::NONE);
        self.reaches.reset(code.value_count(), Block::NONE);
        self.globals.clear();
        for value in self.bits.indices() {
            push_if(&mut self.globals, code.is_global(value), value);
        }
        self.find_reaches(flow, code);
        self.assign_bits(flow, code);
    }

    fn find_reaches(&mut self, flow: &Flow, code: &Code) {
        self.cycles.clear();
        let mut back_edges = flow.back_edges().iter().rev().peekable();
        for position in (0..self.globals.len()).rev() {
            let value = self.globals[position];
            // Only loops that begin after the definition count.
            while let Some(&(header, mut end)) =
                back_edges.next_if(|&&(header, _)| header > code.block_of(value))
            {
                while let Some((_, inner_end)) = self.cycles.pop_if(|(start, _)| *start <= end) {
                    end = end.max(inner_end);
                }
                self.cycles.push((header, end));
            }
            self.reaches[value] = self.past_cycles(code.last_block_of(value));
        }
    }

    #[inline]
    fn past_cycles(&self, block: Block) -> Block {
        if self.cycles.last().is_none_or(|&(start, _)| start > block) {
            return block;
        }
        let around = self.cycles.partition_point(|&(start, _)| start > block);
        block.max(self.cycles[around].1)
    }

    fn assign_bits(&mut self, flow: &Flow, code: &Code) {
        self.releases.reset(flow.block_count(), Release { low: 0, first_high: Bit::NONE });
        self.column_count = 0;
        self.extents.reset(flow.block_count(), Self::INACTIVE);
        self.active.clear();
        self.has_untracked = false;
        let (mut taken, mut high_count) = ([0u64; MAX_COLUMNS / 64], 0);
        // The block after the furthest reach so far.
        let mut horizon = Block::new(0);
        let mut globals = self.globals.iter().copied().peekable();
        for block in flow.blocks() {
            let values = code.values(block);
            if values.is_empty() & (block >= horizon) {
                continue;
            }
            while let Some(value) = globals.next_if(|&value| value < values.end) {
                let reach = self.reaches[value];
                horizon = horizon.max(reach.next());
                let is_long = reach.index() - block.index() > LONG_SPAN;
                let limit = if is_long { LONG_SPAN_COLUMNS } else { MAX_COLUMNS };
                if high_count + 64 >= limit && high_count + taken[0].count_ones() as usize >= limit
                {
                    self.has_untracked = true;
                    continue;
                }
                let word = taken.iter().take_while(|&&word| word == u64::MAX).count();
                let bit = Bit::new(word * 64 + taken[word].trailing_ones() as usize);
                self.bits[value] = bit;
                bit.add_to(&mut taken);
                self.column_count = self.column_count.max(bit.index() + 1);
                let release = &mut self.releases[reach];
                if word == 0 {
                    release.low |= 1 << bit.index();
                } else {
                    high_count += 1;
                    self.next_released.grow(self.column_count, Bit::NONE);
                    self.next_released[bit] = core::mem::replace(&mut release.first_high, bit);
                }
            }
            let top = taken[..self.column_count.div_ceil(64)]
                .iter()
                .rposition(|&word| word != 0)
                .unwrap_or(0);
            self.extents[block] = (top + 1) as u16 * 64 - taken[top].leading_zeros() as u16;
            self.active.push(block);

            let Release { low, first_high: mut released } = self.releases[block];
            taken[0] &= !low;
            while released != Bit::NONE {
                released.remove_from(&mut taken);
                high_count -= 1;
                released = self.next_released[released];
            }
        }
    }
}
