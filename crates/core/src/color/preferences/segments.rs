//! What the plan holds in registers, as segments and the affinities between them.
//!
//! A *segment* is an unbroken stretch of the scan order through which a value would keep one
//! register. An *affinity* is a copy that is saved if its two ends get the same register.

use crate::collections::{Buffer, Index, Lists, Span, Table, index};
use crate::ir::{Block, Code, OperandIndex, Register, RegisterSet, Step, Value};

index!(
    /// A segment. They are numbered in order of their starts.
    pub(in crate::color) Segment, "segment"
);
index!(
    /// The entry of a block, or one phase of a step, in scan order.
    pub(in crate::color) Position, "position"
);

impl Segment {
    /// Stands for no segment. It is in every table, and covers no position.
    pub const EMPTY: Self = Self(0);
}

impl Position {
    /// The entry of `block`.
    #[inline]
    pub fn entry(code: &Code, block: Block) -> Self {
        Self::new(2 * code.steps(block).start.index() + block.index())
    }

    /// The early phase of `step` in `block`. The late one follows.
    #[inline]
    pub fn early(block: Block, step: Step) -> Self {
        Self::new(2 * step.index() + block.index() + 1)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct SegmentData {
    pub extent: Span<Position>,
    /// The registers that no fixed operand or clobber takes from it.
    pub allowed: RegisterSet,
    /// Its last value.
    pub value: Value,
    /// What a move would cost at each of the calls that it crosses.
    pub crossing_cost: f32,
}

impl SegmentData {
    #[inline]
    pub fn new(value: Value, extent: Span<Position>, allowed: RegisterSet) -> Self {
        Self { extent, allowed, value, crossing_cost: 0.0 }
    }
}

impl Default for SegmentData {
    /// The data of [`Segment::EMPTY`].
    fn default() -> Self {
        Self::new(Value::NONE, Span::default(), RegisterSet::ALL)
    }
}

/// The other end of an affinity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Partner {
    Segment(Segment),
    Register(Register),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Affinity {
    pub segment: Segment,
    /// A register's number, or a segment's after them all.
    partner: u32,
    /// What the copy costs.
    pub cost: f32,
}

impl Affinity {
    #[inline]
    pub fn partner(self) -> Partner {
        match (self.partner as usize).checked_sub(Register::COUNT) {
            Some(index) => Partner::Segment(Segment::new(index)),
            None => Partner::Register(Register::new(self.partner as usize)),
        }
    }
}

/// A value that goes on in a new segment from some step.
#[derive(Clone, Copy, Debug)]
pub(in crate::color) struct Cut {
    pub step: Step,
    pub value: Value,
    pub segment: Segment,
}

#[derive(Default)]
pub(in crate::color) struct Segments {
    pub(super) data: Table<Segment, SegmentData>,
    pub(super) affinities: Buffer<Affinity>,
    /// Whether each segment has an affinity, begins at a join or crosses a call. In `data`, padding
    /// would make the flag take eight bytes.
    pub(super) is_linked: Table<Segment, bool>,
    /// The linked segments, in order. The others have nothing to gain from any one register.
    pub(super) linked: Buffer<Segment>,
    /// The registers that fixed operands name.
    pub(super) named: RegisterSet,
    /// The segment of each operand, if it is of a plain step or begins one.
    pub of_operands: Table<OperandIndex, Segment>,
    /// What each block begins with. Empty for a block that is no join and has no step.
    pub entries: Lists<Block, (Value, Segment)>,
    /// What each block ends with.
    pub(super) exits: Lists<Block, (Value, Segment)>,
    /// In order of their steps.
    pub cuts: Buffer<Cut>,
}

impl Segments {
    /// Adds a segment if `condition` holds, without a branch.
    #[inline(always)]
    pub(super) fn push_if(&mut self, condition: bool, data: SegmentData) {
        self.data.push_if(condition, data);
        self.is_linked.push_if(condition, false);
    }

    /// Records a copy of this `cost` between `segment` and `partner`.
    #[inline]
    pub(super) fn link(&mut self, segment: Segment, partner: Partner, cost: f32) {
        self.is_linked[segment] = true;
        let partner = match partner {
            Partner::Segment(other) => {
                self.is_linked[other] = true;
                Register::COUNT + other.index()
            }
            Partner::Register(register) => {
                self.named.insert(register);
                register.number()
            }
        };
        self.affinities.push(Affinity { segment, partner: partner as u32, cost });
    }
}
