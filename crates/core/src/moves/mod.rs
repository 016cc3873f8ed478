//! Turns a colouring into a sequence of edits.
//!
//! [`inherit`] finds the parameters that need no store of their own. [`slots`] gives each
//! spilled value a slot, [`stores`] finds the cheapest place for its stores, and
//! [`sequence`] orders each parallel copy into moves, swaps and cycles.

mod inherit;
mod sequence;
mod slots;
mod stores;

use alloc::vec::Vec;
use core::fmt;

use crate::Techniques;
use crate::collections::{Index, Table, index};
use crate::color::{Coloring, Spill, Transfer};
use crate::model::{Instruction, Register, RegisterSet, Value};
use crate::spill::Analysed;
use inherit::Inheritance;
use sequence::Sequencer;
use slots::Slots;
use stores::Stores;

index!(
    /// A place in the frame that holds one value of the class.
    pub Slot, "slot"
);

/// A register or a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Location<S = Slot> {
    /// A register.
    Register(Register),
    /// A slot.
    Slot(S),
}

/// When an edit runs, beside its instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// First: stores.
    Save,
    /// Then the parallel copy that prepares the instruction.
    Shuffle,
    /// After the instruction: stores of its results.
    After,
}

/// An instruction and a phase, ordered by when they come.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point(u32);

impl Point {
    /// The point in `phase` of `instruction`.
    #[inline]
    pub fn new(instruction: Instruction, phase: Phase) -> Self {
        Self(instruction.index() as u32 * 4 + phase as u32)
    }

    /// The instruction.
    #[inline]
    pub fn instruction(self) -> Instruction {
        Instruction::new(self.0 as usize / 4)
    }

    /// The phase.
    #[inline]
    pub fn phase(self) -> Phase {
        match self.0 % 4 {
            0 => Phase::Save,
            1 => Phase::Shuffle,
            _ => Phase::After,
        }
    }
}

impl fmt::Debug for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}.{:?}", self.instruction(), self.phase())
    }
}

/// What an edit does.
#[derive(Clone, Copy, Debug)]
pub enum Action {
    /// A move, a load, a store, or a copy between slots.
    Move {
        /// The source.
        from: Location,
        /// The destination.
        to: Location,
    },
    /// Exchanges two locations.
    Swap(Location, Location),
    /// Each location in this range of [`Edits::cycles`] takes what the next one holds,
    /// and the last what the first held.
    Cycle(u32, u32),
}

/// One edit.
#[derive(Clone, Copy, Debug)]
pub struct Edit {
    /// When it runs.
    pub point: Point,
    /// What it does.
    pub action: Action,
    /// The registers that it may overwrite on the way.
    pub spare: RegisterSet,
}

/// The edits and slots of one class.
#[derive(Debug, Default)]
pub struct Edits {
    /// The edits in the order in which they run.
    pub list: Vec<Edit>,
    /// The locations of the [`Action::Cycle`]s.
    pub cycles: Vec<Location>,
    /// Each value's slot, or [`Slot::NONE`].
    pub slots: Table<Value, Slot>,
    /// How many slots there are.
    pub slot_count: usize,
}

/// The last phase and its buffers.
#[derive(Default)]
pub(crate) struct Mover {
    inheritance: Inheritance,
    slots: Slots,
    stores: Stores,
    sequencer: Sequencer,
    spills: Vec<Spill>,
    /// The stores and handovers, which colouring left open.
    transfers: Vec<Transfer<Slot>>,
}

impl Mover {
    pub fn run(
        &mut self,
        input: Analysed<'_>,
        coloring: &Coloring,
        techniques: &Techniques,
        edits: &mut Edits,
    ) {
        self.inheritance.choose(input, coloring, techniques);
        edits.slot_count =
            self.slots.assign(input, coloring, &self.inheritance, techniques, &mut edits.slots);
        let slots = &edits.slots;
        self.transfers.clear();
        self.spills.clone_from(&coloring.spills);
        self.hand_over(input, coloring, slots);
        self.spills.retain(|spill| !self.inheritance.is_heir(spill.value));
        self.stores.place(
            input,
            coloring,
            techniques,
            slots,
            &mut self.spills,
            &mut self.transfers,
        );
        self.sequencer.run(
            &coloring.transfers,
            &self.transfers,
            input.code.file.allocatable,
            edits,
        );
    }

    /// An argument that shares its parameter's slot only needs to be saved; others are copied.
    fn hand_over(&mut self, input: Analysed<'_>, coloring: &Coloring, slots: &Table<Value, Slot>) {
        for handover in coloring.handovers.iter().chain(self.inheritance.handovers()) {
            let (block, value) = (handover.block, handover.argument);
            let instruction = input.flow[block].terminator();
            if slots[value] != slots[handover.parameter] {
                self.transfers.push(Transfer {
                    point: Point::new(instruction, Phase::Shuffle),
                    from: handover
                        .register
                        .map_or(Location::Slot(slots[value]), Location::Register),
                    to: Location::Slot(slots[handover.parameter]),
                    spare: handover.spare,
                });
            } else if let Some(register) = handover.register.filter(|_| handover.unsaved) {
                self.spills.push(Spill { value, block, instruction, register });
            }
        }
    }
}
