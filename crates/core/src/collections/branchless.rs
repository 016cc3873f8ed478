//! Choices that compile to no branch.
//!
//! Each function is allocated once, so the processor cannot learn its shape, and a
//! mispredicted branch costs as much as a hundred instructions. Where a choice is a toss-up,
//! hot loops compute both sides and [`select`] one, and join conditions with `&` and `|`.

use alloc::vec::Vec;

pub use core::hint::select_unpredictable as select;

/// Appends `item` to `items` if `condition` holds.
#[inline]
pub fn push_if<T>(items: &mut Vec<T>, condition: bool, item: T) {
    let len = items.len();
    super::growth::push(items, item);
    items.truncate(len + usize::from(condition));
}

/// Folds `items` with a `combine` that may see an item twice. One item and two then take the same path.
#[inline(always)]
pub fn fold_few<T: Copy, A>(items: &[T], start: A, combine: impl Fn(A, T) -> A) -> A {
    let (Some(&first), Some(&last)) = (items.first(), items.last()) else { return start };
    let ends = combine(combine(start, first), last);
    if items.len() > 2 {
        items[1..items.len() - 1].iter().copied().fold(ends, combine)
    } else {
        ends
    }
}
