//! Writes the classes' results back as an `Output`.

use alloc::vec::Vec;

use strata_core::collections::Index;
use strata_core::model::Step;
use strata_core::moves::Location;
use strata_core::{Class, Solution};
use upstream::{Allocation, Edit, Function, Output, ProgPoint, RegClass, SpillSlot};

use crate::error::Fault;
use crate::lower::Lowering;
use crate::machine::{Machine, preg};
use crate::route::Router;
use crate::{limits, shape};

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
    earlier_edits: Vec<(ProgPoint, Edit)>,
}

impl Writer {
    pub fn run<F: Function + ?Sized>(
        &mut self,
        function: &F,
        machine: &Machine,
        lowering: &Lowering,
        classes: &[Class; 3],
        output: &mut Output,
    ) -> Result<(), Fault> {
        output.stats = Default::default();
        output.num_spillslots = 0;
        output.edits.clear();
        output.inst_alloc_offsets.clear();
        let mut total = 0;
        output.inst_alloc_offsets.extend(lowering.operand_counts.iter().map(|&count| {
            total += u32::from(count);
            total - u32::from(count)
        }));
        output.allocs.clear();
        output.allocs.resize(total as usize, Allocation::none());
        for &(instruction, position) in &lowering.bystanders {
            let operand = function.inst_operands(shape::inst(instruction))[usize::from(position)];
            let index =
                output.inst_alloc_offsets[instruction.index()] as usize + usize::from(position);
            output.allocs[index] =
                operand.as_fixed_nonallocatable().map_or(Allocation::none(), Allocation::reg);
        }

        for class in lowering.classes() {
            let allocator = &classes[class as usize];
            let slots = self.router.run(allocator, &machine.banks[class as usize]);
            if slots > 0 {
                self.reserve(function, class, slots, output)?;
            }
            self.write_operands(class, allocator, lowering, output);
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

    fn write_operands(
        &self,
        class: RegClass,
        allocator: &Class,
        lowering: &Lowering,
        output: &mut Output,
    ) {
        let (code, Solution { coloring, edits, .. }) = (&allocator.code, &allocator.solution);
        let mut positions = lowering.positions[class as usize].iter().copied().map(usize::from);
        for step in (0..code.step_count()).map(Step::new) {
            let (instruction, operands) = (code.step(step).instruction, code.operands(step));
            let first = output.inst_alloc_offsets[instruction.index()] as usize;
            let allocs = &mut output.allocs[first..][..lowering.operand_counts[instruction].into()];
            let found = operands.iter().zip(&coloring.operands[code.operand_span(step)]).map(
                |(operand, register)| match *register {
                    Some(register) => self.frame.allocation(class, Location::Register(register)),
                    None => {
                        self.frame.allocation(class, Location::Slot(edits.slots[operand.value]))
                    }
                },
            );
            if allocs.len() == operands.len() {
                allocs.iter_mut().zip(found).for_each(|(entry, allocation)| *entry = allocation);
            } else {
                found
                    .zip(&mut positions)
                    .for_each(|(allocation, position)| allocs[position] = allocation);
            }
        }
    }

    /// Merges the router's moves into the sorted edits of the classes before.
    fn merge_edits(&mut self, class: RegClass, output: &mut Output) {
        self.earlier_edits.clear();
        self.earlier_edits.append(&mut output.edits);
        let mut earlier = self.earlier_edits.drain(..).peekable();
        for &(point, from, to) in self.router.moves() {
            output
                .edits
                .extend(core::iter::from_fn(|| earlier.next_if(|&(other, _)| other <= point)));
            let (from, to) = (self.frame.allocation(class, from), self.frame.allocation(class, to));
            output.edits.push((point, Edit::Move { from, to }));
        }
        output.edits.extend(earlier);
    }
}
