//! What an allocation costs.

use std::ops::AddAssign;
use std::time::Duration;

use regalloc2::{Allocation, Edit, MachineEnv, Output};

/// Static counts for one function, or their sums over many. A capture has no
/// machine code, so it has no callee-saves or code size, and its frame is its
/// spill slots at eight bytes a unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stats {
    /// Time in Cranelift's register allocation pass.
    pub time: Duration,
    /// Moves inserted between registers.
    pub moves: u64,
    /// Loads inserted from spill slots.
    pub loads: u64,
    /// Stores inserted to spill slots.
    pub stores: u64,
    /// Registers that the prologue saves, the frame pointer aside.
    pub callee_saves: u64,
    /// Bytes of stack below the frame pointer.
    pub frame_size: u64,
    /// Bytes of machine code, constants included.
    pub code_size: u64,
}

impl Stats {
    /// The moves, loads and stores of `output`; the other counts are zero.
    pub fn of_edits(output: &Output, env: &MachineEnv) -> Self {
        let in_memory = |place: &Allocation| {
            (place.as_reg()).is_none_or(|register| env.fixed_stack_slots.contains(&register))
        };
        let mut stats = Self::default();
        for (_, Edit::Move { from, to }) in &output.edits {
            match (in_memory(from), in_memory(to)) {
                (true, _) => stats.loads += 1,
                (false, true) => stats.stores += 1,
                (false, false) => stats.moves += 1,
            }
        }
        stats
    }

    /// The instructions that the allocator added: a callee-save is a store and a load.
    pub fn overhead(&self) -> u64 {
        self.moves + self.loads + self.stores + 2 * self.callee_saves
    }
}

impl AddAssign for Stats {
    fn add_assign(&mut self, other: Self) {
        self.time += other.time;
        self.moves += other.moves;
        self.loads += other.loads;
        self.stores += other.stores;
        self.callee_saves += other.callee_saves;
        self.frame_size += other.frame_size;
        self.code_size += other.code_size;
    }
}
