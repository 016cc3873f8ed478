//! Typed indices, ranges of them, and vectors addressed by them.

use core::marker::PhantomData;
use core::ops;

use super::Buffer;

/// A position in a [`Table`].
pub trait Index: Copy + Ord {
    /// The index at `position`.
    fn new(position: usize) -> Self;

    /// The position of this index.
    fn index(self) -> usize;

    /// The index after this one.
    #[inline]
    fn next(self) -> Self {
        Self::new(self.index() + 1)
    }
}

/// Declares an [`Index`] that prints with a prefix. It is a `u32` unless a type is given.
#[macro_export]
macro_rules! index {
    ($(#[$doc:meta])* $visibility:vis $name:ident, $prefix:literal) => {
        $crate::index!($(#[$doc])* $visibility $name: u32, $prefix);
    };
    ($(#[$doc:meta])* $visibility:vis $name:ident: $number:ty, $prefix:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $visibility struct $name($number);

        impl $name {
            /// Stands for no index, and is greater than every real one.
            #[allow(dead_code)]
            pub const NONE: Self = Self(<$number>::MAX);
        }

        impl $crate::collections::Index for $name {
            #[inline]
            fn new(position: usize) -> Self {
                debug_assert!(position < <$number>::MAX as usize);
                Self(position as $number)
            }

            #[inline]
            fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl core::fmt::Debug for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                write!(f, concat!($prefix, "{}"), self.0)
            }
        }
    };
}

/// The indices from `start` up to, but without, `end`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span<I> {
    /// The first index.
    pub start: I,
    /// The index after the last.
    pub end: I,
}

impl<I: Index> Span<I> {
    /// The span `start..end`.
    #[inline]
    pub fn new(start: I, end: I) -> Self {
        Self { start, end }
    }

    /// The indices in order.
    #[inline]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = I> + ExactSizeIterator + Clone {
        self.positions().map(I::new)
    }

    /// How many indices there are.
    #[inline]
    pub fn len(self) -> usize {
        self.end.index() - self.start.index()
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    /// Whether `index` is one of them.
    #[inline]
    pub fn contains(self, index: I) -> bool {
        (self.start <= index) & (index < self.end)
    }

    #[inline]
    fn positions(self) -> ops::Range<usize> {
        self.start.index()..self.end.index()
    }
}

/// The result of a lookup that must succeed. Indexing a slice would keep the index, the length and
/// the place at hand for its message, which adds 3% to the instructions of the whole allocator.
#[inline(always)]
pub(crate) fn checked<T>(found: Option<T>) -> T {
    #[cold]
    #[inline(never)]
    fn out_of_bounds() -> ! {
        panic!("an index is out of bounds")
    }
    found.unwrap_or_else(|| out_of_bounds())
}

/// A vector addressed by `I`.
#[derive(Clone, Debug, PartialEq)]
pub struct Table<I, T> {
    items: Buffer<T>,
    index: PhantomData<I>,
}

impl<I, T> Default for Table<I, T> {
    fn default() -> Self {
        Self { items: Buffer::default(), index: PhantomData }
    }
}

impl<I: Index, T> Table<I, T> {
    /// Removes every item.
    pub fn clear(&mut self) {
        self.items.clear();
    }

    /// Makes room for `count` more items.
    pub fn reserve(&mut self, count: usize) {
        self.items.reserve(count);
    }

    /// Removes the items from `end` on.
    #[inline]
    pub fn truncate(&mut self, end: I) {
        self.items.truncate(end.index());
    }

    /// Replaces the contents by `len` copies of `item`.
    #[inline]
    pub fn reset(&mut self, len: usize, item: T)
    where
        T: Copy,
    {
        self.items.reset(len, item);
    }

    /// Makes sure of `len` items, and leaves the old ones as they are.
    pub fn grow(&mut self, len: usize, item: T)
    where
        T: Copy,
    {
        self.items.resize(len.max(self.items.len()), item);
    }

    /// Replaces the contents by those of `other`.
    pub fn copy_from(&mut self, other: &Self)
    where
        T: Copy,
    {
        self.items.refill(other.items.iter().copied());
    }

    /// Appends `item` and returns its index.
    #[inline]
    pub fn push(&mut self, item: T) -> I {
        let index = self.end();
        self.items.push(item);
        index
    }

    /// Appends `item` if `condition` holds.
    #[inline]
    pub fn push_if(&mut self, condition: bool, item: T) {
        self.items.push_if(condition, item);
    }

    /// The item at `index`, if there is one.
    #[inline]
    pub fn get_mut(&mut self, index: I) -> Option<&mut T> {
        self.items.get_mut(index.index())
    }

    /// Replaces the contents by `items`.
    #[inline]
    pub fn refill(&mut self, items: impl IntoIterator<Item = T>) {
        self.items.refill(items);
    }

    /// The index that the next item will get.
    #[inline]
    pub fn end(&self) -> I {
        I::new(self.items.len())
    }

    /// Every index in order.
    #[inline]
    pub fn indices(&self) -> impl DoubleEndedIterator<Item = I> + ExactSizeIterator + use<I, T> {
        (0..self.items.len()).map(I::new)
    }
}

impl<I, T> ops::Deref for Table<I, T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.items
    }
}

impl<I: Index, T> ops::Index<I> for Table<I, T> {
    type Output = T;

    #[inline]
    fn index(&self, index: I) -> &T {
        checked(self.items.get(index.index()))
    }
}

impl<I: Index, T> ops::IndexMut<I> for Table<I, T> {
    #[inline]
    fn index_mut(&mut self, index: I) -> &mut T {
        checked(self.items.get_mut(index.index()))
    }
}

impl<I: Index, T> ops::Index<Span<I>> for Table<I, T> {
    type Output = [T];

    #[inline]
    fn index(&self, span: Span<I>) -> &[T] {
        checked(self.items.get(span.positions()))
    }
}

impl<I: Index, T> ops::IndexMut<Span<I>> for Table<I, T> {
    #[inline]
    fn index_mut(&mut self, span: Span<I>) -> &mut [T] {
        checked(self.items.get_mut(span.positions()))
    }
}
