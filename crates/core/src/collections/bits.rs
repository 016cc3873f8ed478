//! One bit set per index, all of one width.

use core::marker::PhantomData;
use core::ops;

use super::{Buffer, Index, checked, index};

index!(
    /// A column of a [`BitMatrix`].
    pub(crate) Bit: u16, "bit"
);

/// A row with room to spare. Its last word, where [`Bit::NONE`] falls, stays empty.
pub(crate) type PaddedRow = [u64; 32];

/// No row holds [`Bit::NONE`], and adding it does nothing.
impl Bit {
    #[inline]
    pub fn is_in(self, row: &[u64]) -> bool {
        row.get(self.word()).is_some_and(|word| word & self.mask() != 0)
    }

    /// [`is_in`](Self::is_in) with no branch.
    #[inline]
    pub fn is_in_padded(self, row: &PaddedRow) -> bool {
        row[self.word() % row.len()] & self.mask() != 0
    }

    #[inline]
    pub fn add_to(self, row: &mut [u64]) {
        self.add_if(true, row);
    }

    #[inline]
    pub fn add_if(self, condition: bool, row: &mut [u64]) {
        if let Some(word) = row.get_mut(self.word()) {
            *word |= u64::from(condition) << (self.index() % 64);
        }
    }

    #[inline]
    pub fn remove_from(self, row: &mut [u64]) {
        row[self.word()] &= !self.mask();
    }

    #[inline]
    fn word(self) -> usize {
        self.index() / 64
    }

    #[inline]
    pub fn mask(self) -> u64 {
        1 << (self.index() % 64)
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
    words: Buffer<u64>,
    width: usize,
    index: PhantomData<I>,
}

impl<I> BitMatrix<I> {
    /// Replaces the contents by empty rows of `width` words.
    pub fn reset(&mut self, rows: usize, width: usize) {
        self.width = width;
        self.words.reset(rows * width, 0);
    }

    /// The width of a row, in words.
    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }
}

/// As for a row, [`Bit::NONE`] is in none.
impl<I: Index> BitMatrix<I> {
    #[inline]
    pub fn contains(&self, row: I, bit: Bit) -> bool {
        bit.word() < self.width && self[(row, bit.word())] & bit.mask() != 0
    }

    #[inline]
    pub fn set(&mut self, row: I, bit: Bit, is_in: bool) {
        if bit.word() < self.width {
            let word = &mut self[(row, bit.word())];
            *word = *word & !bit.mask() | u64::from(is_in) << (bit.index() % 64);
        }
    }
}

impl<I: Index> ops::Index<I> for BitMatrix<I> {
    type Output = [u64];

    #[inline]
    fn index(&self, row: I) -> &[u64] {
        checked(self.words.get(row.index() * self.width..(row.index() + 1) * self.width))
    }
}

impl<I: Index> ops::IndexMut<I> for BitMatrix<I> {
    #[inline]
    fn index_mut(&mut self, row: I) -> &mut [u64] {
        checked(self.words.get_mut(row.index() * self.width..(row.index() + 1) * self.width))
    }
}

/// One word of a row. Most rows have no more, so a loop over these is quicker than one over slices.
impl<I: Index> ops::Index<(I, usize)> for BitMatrix<I> {
    type Output = u64;

    #[inline]
    fn index(&self, (row, word): (I, usize)) -> &u64 {
        checked(self.words.get(row.index() * self.width + word))
    }
}

impl<I: Index> ops::IndexMut<(I, usize)> for BitMatrix<I> {
    #[inline]
    fn index_mut(&mut self, (row, word): (I, usize)) -> &mut u64 {
        checked(self.words.get_mut(row.index() * self.width + word))
    }
}
