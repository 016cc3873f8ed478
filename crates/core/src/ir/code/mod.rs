//! One register class's view of a function, in strict SSA.
//!
//! Blocks, steps, operands and values are all numbered in the order of
//! [`Cfg`](crate::cfg::Cfg), so a definition precedes its uses and each
//! block owns a contiguous span of each.
//!
//! Only joins have parameters, and a jump to a join is no step. A plain step has its result last,
//! and its tied input first, so that a run of such steps can be read as one list of operands.

mod build;

use super::{
    Block, Instruction, Operand, OperandIndex, RegisterFile, RegisterSet, Step, StepKind, Value,
};
use crate::collections::{Buffer, Index, Span, Table, checked, select};

/// A step, apart from its operands.
#[derive(Clone, Copy, Debug, Default)]
pub struct StepData {
    /// The client's instruction.
    pub instruction: Instruction,
    /// How much care it needs.
    pub kind: StepKind,
    /// Whether some operand can be, or must be, outside the allocatable registers.
    pub touches_memory: bool,
    /// Its operands.
    pub operands: Span<OperandIndex>,
    /// How many calls come before it in the whole function.
    pub calls_before: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct BlockStart {
    step: Step,
    operand: OperandIndex,
    constrained: u32,
    value: Value,
    argument: u32,
    parameters: u32,
}

#[derive(Clone, Copy, Debug)]
struct ValueData {
    block: Block,
    /// [`Step::NONE`] for a parameter.
    step: Step,
    /// The last block so far that references the value.
    last_block: Block,
    /// Whether it is a parameter or an argument.
    is_passed: bool,
}

/// The code of one register class. Build it block by block, then [`finish`](Self::finish) it.
#[derive(Debug, Default)]
pub struct Code {
    /// The class's registers.
    pub file: RegisterFile,
    blocks: Table<Block, BlockStart>,
    steps: Table<Step, StepData>,
    operands: Table<OperandIndex, Operand>,
    values: Table<Value, ValueData>,
    /// Entry 0 is a filler.
    arguments: Buffer<Value>,
    /// The steps that are not plain, in order.
    constrained: Buffer<Step>,
    /// The clobbers of each call, in order.
    calls: Buffer<RegisterSet>,
    exposed_uses: Buffer<(Block, Value)>,
    barred: Buffer<(Block, RegisterSet)>,
    /// Where the operands of the step that is being built begin.
    open_operands: OperandIndex,
}

impl Code {
    /// How many values there are.
    #[inline]
    pub fn value_count(&self) -> usize {
        self.values.len()
    }

    /// How many steps there are.
    pub fn step_count(&self) -> usize {
        self.steps.len()
    }

    /// How many operands there are.
    pub fn operand_count(&self) -> usize {
        self.operands.len()
    }

    /// Where `block` starts, and where the next one does.
    #[inline(always)]
    fn bounds(&self, block: Block) -> &[BlockStart; 2] {
        checked(self.blocks.get(block.index()..block.index() + 2).and_then(<[_]>::as_array))
    }

    /// The steps of `block`.
    #[inline]
    pub fn steps(&self, block: Block) -> Span<Step> {
        let [start, end] = self.bounds(block);
        Span::new(start.step, end.step)
    }

    /// The steps of `block` with their data.
    #[inline]
    pub(crate) fn indexed_steps(
        &self,
        block: Block,
    ) -> impl DoubleEndedIterator<Item = (Step, &StepData)> {
        let steps = self.steps(block);
        steps.iter().zip(&self.steps[steps])
    }

    /// The values that `block` defines, parameters first.
    #[inline]
    pub fn values(&self, block: Block) -> Span<Value> {
        let [start, end] = self.bounds(block);
        Span::new(start.value, end.value)
    }

    /// The parameters of `block`.
    #[inline]
    pub fn parameters(&self, block: Block) -> Span<Value> {
        let BlockStart { value, parameters, .. } = self.blocks[block];
        Span::new(value, Value::new(value.index() + parameters as usize))
    }

    /// The values that the steps of `block` define.
    #[inline]
    pub fn results(&self, block: Block) -> Span<Value> {
        Span::new(self.parameters(block).end, self.values(block).end)
    }

    /// What `block` passes to the parameters of its one successor.
    #[inline]
    pub fn arguments(&self, block: Block) -> &[Value] {
        let [start, end] = self.bounds(block);
        checked(self.arguments.get(start.argument as usize..end.argument as usize))
    }

    /// The value that is `value` of `join` at the end of `predecessor`.
    #[inline]
    pub fn incoming(&self, value: Value, join: Block, predecessor: Block) -> Value {
        self.renaming(join, predecessor)(value)
    }

