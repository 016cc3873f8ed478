//! One list per index, all in one vector.

use core::ops;

use super::{Buffer, Index, Table, checked};

/// A list of `T` for each `I`. Lists are written one at a time, in any order.
#[derive(Clone, Debug)]
pub struct Lists<I, T> {
    bounds: Table<I, (u32, u32)>,
    items: Buffer<T>,
    /// Where the list that is being written starts.
    open: u32,
}

impl<I, T> Default for Lists<I, T> {
    fn default() -> Self {
        Self { bounds: Table::default(), items: Buffer::default(), open: 0 }
    }
}

impl<I: Index, T: Copy> Lists<I, T> {
    /// Replaces the contents by `len` empty lists.
    pub fn reset(&mut self, len: usize) {
        self.bounds.reset(len, (0, 0));
        self.items.clear();
        self.open = 0;
    }

    /// Appends to the list that is being written.
    #[inline]
    pub fn push(&mut self, item: T) {
        self.items.push(item);
    }

    /// Appends to the list that is being written, if `condition` holds.
    #[inline]
    pub fn push_if(&mut self, condition: bool, item: T) {
        self.items.push_if(condition, item);
    }

    /// Appends to the list that is being written.
    #[inline]
    pub fn extend(&mut self, items: impl IntoIterator<Item = T>) {
        self.items.extend(items);
    }

    /// Makes what was pushed since the last call the list of `index`.
    #[inline]
    pub fn finish(&mut self, index: I) {
        let end = self.items.len() as u32;
        self.bounds[index] = (self.open, end);
        self.open = end;
    }

    /// Gives `index` the very list that `other` has.
    #[inline]
    pub fn share(&mut self, index: I, other: I) {
        self.bounds[index] = self.bounds[other];
    }

    /// How many items all the lists have.
    pub fn item_count(&self) -> usize {
        self.items.len()
    }
}

impl<I: Index, T> ops::Index<I> for Lists<I, T> {
    type Output = [T];

    #[inline]
    fn index(&self, index: I) -> &[T] {
        let (start, end) = self.bounds[index];
        checked(self.items.get(start as usize..end as usize))
    }
}

impl<I: Index, T> ops::IndexMut<I> for Lists<I, T> {
    #[inline]
    fn index_mut(&mut self, index: I) -> &mut [T] {
        let (start, end) = self.bounds[index];
        checked(self.items.get_mut(start as usize..end as usize))
    }
}
