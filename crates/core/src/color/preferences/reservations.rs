//! Which registers are reserved where.
//!
//! Each register has a bit for each position. The words of a run of positions lie side by side, so
//! that a few vector instructions test all the registers over a whole segment.

use super::segments::Position;
use crate::collections::{Buffer, Index, LINE, Span, lanes_where};
use crate::ir::{Register, RegisterSet};

/// How many positions one word covers: more than nine segments in ten fit in two.
const RUN: usize = u32::BITS as usize;

/// Some positions, as the runs where they begin and end, each with the bits that they cover there.
#[derive(Clone, Copy)]
pub(super) struct Runs([(u32, u32); 2]);

impl Runs {
    #[inline]
    pub fn of(extent: Span<Position>) -> Self {
        let (start, end) = (extent.start.index(), extent.end.index());
        let (first, last) = ((start / RUN) as u32, (end / RUN) as u32);
        let (head, tail) = (u32::MAX << (start % RUN), !(u32::MAX << (end % RUN)));
        let apart = u32::from(first != last).wrapping_neg();
        Self([(first, head & (tail | apart)), (last, tail & apart)])
    }

    /// One run and two take the same path.
    #[inline(always)]
    fn for_each(self, mut visit: impl FnMut(usize, u32)) {
        let [(first, head), (last, tail)] = self.0;
        visit(first as usize, head);
        visit(last as usize, tail);
        (first + 1..last).for_each(|run| visit(run as usize, u32::MAX));
    }
}

#[derive(Default)]
pub(super) struct Reservations {
    /// For each [`LINE`] of registers, their words for each run.
    groups: [Buffer<[u32; LINE]>; Register::COUNT / LINE],
}

impl Reservations {
    /// Frees the `registers` everywhere before `end`.
    pub fn reset(&mut self, registers: RegisterSet, end: Position) {
        for lines in &mut self.groups[..registers.end().div_ceil(LINE)] {
            lines.reset(end.index() / RUN + 1, [0; LINE]);
        }
    }

    /// Those of `registers` that are free throughout all the `extents`.
    #[inline(always)]
    pub fn free(
        &self,
        registers: RegisterSet,
        extents: impl Iterator<Item = Runs> + Clone,
    ) -> RegisterSet {
        let mut free = 0;
        for (group, lines) in self.groups[..registers.end().div_ceil(LINE)].iter().enumerate() {
            let mut taken = [0; LINE];
            for extent in extents.clone() {
                extent.for_each(|run, mask| {
                    taken = core::array::from_fn(|lane| taken[lane] | lines[run][lane] & mask);
                });
            }
            free |= lanes_where(|lane| taken[lane] == 0) << (group * LINE);
        }
        registers & RegisterSet::from_bits(free)
    }

    #[inline(always)]
    pub fn reserve(&mut self, register: Register, extents: impl Iterator<Item = Runs>) {
        let (lines, lane) =
            (&mut self.groups[register.number() / LINE][..], register.number() % LINE);
        for extent in extents {
            extent.for_each(|run, mask| lines[run][lane] |= mask);
        }
    }
}
