//! The kinds of edit, and how often the edits of a function are expected to run.

use std::ops::AddAssign;

use strata_adapter::Error;
use upstream::{Allocation, Block, Edit, Function, MachineEnv, Output};

use crate::report::{self, BlockFacts};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum EditKind {
    Move,
    Load,
    Store,
}

impl EditKind {
    pub fn of(&Edit::Move { from, to }: &Edit, env: &MachineEnv) -> EditKind {
        match (is_memory(from, env), is_memory(to, env)) {
            (true, _) => EditKind::Load,
            (_, true) => EditKind::Store,
            _ => EditKind::Move,
        }
    }
}

pub(crate) fn is_memory(location: Allocation, env: &MachineEnv) -> bool {
    (location.as_reg()).is_none_or(|register| env.fixed_stack_slots.contains(&register))
}

/// How many edits of each kind are expected to run for each call of a function.
#[derive(Clone, Copy, Debug, Default)]
pub struct WeightedEdits {
    /// Between registers.
    pub moves: f64,
    /// From spill slots.
    pub loads: f64,
    /// To spill slots.
    pub stores: f64,
}

impl WeightedEdits {
    /// Of all kinds.
    pub fn total(self) -> f64 {
        self.moves + self.loads + self.stores
    }
}

impl AddAssign for WeightedEdits {
    fn add_assign(&mut self, other: Self) {
        self.moves += other.moves;
        self.loads += other.loads;
        self.stores += other.stores;
    }
}

/// How often Strata expects each instruction to run, for each call of its function.
pub struct Frequencies(Vec<f32>);

impl Frequencies {
    /// Fails only on a function that Strata refuses.
    pub fn estimate(function: &dyn Function, env: &MachineEnv) -> Result<Self, Error> {
        Ok(Self::new(function, &report::block_facts(function, env)?))
    }

    pub(crate) fn new(function: &dyn Function, blocks: &[BlockFacts]) -> Self {
        let mut by_inst = vec![0.0; function.num_insts()];
        for (block, facts) in blocks.iter().enumerate() {
            for inst in function.block_insns(Block::new(block)).iter() {
                by_inst[inst.index()] = facts.frequency;
            }
        }
        Self(by_inst)
    }

    /// The edits of any allocator's `output` for the function.
    pub fn weigh(&self, output: &Output, env: &MachineEnv) -> WeightedEdits {
        let mut weighted = WeightedEdits::default();
        for (index, (_, edit)) in output.edits.iter().enumerate() {
            *match EditKind::of(edit, env) {
                EditKind::Move => &mut weighted.moves,
                EditKind::Load => &mut weighted.loads,
                EditKind::Store => &mut weighted.stores,
            } += self.of_edit(output, index);
        }
        weighted
    }

    pub(crate) fn of_edit(&self, output: &Output, index: usize) -> f64 {
        self.0[output.edits[index].0.inst().index()].into()
    }
}