    /// [`incoming`](Self::incoming) for any value on one edge.
    #[inline]
    pub fn renaming(&self, join: Block, predecessor: Block) -> impl Fn(Value) -> Value {
        let (first, start) = (self.blocks[join].value, self.blocks[predecessor].argument as usize);
        let count = self.blocks[join].parameters as usize;
        move |value| {
            let offset = value.index().wrapping_sub(first.index());
            let argument = self.arguments[select(offset < count, start.wrapping_add(offset), 0)];
            select(offset < count, argument, value)
        }
    }

    /// The registers that can hold nothing on entry to `join`.
    #[inline]
    pub fn barred(&self, join: Block) -> RegisterSet {
        let first = self.barred.partition_point(|&(block, _)| block < join);
        let entries = self.barred[first..].iter().take_while(|&&(block, _)| block == join);
        entries.fold(RegisterSet::EMPTY, |all, &(_, registers)| all | registers)
    }

    /// The data of `step`.
    #[inline]
    pub fn step(&self, step: Step) -> &StepData {
        &self.steps[step]
    }

    /// The indices of the operands of `step`.
    #[inline]
    pub fn operand_span(&self, step: Step) -> Span<OperandIndex> {
        self.steps[step].operands
    }

    /// The index of the operand of `step` at `offset`.
    #[inline]
    pub fn operand_at(&self, step: Step, offset: u8) -> OperandIndex {
        OperandIndex::new(self.steps[step].operands.start.index() + usize::from(offset))
    }

    /// The indices of all the operands of `block`.
    #[inline]
    pub(crate) fn operand_span_of(&self, block: Block) -> Span<OperandIndex> {
        let [start, end] = self.bounds(block);
        Span::new(start.operand, end.operand)
    }

    /// The operands at `indices`.
    #[inline]
    pub(crate) fn operands_at(&self, indices: Span<OperandIndex>) -> &[Operand] {
        &self.operands[indices]
    }

    /// Every operand in order.
    #[inline]
    pub fn all_operands(&self) -> &[Operand] {
        &self.operands
    }

    /// The operand at `index`.
    #[inline]
    pub fn operand(&self, index: OperandIndex) -> Operand {
        self.operands[index]
    }

    /// The operands of `step`.
    #[inline]
    pub fn operands(&self, step: Step) -> &[Operand] {
        &self.operands[self.steps[step].operands]
    }

    /// The operands of `step` with their indices.
    #[inline]
    pub fn indexed_operands(
        &self,
        step: Step,
    ) -> impl DoubleEndedIterator<Item = (OperandIndex, Operand)> + Clone {
        let span = self.steps[step].operands;
        span.iter().zip(self.operands[span].iter().copied())
    }

    /// The registers that `step` destroys in its late phase.
    #[inline]
    pub fn clobbers(&self, step: Step) -> RegisterSet {
        match self.steps[step] {
            StepData { kind: StepKind::Call, calls_before, .. } => {
                self.calls[calls_before as usize]
            }
            _ => RegisterSet::EMPTY,
        }
    }

    /// The steps of `block` that are not plain.
    #[inline]
    pub(crate) fn constrained_steps(&self, block: Block) -> &[Step] {
        let [start, end] = self.bounds(block);
        checked(self.constrained.get(start.constrained as usize..end.constrained as usize))
    }

    /// The block that defines `value`.
    #[inline]
    pub fn block_of(&self, value: Value) -> Block {
        self.values[value].block
    }

    /// The step that defines `value`, or [`Step::NONE`] if it is a parameter.
    #[inline]
    pub fn step_of(&self, value: Value) -> Step {
        self.values[value].step
    }

    /// Whether `value` is a parameter.
    #[inline]
    pub fn is_parameter(&self, value: Value) -> bool {
        self.step_of(value) == Step::NONE
    }

    /// The last block that references `value`.
    #[inline]
    pub fn last_block_of(&self, value: Value) -> Block {
        self.values[value].last_block
    }

    /// Whether `value` is a parameter or an argument.
    #[inline]
    pub fn is_passed(&self, value: Value) -> bool {
        self.values[value].is_passed
    }

    /// Whether `value` is a parameter or an argument, or another block uses it.
    #[inline]
    pub fn is_global(&self, value: Value) -> bool {
        let ValueData { block, last_block, is_passed, .. } = self.values[value];
        is_passed | (last_block != block)
    }

    /// The upward-exposed uses: each block with each value of another block that it uses, in block order.
    pub fn exposed_uses(&self) -> &[(Block, Value)] {
        &self.exposed_uses
    }
}
