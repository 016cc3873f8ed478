//! Gives each value that crosses a block boundary a column of the live sets.
//!
//! A value's *reach* is the last block, in scan order, where it can be live: its last use, pushed
//! past every loop around that use that does not hold its definition. Values whose spans from
//! definition to reach are disjoint share a column, so the live sets are as wide as the most
//! values that are live at once.
//!
//! The width is capped, which keeps every later phase linear. Where more spans overlap, those
//! with the fewest uses for their length are *untracked*: they cross block boundaries in their slots.

use alloc::collections::{BTreeSet, BinaryHeap};
use core::cmp::Reverse;

use crate::cfg::Cfg;
use crate::collections::{Bit, Buffer, Index, Table};
use crate::cost;
use crate::ir::{Block, Code, Value};

/// The most columns, a multiple of 64. The widest function in the corpus needs about 300.
pub(crate) const MAX_COLUMNS: usize = 1024;

/// The columns that one block is the last to need.
#[derive(Clone, Copy)]
struct Release {
    /// Those in the first word, which is seldom outgrown.
    low: u64,
    /// A linked list of the others.
    first_high: Bit,
}

#[derive(Default)]
pub(super) struct Columns {
    /// The values that cross a block boundary, in order.
    pub globals: Buffer<Value>,
    /// [`Bit::NONE`] for a value that is local to its block, or untracked.
    pub bits: Table<Value, Bit>,
    /// [`Block::NONE`] for a value that is local to its block.
    pub reaches: Table<Value, Block>,
    pub column_count: usize,
    /// The untracked values, in order.
    pub untracked: Buffer<Value>,
    /// The blocks that lie in some value's span. Nothing of the class happens in the others.
    pub active: Buffer<Block>,
    /// For each active block, one more than its highest column; [`Self::INACTIVE`] for others.
    pub extents: Table<Block, u16>,
    /// Disjoint spans of blocks tied together by backward edges, last span first.
    cycles: Buffer<(Block, Block)>,
    releases: Table<Block, Release>,
    next_released: Table<Bit, Bit>,
}

impl Columns {
    pub const INACTIVE: u16 = u16::MAX;

    pub fn compute(&mut self, cfg: &Cfg, code: &Code) {
        self.reaches.reset(code.value_count(), Block::NONE);
        self.globals.clear();
        self.untracked.clear();
        for value in self.reaches.indices() {
            self.globals.push_if(code.is_global(value), value);
        }
        self.find_reaches(cfg, code);
        if self.assign_bits(cfg, code).is_none() {
            self.untrack_coldest(cfg, code);
            self.assign_bits(cfg, code).expect("the spans that are left fit");
        }
    }

    fn find_reaches(&mut self, cfg: &Cfg, code: &Code) {
        self.cycles.clear();
        let mut back_edges = cfg.back_edges().iter().rev().peekable();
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

    /// A linear scan over the spans. Fails if it runs out of columns.
    fn assign_bits(&mut self, cfg: &Cfg, code: &Code) -> Option<()> {
        self.bits.reset(code.value_count(), Bit::NONE);
        self.releases.reset(cfg.block_count(), Release { low: 0, first_high: Bit::NONE });
        self.column_count = 0;
        self.extents.reset(cfg.block_count(), Self::INACTIVE);
        self.active.clear();
        let mut taken = [0u64; MAX_COLUMNS / 64];
        // The block after the furthest reach so far.
        let mut horizon = Block::new(0);
        let mut globals = &self.globals[..];
        for block in cfg.blocks() {
            let values = code.values(block);
            if values.is_empty() & (block >= horizon) {
                continue;
            }
            while let [value, ref later @ ..] = *globals
                && value < values.end
            {
                let reach = self.reaches[value];
                (globals, horizon) = (later, horizon.max(reach.next()));
                if self.untracked.binary_search(&value).is_ok() {
                    continue;
                }
                let word = taken.iter().position(|&word| word != u64::MAX)?;
                let bit = Bit::new(word * 64 + taken[word].trailing_ones() as usize);
                self.bits[value] = bit;
                bit.add_to(&mut taken);
                self.column_count = self.column_count.max(bit.index() + 1);
                let release = &mut self.releases[reach];
                if word == 0 {
                    release.low |= 1 << bit.index();
                } else {
                    self.next_released.grow(self.column_count, Bit::NONE);
                    self.next_released[bit] = core::mem::replace(&mut release.first_high, bit);
                }
            }
            let words = &taken[..self.column_count.div_ceil(64)];
            let top = words.iter().rposition(|&word| word != 0).unwrap_or(0);
            self.extents[block] = (top + 1) as u16 * 64 - taken[top].leading_zeros() as u16;
            self.active.push(block);

            let Release { low, first_high: mut released } = self.releases[block];
            taken[0] &= !low;
            while released != Bit::NONE {
                released.remove_from(&mut taken);
                released = self.next_released[released];
            }
        }
        Some(())
    }

    /// The same scan, which gives up the coldest open span whenever there is one too many.
    #[cold]
    fn untrack_coldest(&mut self, cfg: &Cfg, code: &Code) {
        let mut uses = Table::<Value, f32>::default();
        uses.reset(code.value_count(), 0.0);
        for &(block, value) in code.exposed_uses() {
            uses[value] += cost::weight(&cfg[block]);
        }
        let (mut open, mut ends) = (BTreeSet::new(), BinaryHeap::new());
        for &value in &self.globals {
            let (block, reach) = (code.block_of(value), self.reaches[value]);
            while let Some(&Reverse((end, span))) = ends.peek()
                && end < block
            {
                ends.pop();
                open.remove(&span);
            }
            let length = (reach.index() - block.index() + 1) as f32;
            let span = (((uses[value] + cost::weight(&cfg[block])) / length).to_bits(), value);
            open.insert(span);
            ends.push(Reverse((reach, span)));
            if open.len() > MAX_COLUMNS {
                self.untracked.extend(open.pop_first().map(|(_, coldest)| coldest));
            }
        }
        self.untracked.sort_unstable();
    }
}
