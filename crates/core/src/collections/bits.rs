//! One bit set per index, all of one width.

use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ops;

use super::{Index, index, select};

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

/// A row of words for each `I`.
#[derive(Clone, Debug, Default)]
pub(crate) struct BitMatrix<I> {
    words: Vec<u64>,
    width: usize,
    index: PhantomData<I>,
}

impl<I> BitMatrix<I> {
    /// Replaces the contents by empty rows of `width` words.
    pub fn reset(&mut self, rows: usize, width: usize) {
        self.width = width;
        self.words.clear();
        self.words.resize(rows * width, 0);
    }
}

impl<I: Index> ops::Index<I> for BitMatrix<I> {
    type Output = [u64];

    #[inline]
    fn index(&self, row: I) -> &[u64] {
        &self.words[row.index() * self.width..][..self.width]
    }
}

impl<I: Index> ops::IndexMut<I> for BitMatrix<I> {
    #[inline]
    fn index_mut(&mut self, row: I) -> &mut [u64] {
        &mut self.words[row.index() * self.width..][..self.width]
    }
}
