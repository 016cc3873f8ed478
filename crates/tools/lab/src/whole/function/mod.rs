//! One register class of a function, as the bound and the allocators see it.
//!
//! The unit is the [`Segment`]: the life of a value within one block. Values that are
//! equal on every path share a segment, and parameters that nothing needs have none.
//! So at any point of any correct allocation, a location holds at most one segment.

mod build;
mod liveness;

use std::fmt;
use std::ops::Range;

use strata_core::ir::RegisterSet;
use upstream::{RegClass, VReg};

use crate::index::index_type;

index_type! {
    /// A position in [`Function::blocks`], which is the block's number in the input.
    pub(super) BlockId
}

index_type! {
    /// A position in [`Function::segments`].
    pub(super) SegmentId
}

/// A position in [`Function::insts`], which is the instruction's number in the input.
pub(super) type InstId = usize;

/// A phase of an instruction.
pub(super) type Point = usize;

/// When `inst` reads its inputs.
pub(super) fn early(inst: InstId) -> Point {
    2 * inst
}

/// When `inst` writes its outputs and destroys its clobbers.
pub(super) fn late(inst: InstId) -> Point {
    2 * inst + 1
}

/// Why a function has no bound, or no allocation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// It uses this part of regalloc2's interface, which Cranelift does not.
    Unsupported(&'static str),
    /// It has too many values live for too long.
    TooLarge,
    /// An allocator refused it, or the verifier refused the result.
    Failed(String),
}

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unsupported(feature) => write!(out, "the model has no {feature}"),
            Self::TooLarge => write!(out, "its live sets are too large for the budget"),
            Self::Failed(message) => write!(out, "{message}"),
        }
    }
}

impl std::error::Error for Refusal {}

pub(super) struct Function {
    pub class: RegClass,
    pub registers: RegisterSet,
    /// The callee-saved registers that an allocation is free to leave alone.
    pub optional: RegisterSet,
    /// What it costs to use one of those.
    pub save_cost: u64,
    pub blocks: Vec<Block>,
    /// The blocks in reverse postorder, and then the unreachable ones, which have no edges.
    pub order: Vec<BlockId>,
    pub insts: Vec<Inst>,
    /// By [`order`](Self::order), and then by start.
    pub segments: Vec<Segment>,
}

#[derive(Default)]
pub(super) struct Block {
    pub insts: Range<InstId>,
    pub weight: u64,
    /// Whether several edges lead here.
    pub is_join: bool,
    /// Whether it passes segments to a join. If so, it ends in a jump with no operands.
    pub jumps_to_join: bool,
}

#[derive(Default)]
pub(super) struct Inst {
    pub weight: u64,
    pub operands: Vec<Operand>,
    pub clobbers: RegisterSet,
    /// The segments that are live just before it.
    pub live: Vec<SegmentId>,
}

pub(super) struct Operand {
    pub segment: SegmentId,
    pub value: VReg,
    /// Its place among the instruction's operands of all classes.
    pub position: usize,
    pub is_def: bool,
    /// Whether it takes up its location in each phase.
    pub is_early: bool,
    pub is_late: bool,
    /// The registers that will do.
    pub registers: RegisterSet,
    /// Whether a slot will do.
    pub allows_slot: bool,
    /// For either operand of a two-address pair, the index of the other.
    pub tie: Option<usize>,
}

pub(super) struct Segment {
    pub block: BlockId,
    /// Its first and its last point.
    pub start: Point,
    pub end: Point,
    /// Whether it is live on entry to the block, rather than defined there.
    pub enters: bool,
    /// Whether it stands for parameters of its block alone.
    pub is_parameter: bool,
    /// The instructions that read it, in order.
    pub uses: Vec<InstId>,
    /// What it is at the end of each predecessor.
    pub sources: Vec<SegmentId>,
    /// What it becomes in the successors, in order.
    pub targets: Vec<SegmentId>,
}

impl Function {
    pub fn segment_ids(&self) -> impl DoubleEndedIterator<Item = SegmentId> + use<> {
        (0..self.segments.len()).map(SegmentId::new)
    }

    /// The weight of the segment's block, which is also that of an edit on an edge from it.
    pub fn weight(&self, segment: SegmentId) -> u64 {
        self.blocks[self.segments[segment].block].weight
    }

    /// The segments that are live on entry to `block`.
    pub fn entering(&self, block: BlockId) -> &[SegmentId] {
        &self.insts[self.blocks[block].insts.start].live
    }

    /// The segments that are live both before and after `inst`.
    pub fn crossing(&self, inst: InstId) -> impl Iterator<Item = SegmentId> {
        let live = self.insts[inst].live.iter().copied();
        live.filter(move |&segment| self.segments[segment].outlives(inst))
    }

    /// The operand that defines `segment`, unless it enters.
    pub fn definition(&self, segment: SegmentId) -> Option<&Operand> {
        let operands = &self.insts[self.segments[segment].start / 2].operands;
        operands.iter().find(|operand| operand.is_def && operand.segment == segment)
    }

    /// The segment whose register the definition of `segment` reuses.
    pub fn reused_by(&self, segment: SegmentId) -> Option<SegmentId> {
        let input = self.definition(segment)?.tie?;
        Some(self.insts[self.segments[segment].start / 2].operands[input].segment)
    }

    /// The sum of the sizes of the live sets, which the work of a pass follows.
    pub fn size(&self) -> usize {
        self.insts.iter().map(|inst| inst.live.len() + 1).sum()
    }
}

impl Inst {
    pub fn uses(&self) -> impl Iterator<Item = &Operand> + Clone {
        self.operands.iter().filter(|operand| !operand.is_def)
    }

    pub fn defs(&self) -> impl Iterator<Item = &Operand> + Clone {
        self.operands.iter().filter(|operand| operand.is_def)
    }

    /// The registers in which `segment` cannot live through this instruction.
    pub fn destroys(&self, segment: SegmentId) -> RegisterSet {
        let others = self.operands.iter().filter(|it| it.is_fixed() && it.segment != segment);
        others.fold(self.clobbers, |all, operand| all | operand.registers)
    }
}

impl Operand {
    pub fn is_fixed(&self) -> bool {
        self.registers.is_single() && !self.allows_slot
    }
}

impl Segment {
    /// The instructions that it is live just before.
    pub fn insts(&self) -> Range<InstId> {
        self.start / 2 + usize::from(!self.enters)..self.end / 2 + 1
    }

    /// Whether it is live just after `inst`, which is in its range.
    pub fn outlives(&self, inst: InstId) -> bool {
        inst < self.end / 2 || !self.targets.is_empty()
    }

    /// The first instruction after `inst` that reads it; far away if its block has none.
    pub fn next_use(&self, inst: InstId) -> InstId {
        let later = &self.uses[self.uses.partition_point(|&user| user <= inst)..];
        later.first().copied().unwrap_or(InstId::MAX)
    }
}
