//! Gives each spilled value a slot.
//!
//! A linear scan packs the [`SpillSets`], by the span of the scan order that each covers, into as
//! few slots as it can.

use alloc::collections::BinaryHeap;
use core::cmp::Reverse;

use super::spill_sets::{SpillSet, SpillSets};
use crate::collections::{Buffer, Index, Table};
use crate::ir::{Slot, Value};

#[derive(Default)]
pub(super) struct Slots {
    of_sets: Table<SpillSet, Slot>,
    /// The slots in use, each with the position where its set ends.
    in_use: BinaryHeap<Reverse<(u32, Slot)>>,
    free: Buffer<Slot>,
}

impl Slots {
    /// Writes the slot of each spilled value into `slots`, and returns how many there are.
    pub fn assign(&mut self, sets: &SpillSets, slots: &mut Table<Value, Slot>) -> usize {
        self.of_sets.clear();
        self.in_use.clear();
        self.free.clear();
        let mut count = 0;
        for extent in sets.extents.iter() {
            if !extent.is_needed {
                self.of_sets.push(Slot::NONE);
                continue;
            }
            while let Some(&Reverse((end, slot))) = self.in_use.peek()
                && end < extent.start
            {
                self.in_use.pop();
                self.free.push(slot);
            }
            let slot = self.free.pop().unwrap_or(Slot::new(count));
            count = count.max(slot.index() + 1);
            self.in_use.push(Reverse((extent.end, slot)));
            self.of_sets.push(slot);
        }
        for &value in &sets.spilled {
            slots[value] = self.of_sets[sets.set_of(value)];
        }
        count
    }
}
