//! The one cost by which every allocation is judged, and which the bound bounds.
//!
//! Each move, load and store costs the weight of its block. Each callee-saved register
//! that anything writes costs twice the weight of the entry. Jumps and code size are free.

use std::iter::Sum;
use std::ops::AddAssign;

use strata_capture::Capture;
use strata_core::collections::Index;
use upstream::{Edit, Inst, OperandKind, Output, PReg, PRegSet, RegClass};

use crate::extract::access_weight;

/// Weighted overhead, by kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    /// From register to register.
    pub moves: u64,
    /// From a slot.
    pub loads: u64,
    /// To a slot.
    pub stores: u64,
    /// Saves and restores of callee-saved registers.
    pub saves: u64,
}

impl Cost {
    /// Moves, loads, stores and saves, in that order.
    pub fn kinds(self) -> [u64; 4] {
        [self.moves, self.loads, self.stores, self.saves]
    }

    /// All kinds together.
    pub fn total(self) -> u64 {
        self.kinds().iter().sum()
    }
}

impl AddAssign for Cost {
    fn add_assign(&mut self, other: Self) {
        self.moves += other.moves;
        self.loads += other.loads;
        self.stores += other.stores;
        self.saves += other.saves;
    }
}

impl Sum for Cost {
    fn sum<I: Iterator<Item = Self>>(costs: I) -> Self {
        let mut total = Self::default();
        costs.for_each(|cost| total += cost);
        total
    }
}

/// What the cost depends on, besides the function.
#[derive(Clone, Debug)]
pub struct Prices {
    /// How often each block runs, in any unit.
    pub weights: Vec<u64>,
    /// The registers that the function must save if it writes them.
    pub callee_saved: PRegSet,
}

impl Prices {
    /// Weighs the blocks by Strata's estimates. An input does not say which registers are
    /// callee-saved. They are taken to be the integer ones that are not preferred and that
    /// no ordinary call clobbers, which is so on x86-64 and aarch64.
    pub fn estimate(function: &Capture) -> Result<Self, strata_adapter::Error> {
        let mut strata = strata_adapter::Allocator::default();
        let cfg = strata.inspect(function, function.env(), &mut Output::default())?.cfg();
        let mut weights = vec![0; function.blocks.len()];
        for block in cfg.blocks().filter(|&block| cfg.is_reachable(block)) {
            weights[cfg[block].node.index()] = access_weight(cfg[block].frequency).into();
        }
        let others = function.env().non_preferred_regs_by_class[RegClass::Int as usize];
        let spared = function.insts.iter().map(|inst| others & inst.clobbers.invert());
        let ordinary = spared.filter(|&spared| spared != PRegSet::empty());
        Ok(Self { weights, callee_saved: ordinary.fold(others, |all, spared| all & spared) })
    }

    /// What `output`, an allocation of `function`, costs.
    pub fn cost(&self, function: &Capture, output: &Output) -> Cost {
        let mut weights = vec![0; function.insts.len()];
        for (block, &weight) in function.blocks.iter().zip(&self.weights) {
            weights[block.insts.clone()].fill(weight);
        }
        let (mut cost, mut written) = (Cost::default(), self.saved_for_calls(function));
        for &(point, Edit::Move { from, to }) in &output.edits {
            let kind = match (from.is_stack(), to.is_stack()) {
                (true, _) => &mut cost.loads,
                (_, true) => &mut cost.stores,
                _ => &mut cost.moves,
            };
            *kind += weights[point.inst().index()];
            to.as_reg().into_iter().for_each(|register| written.add(register));
        }
        for (index, inst) in function.insts.iter().enumerate() {
            let operands = inst.operands.iter().zip(output.inst_allocs(Inst::new(index)));
            let defined = operands.filter(|(operand, _)| operand.kind() == OperandKind::Def);
            written.union_from(defined.filter_map(|(_, location)| location.as_reg()).collect());
        }
        Cost { saves: self.saves(function, written), ..cost }
    }

    /// What it costs `function` to write `registers`.
    pub(super) fn saves(&self, function: &Capture, registers: PRegSet) -> u64 {
        let count = (registers & self.callee_saved).into_iter().count() as u64;
        2 * count * self.weights[function.entry.index()]
    }

    /// What is written by calls that spare not even the callee-saved integers. An ordinary
    /// aarch64 call clobbers the callee-saved vectors, yet forces no save.
    pub(super) fn saved_for_calls(&self, function: &Capture) -> PRegSet {
        let is_integer = |register: PReg| register.class() == RegClass::Int;
        let clobbers = function.insts.iter().map(|inst| inst.clobbers);
        let sweeping =
            clobbers.filter(|&set| (set & self.callee_saved).into_iter().any(is_integer));
        sweeping.fold(PRegSet::empty(), |all, set| all | set)
    }
}
