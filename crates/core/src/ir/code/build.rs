//! Builds a [`Code`], block by block in scan order.
//!
//! Operands and results go straight into the tables, and belong to the *open* step until it is
//! finished or abandoned. Each use is noted as it is read, so that no later pass has to look for
//! the values that cross blocks.

use super::{Block, BlockStart, Code, Step, StepData, Value, ValueData};
use crate::collections::{Index, Span, select};
use crate::ir::{Constraint, Instruction, Operand, OperandIndex, RegisterSet, Role, StepKind};

impl Code {
    /// Starts a new function.
    pub fn clear(&mut self) {
        self.blocks.clear();
        self.steps.clear();
        self.operands.clear();
        self.values.clear();
        self.arguments.clear();
        self.arguments.push(Value::NONE);
        self.constrained.clear();
        self.calls.clear();
        self.exposed_uses.clear();
        self.barred.clear();
        self.open_operands = OperandIndex::new(0);
    }

    /// Makes room at once, where growing by doubling could take twice the memory.
    pub fn reserve(&mut self, block_count: usize, operand_count: usize) {
        self.blocks.reserve(block_count + 1);
        self.operands.reserve(operand_count);
    }

    /// Makes `block` the current block. Blocks that were skipped are empty.
    #[inline]
    pub fn enter(&mut self, block: Block) {
        while self.blocks.end() <= block {
            self.blocks.push(BlockStart {
                step: self.steps.end(),
                operand: self.operands.end(),
                constrained: self.constrained.len() as u32,
                value: self.values.end(),
                argument: self.arguments.len() as u32,
                parameters: 0,
            });
        }
    }

    /// Makes a parameter of `block`, which is current and has no step yet.
    #[inline]
    pub fn add_parameter(&mut self, block: Block) -> Value {
        self.blocks[block].parameters += 1;
        self.values.push(ValueData { block, step: Step::NONE, last_block: block, is_passed: true })
    }

    /// Makes a value for the open step of `block`, which is current, to define.
    #[inline]
    pub fn add_value(&mut self, block: Block) -> Value {
        let step = self.open_step();
        self.values.push(ValueData { block, step, last_block: block, is_passed: false })
    }

    /// Notes a use of `value` in `block`, which is current.
    #[inline]
    pub fn note_use(&mut self, value: Value, block: Block) {
        let last_block = core::mem::replace(&mut self.values[value].last_block, block);
        self.exposed_uses.push_if(last_block != block, (block, value));
    }

    /// The step that is being built.
    #[inline]
    pub fn open_step(&self) -> Step {
        self.steps.end()
    }

    /// Adds an operand to the step that is being built.
    #[inline]
    pub fn add_operand(&mut self, operand: Operand) {
        self.operands.push(operand);
    }

    /// The operands of the step that is being built.
    #[inline]
    pub fn open_operands(&mut self) -> &mut [Operand] {
        let span = Span::new(self.open_operands, self.operands.end());
        &mut self.operands[span]
    }

    /// Takes back the operands of the step that is being built.
    #[inline]
    pub fn abandon_step(&mut self) {
        self.operands.truncate(self.open_operands);
    }

    /// Ends the step that is being built as a plain one. Its result, if it has one, must be last.
    #[inline(always)]
    pub fn finish_plain(&mut self, instruction: Instruction) {
        self.finish_step(instruction, StepKind::Plain, false);
    }

    /// The same for a result that overwrites the use at offset `input`, and so every use of its value.
    #[inline(always)]
    pub fn finish_two_address(&mut self, instruction: Instruction, input: usize) {
        let operands = self.open_operands();
        if input > 0 {
            operands.swap(input, 0);
        }
        let [uses @ .., result] = operands else { unreachable!("it has a result") };
        result.constraint = Constraint::Tied(0);
        let value = uses[0].value;
        uses.iter_mut()
            .for_each(|it| it.role = select(it.value == value, Role::TiedUse, Role::Use));
        self.finish_step(instruction, StepKind::TwoAddress, false);
    }

    /// Ends the step that is being built as one with any operands; with `clobbers`, as a call.
    #[inline]
    pub fn finish_constrained(&mut self, instruction: Instruction, clobbers: Option<RegisterSet>) {
        let kind = if clobbers.is_some() { StepKind::Call } else { StepKind::Constrained };
        let touches_memory = self.open_operands().iter().any(|it| !it.constraint.needs_register());
        self.constrained.push(self.open_step());
        self.finish_step(instruction, kind, touches_memory);
        self.calls.extend(clobbers);
    }

    #[inline(always)]
    fn finish_step(&mut self, instruction: Instruction, kind: StepKind, touches_memory: bool) {
        let operands = Span::new(self.open_operands, self.operands.end());
        self.open_operands = operands.end;
        let calls_before = self.calls.len() as u32;
        self.steps.push(StepData { instruction, kind, touches_memory, operands, calls_before });
    }

    /// Adds an argument to the current block's jump.
    #[inline]
    pub fn add_argument(&mut self, value: Value) {
        self.values[value].is_passed = true;
        self.arguments.push(value);
    }

    /// Notes that a jump to `join` clobbers `registers`.
    pub fn bar(&mut self, join: Block, registers: RegisterSet) {
        self.barred.push((join, registers));
    }

    /// Ends a function of `block_count` blocks.
    pub fn finish(&mut self, block_count: usize) {
        self.enter(Block::new(block_count));
        self.barred.sort_unstable_by_key(|&(join, _)| join);
    }
}
