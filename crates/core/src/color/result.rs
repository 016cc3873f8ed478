//! What colouring hands on. Slots are still named by their values.

use super::snapshots::{Snapshot, Snapshots};
use crate::cfg::Cfg;
use crate::collections::{Buffer, Table};
use crate::ir::{
    Block, Instruction, Location, OperandIndex, Point, Register, RegisterSet, Step, Value,
};
use crate::liveness::Analysed;

/// The operands of an instruction cannot all be placed at once.
#[derive(Clone, Copy, Debug)]
pub struct Unsatisfiable {
    /// The instruction.
    pub instruction: Instruction,
}

/// Where a value is when it has just been defined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Defined {
    /// Nowhere that matters: nothing uses it.
    Dead,
    /// In this register.
    Register(Register),
    /// Written to a register, and stored right after the step.
    Stored,
    /// Written to its slot, by the step or by the edges.
    Slot,
}

/// A move, a load or a store.
#[derive(Clone, Copy, Debug)]
pub struct Move<Slot> {
    /// Where.
    pub block: Block,
    /// When.
    pub point: Point,
    /// The source, as it is before the point.
    pub from: Location<Slot>,
    /// The destination.
    pub to: Location<Slot>,
    /// The registers that hold nothing of use after the point.
    pub spare: RegisterSet,
}

/// A place from which a dirty value must be in its slot. Any store that
/// dominates the place will do.
#[derive(Clone, Copy, Debug)]
pub struct Spill {
    /// The value.
    pub value: Value,
    /// The block.
    pub block: Block,
    /// When the slot must hold it.
    pub point: Point,
    /// Where the value is at that time.
    pub register: Register,
}

/// An argument for a parameter that enters its join in a slot.
#[derive(Clone, Copy, Debug)]
pub struct MemoryPhi {
    /// The block that jumps.
    pub block: Block,
    /// What it passes.
    pub argument: Value,
    /// The parameter.
    pub parameter: Value,
    /// The argument's register, if it has one.
    pub register: Option<Register>,
    /// Whether the argument's own slot may not hold it.
    pub dirty: bool,
    /// The registers that hold nothing of use after the edge.
    pub spare: RegisterSet,
}

/// The registers of one class.
#[derive(Debug, Default)]
pub struct Coloring {
    /// Each operand's register, or none if it is in its value's slot.
    pub operands: Table<OperandIndex, Option<Register>>,
    /// Each value's first location. It is [`Defined::Slot`] unless the scan gives it a register.
    pub definitions: Table<Value, Defined>,
    /// The moves and loads, and the stores whose place is settled.
    pub moves: Buffer<Move<Value>>,
    /// The stores that are still to be placed.
    pub spills: Buffer<Spill>,
    /// The edge copies into slots.
    pub memory_phis: Buffer<MemoryPhi>,
    /// What is in registers as each join begins.
    pub entries: Snapshots<Block>,
    /// What is in registers at the end of each block, before any edge copies. A block
    /// with no step may keep values that died on the way into it.
    pub exits: Snapshots<Block>,
    /// What is in registers after each step, if that was asked for.
    pub after_steps: Snapshots<Step>,
    /// Every register that is written.
    pub written: RegisterSet,
}

impl Coloring {
    pub(super) fn reset(&mut self, Analysed { cfg, code, .. }: Analysed<'_>, keep_history: bool) {
        self.operands.reset(code.operand_count(), None);
        self.definitions.reset(code.value_count(), Defined::Slot);
        self.moves.clear();
        self.spills.clear();
        self.memory_phis.clear();
        self.entries.reset(cfg.block_count());
        self.exits.reset(cfg.block_count());
        self.after_steps.reset(if keep_history { code.step_count() } else { 0 });
    }

    /// What is in registers as `block` begins. It may include dead values.
    pub fn at_entry(&self, cfg: &Cfg, block: Block) -> Snapshot<'_> {
        if cfg[block].is_join {
            self.entries.get(block)
        } else {
            self.exits.get(cfg[block].dominator)
        }
    }
}
