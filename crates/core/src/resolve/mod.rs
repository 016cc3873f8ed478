//! Turns a colouring into a sequence of edits.
//!
//! [`spill_sets`] and [`slots`] give each spilled value a slot, and [`stores`] finds the cheapest
//! place for its stores. [`hoist`] empties the edge blocks that it can, and [`sequence`] orders each parallel
//! copy into moves, swaps and cycles.

mod edits;
mod hoist;
mod sequence;
mod slots;
mod spill_sets;
mod stores;

use crate::collections::{Buffer, LinkedLists, Table};
use crate::color::{Coloring, MemoryPhi, Move, Spill};
use crate::cost::{self, Total};
use crate::effort::Techniques;
use crate::ir::{Location, Phase, Point, Slot, Value};
use crate::liveness::Analysed;
pub use edits::{Action, Edit, Edits};
use hoist::Hoister;
use sequence::Sequencer;
use slots::Slots;
use spill_sets::SpillSets;
use stores::Stores;

/// The last phase and its buffers.
#[derive(Default)]
pub(crate) struct Resolver {
    spill_sets: SpillSets,
    slots: Slots,
    stores: Stores,
    hoister: Hoister,
    sequencer: Sequencer,
    spills: LinkedLists<Value, Spill>,
    moves: Buffer<Move<Slot>>,
}

impl Resolver {
    pub fn run(
        &mut self,
        input: Analysed<'_>,
        coloring: &Coloring,
        techniques: &Techniques,
        edits: &mut Edits,
    ) {
        self.spill_sets.build(input, coloring, techniques.slot_coalescing);
        edits.slots.reset(input.code.value_count(), Slot::NONE);
        edits.slot_count = self.slots.assign(&self.spill_sets, &mut edits.slots);
        let slots = &edits.slots;
        let place = |location: Location<Value>| match location {
            Location::Register(register) => Location::Register(register),
            Location::Slot(value) => Location::Slot(slots[value]),
        };
        self.moves.clear();
        self.moves.reserve(coloring.moves.len() + coloring.memory_phis.len());
        self.moves.extend(coloring.moves.iter().map(|&Move { block, point, from, to, spare }| {
            Move { block, point, from: place(from), to: place(to), spare }
        }));
        self.spills.reset(input.code.value_count());
        self.spills.reserve(coloring.spills.len());
        coloring.spills.iter().for_each(|&spill| self.spills.push(spill.value, spill));
        for phi in &coloring.memory_phis {
            self.pass_in_memory(input, phi, slots);
        }
        if !self.spill_sets.spilled.is_empty() {
            self.stores.reset(input, techniques);
        }
        for &value in &self.spill_sets.spilled {
            let spills = self.spills.iter(value);
            self.stores.place(input, coloring, value, slots[value], spills, &mut self.moves);
        }
        edits.overwritten.clear();
        if techniques.hoisting {
            self.hoister.run(input, coloring, &mut self.moves, &mut edits.overwritten);
        }
        self.sequencer.run(&self.moves, input.code.file.allocatable, edits);
    }

    /// What the last run's edits and the callee-saves of its `coloring` cost.
    pub fn cost(&self, Analysed { cfg, code, .. }: Analysed<'_>, coloring: &Coloring) -> Total {
        let saves = (coloring.written & code.file.callee_saved).len() as f32 * cost::CALLEE_SAVE;
        let mut total = Total { expected: saves, hedged: saves };
        for &Move { block, from, to, .. } in &self.moves {
            total.expected += cost::copy(from, to) * cost::edit_weight(&cfg[block]);
            total.hedged += cost::copy(from, to) * cost::hedged_edit(&cfg[block]);
        }
        total
    }

    /// An argument that shares its parameter's slot only needs to be clean; others are copied.
    fn pass_in_memory(&mut self, input: Analysed<'_>, phi: &MemoryPhi, slots: &Table<Value, Slot>) {
        let &MemoryPhi { block, argument, parameter, register, dirty, spare } = phi;
        let jump = input.cfg[block].terminator();
        if slots[argument] != slots[parameter] {
            let from = register.map_or(Location::Slot(slots[argument]), Location::Register);
            let (point, to) = (Point::new(jump, Phase::Copy), Location::Slot(slots[parameter]));
            self.moves.push(Move { block, point, from, to, spare });
        } else if let Some(register) = register.filter(|_| dirty) {
            let point = Point::new(jump, Phase::Store);
            self.spills.push(argument, Spill { value: argument, block, point, register });
        }
    }
}
