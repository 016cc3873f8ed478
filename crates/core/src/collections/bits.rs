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
    pub fn is_in(self, row: &PaddedRow) -> bool {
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

/// Calls `visit` with the position of each word in a row of `width` words. Most rows have just one,
/// which then takes no loop.
#[inline(always)]
pub(crate) fn for_each_word(width: usize, mut visit: impl FnMut(usize)) {
    visit(0);
    for word in 1..width {
        visit(word);
    }
}

/// A row of words for each `I`. The first words of all the rows come first, then the second.
#[derive(Clone, Debug, Default)]
pub(crate) struct BitMatrix<I> {
    words: Buffer<u64>,
    rows: usize,
    width: usize,
    index: PhantomData<I>,
}

impl<I> BitMatrix<I> {
    /// Replaces the contents by empty rows of `width` words, which is at least 1.
    pub fn reset(&mut self, rows: usize, width: usize) {
        (self.rows, self.width) = (rows, width);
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
        self.words.get(self.place(row, bit.word())).is_some_and(|word| word & bit.mask() != 0)
    }

    #[inline]
    pub fn set(&mut self, row: I, bit: Bit, is_in: bool) {
        let place = self.place(row, bit.word());
        if let Some(word) = self.words.get_mut(place) {
            *word = *word & !bit.mask() | u64::from(is_in) << (bit.index() % 64);
        }
    }

    /// The words of `row`.
    #[inline]
    pub fn row(&self, row: I) -> impl Iterator<Item = u64> {
        (0..self.width).map(move |word| self[(row, word)])
    }

    #[inline]
    fn place(&self, row: I, word: usize) -> usize {
        word * self.rows + row.index()
    }
}

impl<I: Index> ops::Index<(I, usize)> for BitMatrix<I> {
    type Output = u64;

    #[inline]
    fn index(&self, (row, word): (I, usize)) -> &u64 {
        checked(self.words.get(self.place(row, word)))
    }
}

impl<I: Index> ops::IndexMut<(I, usize)> for BitMatrix<I> {
    #[inline]
    fn index_mut(&mut self, (row, word): (I, usize)) -> &mut u64 {
        let place = self.place(row, word);
        checked(self.words.get_mut(place))
    }
}
