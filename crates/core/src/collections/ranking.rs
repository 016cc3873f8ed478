//! Sorts by cost in linear time, with a counting sort. Costs within an eighth of each other may
//! count as equal, and then keep their order.

use super::Buffer;

/// How many bits of a cost's mantissa count.
const PRECISION: u32 = 3;
/// The costs that are told apart reach 32 doublings down from this: ten nested loops, and more.
const HIGHEST: f32 = (1 << 24) as f32;

/// The place of `cost`, which is not negative, among costs: 0 for the highest.
#[inline]
pub(crate) fn rank(cost: f32) -> u8 {
    let below = HIGHEST.to_bits().saturating_sub(cost.to_bits());
    (below >> (f32::MANTISSA_DIGITS - 1 - PRECISION)).min(u8::MAX.into()) as u8
}

/// Replaces `sorted` by the `items` in order of the ranks of their costs.
#[inline]
pub(crate) fn sort_by_cost<T: Copy + Default>(
    items: impl ExactSizeIterator<Item = (f32, T)> + Clone,
    sorted: &mut Buffer<T>,
) {
    let (mut starts, mut first, mut last) = ([0u32; 256], u8::MAX, 0);
    for rank in items.clone().map(|(cost, _)| rank(cost)) {
        starts[usize::from(rank)] += 1;
        (first, last) = (first.min(rank), last.max(rank));
    }
    let mut total = 0;
    for start in &mut starts[usize::from(first.min(last))..=usize::from(last)] {
        total += core::mem::replace(start, total);
    }
    sorted.resize(items.len(), T::default());
    for (cost, item) in items {
        let start = &mut starts[usize::from(rank(cost))];
        sorted[*start as usize] = item;
        *start += 1;
    }
}
