//! Choices that compile to no branch.
//!
//! Each function is allocated once, so the processor cannot learn its shape, and a
//! mispredicted branch costs as much as a hundred instructions. Where a choice is a toss-up,
//! hot loops compute both sides and [`select`] one, and join conditions with `&` and `|`.

pub use core::hint::select_unpredictable as select;

/// How many 32-bit items are tested at once: a cache line.
pub const LINE: usize = 16;

/// One bit for each item of a [`LINE`] that passes `test`.
#[inline(always)]
pub fn lanes_where(test: impl Fn(usize) -> bool) -> u64 {
    static BITS: [u32; LINE] =
        [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768];
    // If the compiler can see the bits, it does a quarter of the lanes one by one.
    let bits = core::hint::black_box(&BITS);
    (0..LINE).fold(0, |all, lane| all | bits[lane] & u32::from(test(lane)).wrapping_neg()).into()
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
