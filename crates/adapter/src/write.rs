//! Writes the classes' results back as an `Output`.

use strata_core::collections::Index;
use strata_core::ir::Location;
use strata_core::{Class, Solution};
use upstream::{Allocation, Edit, Function, Output, RegClass, SpillSlot};

use crate::blocks::Blocks;
use crate::error::Fault;
use crate::limits;
use crate::lower::Lowering;
use crate::machine::{Machine, preg};
use crate::route::Router;

/// The part of the frame that holds one class's slots.
#[derive(Clone, Copy, Default)]
struct Area {
    /// The name of its first slot.
    first: usize,
    size: usize,
}

/// Where each class's slots are. The classes follow one another, each aligned to its slot size.
#[derive(Default)]
pub(crate) struct Frame {
    areas: [Area; 3],
}

impl Frame {
    #[inline]
    pub fn allocation(&self, class: RegClass, location: Location) -> Allocation {
        match location {
            Location::Register(register) => Allocation::reg(preg(register, class)),
            Location::Slot(slot) => {
                let Area { first, size } = self.areas[class as usize];
                Allocation::stack(SpillSlot::new(first + slot.index() * size))
            }
        }
    }
}

#[derive(Default)]
pub(crate) struct Writer {
    pub frame: Frame,
    router: Router,
}

impl Writer {
    pub fn run<F: Function + ?Sized>(
        &mut self,
        function: &F,
        machine: &Machine,
        blocks: &Blocks,
        lowering: &Lowering,
        classes: &[Class; 3],
        output: &mut Output,
    ) -> Result<(), Fault> {
        output.stats = Default::default();
        output.num_spillslots = 0;
        output.edits.clear();
        output.inst_alloc_offsets.clear();
        output.inst_alloc_offsets.extend_from_slice(&blocks.first_operands);
        output.allocs.clear();
        output.allocs.resize(blocks.operand_count, Allocation::none());
        for &(place, register) in &lowering.non_allocatable {
            output.allocs[place as usize] = Allocation::reg(register);
        }

        for class in lowering.classes() {
            let solved = &classes[class as usize];
            let slots = self.router.run(solved, &machine.banks[class as usize]);
            if slots > 0 {
                self.reserve(function, class, slots, output)?;
            }
            self.write_operands(class, solved, output);
            self.merge_edits(class, output);
        }
        Ok(())
    }

    fn reserve<F: Function + ?Sized>(
        &mut self,
        function: &F,
        class: RegClass,
        slots: usize,
        output: &mut Output,
    ) -> Result<(), Fault> {
        let size = function.spillslot_size(class).max(1);
        let start = output.num_spillslots.checked_next_multiple_of(size);
        let end = start
            .and_then(|start| start.checked_add(slots.checked_mul(size)?))
            .filter(|&end| end <= limits::SPILL_SLOTS);
        let (start, end) = start
            .zip(end)
            .ok_or(Fault::TooLarge { what: "spill slots", limit: limits::SPILL_SLOTS })?;
        let first =
            if function.multi_spillslot_named_by_last_slot() { start + size - 1 } else { start };
        self.frame.areas[class as usize] = Area { first, size };
        output.num_spillslots = end;
        Ok(())
    }

    fn write_operands(&self, class: RegClass, solved: &Class, output: &mut Output) {
        let (code, Solution { coloring, edits, .. }) = (&solved.code, &solved.solution);
        for (operand, register) in code.all_operands().iter().zip(coloring.operands.iter()) {
            output.allocs[operand.place as usize] = match *register {
                Some(register) => Allocation::reg(preg(register, class)),
                None => self.frame.allocation(class, Location::Slot(edits.slots[operand.value])),
            };
        }
    }

    /// Merges the router's moves into the sorted edits of the classes before, from the back.
    fn merge_edits(&self, class: RegClass, output: &mut Output) {
        let edits = self.router.moves().iter().map(|&(point, from, to)| {
            let (from, to) = (self.frame.allocation(class, from), self.frame.allocation(class, to));
            (point, Edit::Move { from, to })
        });
        let (mut earlier, list) = (output.edits.len(), &mut output.edits);
        list.extend(edits.clone());
        if earlier == 0 {
            return;
        }
        let mut end = list.len();
        for edit in edits.rev() {
            while earlier > 0 && list[earlier - 1].0 > edit.0 {
                (earlier, end) = (earlier - 1, end - 1);
                list.swap(earlier, end);
            }
            end -= 1;
            list[end] = edit;
        }
    }
}
