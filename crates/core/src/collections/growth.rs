//! How vectors grow.

use alloc::vec::Vec;

/// From this many items on, a vector grows by a quarter. Doubling would leave a third of a large
/// function's memory unused.
const LARGE: usize = 4096;

/// Appends `item` to `items`.
#[inline(always)]
pub fn push<T>(items: &mut Vec<T>, item: T) {
    if items.len() == items.capacity() {
        return grow_and_push(items, item);
    }
    items.push(item);
}

#[cold]
#[inline(never)]
fn grow_and_push<T>(items: &mut Vec<T>, item: T) {
    if items.len() >= LARGE {
        items.reserve_exact(items.len() / 4);
    }
    items.push(item);
}
