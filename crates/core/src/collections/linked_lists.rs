//! One list per index, for items that come in any order. It groups them in linear time.

use super::{Index, Table, index};

index!(Link, "link");

/// A list of `T` for each `I`, latest first.
pub(crate) struct LinkedLists<I, T> {
    heads: Table<I, Link>,
    /// Each item, with the one before it in its list.
    items: Table<Link, (T, Link)>,
}

impl<I, T> Default for LinkedLists<I, T> {
    fn default() -> Self {
        Self { heads: Table::default(), items: Table::default() }
    }
}

impl<I: Index, T: Copy> LinkedLists<I, T> {
    /// Replaces the contents by `len` empty lists.
    pub fn reset(&mut self, len: usize) {
        self.heads.reset(len, Link::NONE);
        self.items.clear();
    }

    /// Makes room for `count` more items.
    pub fn reserve(&mut self, count: usize) {
        self.items.reserve(count);
    }

    #[inline]
    pub fn push(&mut self, index: I, item: T) {
        self.heads[index] = self.items.push((item, self.heads[index]));
    }

    #[inline]
    pub fn is_empty(&self, index: I) -> bool {
        self.heads[index] == Link::NONE
    }

    #[inline]
    pub fn iter(&self, index: I) -> impl Iterator<Item = T> {
        let mut link = self.heads[index];
        core::iter::from_fn(move || {
            let item;
            (item, link) = *self.items.get(link.index())?;
            Some(item)
        })
    }
}
