//! A vector that is filled again for each function.
//!
//! An allocator has some two hundred, and may last for only one module or one function. So a small
//! buffer grows in leaps, which saves time, and a large one by a quarter, which saves memory.

use alloc::vec::Vec;
use core::{mem, ops, slice};

use super::select;

/// The bytes that a buffer begins with: enough for most functions.
const FIRST: usize = 1 << 10;
/// The bytes up to which it leaps. Beyond, even doubling would leave a third of the memory unused.
const LARGE: usize = 1 << 14;
/// What a leap multiplies it by.
const LEAP: usize = 4;

/// A [`Vec`] with its own way to grow.
#[derive(Clone, Debug, PartialEq)]
pub struct Buffer<T>(Vec<T>);

impl<T> Buffer<T> {
    /// Makes room for `more` items.
    #[inline(always)]
    pub fn reserve(&mut self, more: usize) {
        if self.0.capacity() - self.0.len() < more {
            // By value: a reference that escapes would make the caller reload its tables after each write.
            self.0 = grown(mem::take(&mut self.0), more);
            assert!(self.0.capacity() - self.0.len() >= more);
        }
    }

    /// Appends `item`.
    #[inline(always)]
    pub fn push(&mut self, item: T) {
        self.reserve(1);
        self.0.push(item);
    }

    /// Appends `item` if `condition` holds, with no branch.
    #[inline]
    pub fn push_if(&mut self, condition: bool, item: T) {
        self.push(item);
        self.0.truncate(select(condition, self.0.len(), self.0.len() - 1));
    }

    /// Appends `items`.
    #[inline]
    pub fn extend(&mut self, items: impl IntoIterator<Item = T>) {
        let items = items.into_iter();
        self.reserve(items.size_hint().0);
        self.0.extend(items);
    }

    /// Replaces the contents by `items`.
    #[inline]
    pub fn refill(&mut self, items: impl IntoIterator<Item = T>) {
        self.0.clear();
        self.extend(items);
    }
}

impl<T: Copy> Buffer<T> {
    /// Cuts it to `len` items, or fills it up with `item`.
    #[inline]
    pub fn resize(&mut self, len: usize, item: T) {
        self.reserve(len.saturating_sub(self.0.len()));
        self.0.resize(len, item);
    }

    /// Replaces the contents by `len` copies of `item`.
    #[inline]
    pub fn reset(&mut self, len: usize, item: T) {
        self.0.clear();
        self.resize(len, item);
    }

    /// Keeps the items that pass `test`, with no branch.
    #[inline]
    pub fn retain(&mut self, mut test: impl FnMut(&T) -> bool) {
        let (items, mut kept) = (&mut self.0[..], 0);
        for index in 0..items.len() {
            items[kept] = items[index];
            kept += usize::from(test(&items[kept]));
        }
        self.0.truncate(kept);
    }
}

#[cold]
#[inline(never)]
fn grown<T>(mut items: Vec<T>, more: usize) -> Vec<T> {
    let bytes = items.capacity() * size_of::<T>();
    let bytes = bytes.saturating_mul(LEAP).clamp(FIRST, LARGE).max(bytes + bytes / 4);
    if items.is_empty() {
        // Reallocating would copy the whole capacity.
        items = Vec::new();
    }
    items.reserve_exact((bytes / size_of::<T>() - items.len()).max(more));
    items
}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> ops::Deref for Buffer<T> {
    type Target = Vec<T>;

    #[inline]
    fn deref(&self) -> &Vec<T> {
        &self.0
    }
}

impl<T> ops::DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.0
    }
}

impl<'a, T> IntoIterator for &'a Buffer<T> {
    type Item = &'a T;
    type IntoIter = slice::Iter<'a, T>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}
