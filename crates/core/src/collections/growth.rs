//! How vectors grow.

use alloc::vec::Vec;

/// From this many items on, a vector grows by a quarter. Doubling would leave a third of a large
/// function's memory unused.
const LARGE: usize = 1024;

/// Appends `item` to `items`.
#[inline(always)]
pub fn push<T>(items: &mut Vec<T>, item: T) {
    if items.len() == items.capacity() {
        // By value: a reference that escapes would make the caller reload its tables after each write.
        let full = core::mem::take(items);
        *items = grown(full);
        assert!(items.len() < items.capacity());
    }
    items.push(item);
}

#[cold]
#[inline(never)]
fn grown<T>(mut items: Vec<T>) -> Vec<T> {
    items.reserve_exact(if items.len() >= LARGE { items.len() / 4 } else { items.len().max(4) });
    items
}
