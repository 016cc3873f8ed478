//! The registers and spill slots that an output mentions, densely numbered.
//!
//! A slot is a location once for each class that uses it, since the class decides
//! how many units it covers. Writing a location destroys those that overlap it.

use alloc::vec::Vec;
use core::ops::Range;

use upstream::{Allocation, PReg, PRegSet, RegClass};

use crate::index::index_type;

index_type! {
    /// Registers are numbered by [`PReg::index`], and slots follow.
    Location
}

impl Location {
    pub fn of_register(register: PReg) -> Location {
        Location::new(register.index())
    }

    fn of_slot(slot: usize) -> Location {
        Location::new(PReg::NUM_INDEX + slot)
    }
}

/// No slot has this location, which is a register's.
const UNUSED: Location = Location::new(0);

struct Slot {
    units: Range<usize>,
    overlaps: Vec<Location>,
}

#[derive(Default)]
pub(crate) struct Locations {
    /// The registers that are mentioned. What happens to the others does not matter.
    pub registers: PRegSet,
    /// Registers that every instruction may destroy.
    pub scratch: PRegSet,
    /// The location of each slot index, by class.
    by_index: Vec<[Location; 3]>,
    slots: Vec<Slot>,
}

impl Locations {
    pub fn len(&self) -> usize {
        PReg::NUM_INDEX + self.slots.len()
    }

    pub fn add_slot(&mut self, index: usize, class: RegClass, units: Range<usize>) {
        if self.by_index.len() <= index {
            self.by_index.resize(index + 1, [UNUSED; 3]);
        }
        if self.by_index[index][class as usize] == UNUSED {
            self.by_index[index][class as usize] = Location::of_slot(self.slots.len());
            self.slots.push(Slot { units, overlaps: Vec::new() });
        }
    }

    /// Call once, when every slot has been added.
    pub fn find_overlaps(&mut self) {
        let mut order: Vec<usize> = (0..self.slots.len()).collect();
        order.sort_by_key(|&slot| self.slots[slot].units.start);
        for (rank, &low) in order.iter().enumerate() {
            for &high in &order[rank + 1..] {
                if self.slots[high].units.start >= self.slots[low].units.end {
                    break;
                }
                self.slots[low].overlaps.push(Location::of_slot(high));
                self.slots[high].overlaps.push(Location::of_slot(low));
            }
        }
    }

    /// The location of `allocation` for a value of `class`, if it is ever used so.
    pub fn find(&self, allocation: Allocation, class: RegClass) -> Option<Location> {
        if let Some(register) = allocation.as_reg() {
            return self.registers.contains(register).then(|| Location::of_register(register));
        }
        let location = self.by_index.get(allocation.as_stack()?.index())?[class as usize];
        (location != UNUSED).then_some(location)
    }

    /// The location of an operand, or of an end of a move.
    pub fn of(&self, allocation: Allocation, class: RegClass) -> Location {
        let location = self.find(allocation, class);
        location.expect("the rules have seen every operand and edit")
    }

    /// The other locations that share memory with this one.
    pub fn overlapping(&self, location: Location) -> &[Location] {
        match location.index().checked_sub(PReg::NUM_INDEX) {
            Some(slot) => &self.slots[slot].overlaps,
            None => &[],
        }
    }
}
