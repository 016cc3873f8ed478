//! What resolution hands on.

use crate::collections::{Buffer, Table};
use crate::ir::{Block, Location, Point, RegisterSet, Slot, Value};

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
    pub list: Buffer<Edit>,
    /// The locations of the [`Action::Cycle`]s.
    pub cycles: Buffer<Location>,
    /// Each value's slot, or [`Slot::NONE`].
    pub slots: Table<Value, Slot>,
    /// How many slots there are.
    pub slot_count: usize,
    /// Each block that ends with hoisted edits, in order, and the registers that those write.
    pub overwritten: Buffer<(Block, RegisterSet)>,
}
