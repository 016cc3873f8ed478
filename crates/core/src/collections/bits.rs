//! One bit set per block, all of one width.

use alloc::vec::Vec;
use core::ops;

use super::{Index, Span, index, select};
use crate::model::Block;

index!(
    /// A column of a [`BitMatrix`].
    pub(crate) Bit: u16, "bit"
);

/// No row holds [`Bit::NONE`], and adding it does nothing. Rows are never empty.
impl Bit {
    #[inline]
    pub fn is_in(self, row: &[u64]) -> bool {
        row[self.word()] & self.mask() != 0
    }

    #[inline]
    pub fn add_to(self, row: &mut [u64]) {
        self.add_if(true, row);
    }

    #[inline]
    pub fn add_if(self, condition: bool, row: &mut [u64]) {
        row[self.word()] |= select(condition, self.mask(), 0);
    }

    /// Tells whether it was in `row`.
    #[inline]
    pub fn remove_from(self, row: &mut [u64]) -> bool {
        let was_in = self.is_in(row);
        row[self.word()] &= !self.mask();
        was_in
    }

    #[inline]
    fn word(self) -> usize {
        select(self == Self::NONE, 0, self.index() / 64)
    }

    #[inline]
    fn mask(self) -> u64 {
        u64::from(self != Self::NONE) << (self.index() % 64)
    }
}

/// The bits that are set in `word`, which is at `position` in its row.
#[inline]
pub(crate) fn ones_of(position: usize, mut word: u64) -> impl Iterator<Item = Bit> {
    core::iter::from_fn(move || {
        let bit = (word != 0).then(|| Bit::new(position * 64 + word.trailing_zeros() as usize));
        word &= word.wrapping_sub(1);
        bit
    })
}

/// Calls `visit` with each bit that is set in `words`, in order.
#[inline]
pub(crate) fn ones(words: impl IntoIterator<Item = u64>, mut visit: impl FnMut(Bit)) {
    for (position, word) in words.into_iter().enumerate() {
        ones_of(position, word).for_each(&mut visit);
    }
}

/// A row of words for each block.
#[derive(Clone, Debug, Default)]
pub(crate) struct BitMatrix {
    words: Vec<u64>,
    width: usize,
}

impl BitMatrix {
    /// Replaces the contents by empty rows of `width` words.
    pub fn reset(&mut self, rows: usize, width: usize) {
        self.width = width;
        self.words.clear();
        self.words.resize(rows * width, 0);
    }

    /// One word of the row of `block`, or 0 if there is no such row.
    #[inline]
    pub fn get(&self, block: Block, word: usize) -> u64 {
        let position = block.index().saturating_mul(self.width).saturating_add(word);
        self.words.get(position).copied().unwrap_or(0)
    }

    /// One word of the union of the rows of `blocks`.
    #[inline]
    pub fn union(&self, blocks: Span<Block>, word: usize) -> u64 {
        let rows = &self.words[blocks.start.index() * self.width..blocks.end.index() * self.width];
        if self.width == 1 {
            return rows.iter().fold(0, |all, row| all | row);
        }
        rows.chunks_exact(self.width).fold(0, |all, row| all | row[word])
    }
}

impl ops::Index<Block> for BitMatrix {
    type Output = [u64];

    #[inline]
    fn index(&self, block: Block) -> &[u64] {
        &self.words[block.index() * self.width..][..self.width]
    }
}

impl ops::IndexMut<Block> for BitMatrix {
    #[inline]
    fn index_mut(&mut self, block: Block) -> &mut [u64] {
        &mut self.words[block.index() * self.width..][..self.width]
    }
}
