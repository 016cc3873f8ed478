//! Builds a [`Code`], block by block in scan order.
//!
//! Operands and results go straight into the tables, and belong to the *open* step until it is
//! finished or abandoned. Each use is noted as it is read, so that no later pass has to look for
//! the values that cross blocks.

use super::{Block, BlockStart, Code, Step, StepData, Value, ValueData};
use crate::collections::{Index, Span, push_if};
use crate::ir::{Instruction, Operand, RegisterSet, StepKind};

impl Code {
    /// Starts a new function.
    pub fn clear(&mut self) {
        self.blocks.clear();
        self.steps.clear();
        self.operands.clear();
        self.values.clear();
        self.arguments.clear();
        self.arguments.push(Value::NONE);
        self.calls.clear();
        self.exposed_uses.clear();
        self.barred.clear();
        (self.open_operands, self.open_results) = Default::default();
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
            self.own_values = self.values.end();
            self.blocks.push(BlockStart {
                step: self.steps.end(),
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
        self.open_results = self.open_results.next();
        self.values.push(ValueData { block, last_block: block, is_passed: true })
    }

    /// Makes a value for a step of `block`, which is current, to define.
    #[inline]
    pub fn add_value(&mut self, block: Block) -> Value {
        self.values.push(ValueData { block, last_block: block, is_passed: false })
    }

    /// Takes back `value`, the latest, unless it `is_defined` after all.
    #[inline]
    pub fn confirm_value(&mut self, value: Value, is_defined: bool) {
        self.values.truncate(Value::new(value.index() + usize::from(is_defined)));
    }

    /// Notes a use of `value` in `block`, which is current.
    #[inline]
    pub fn note_use(&mut self, value: Value, block: Block) {
        // The block's first value answers for all its own, and stays in the cache.
        let data = &mut self.values[value.min(self.own_values)];
        let last_block = core::mem::replace(&mut data.last_block, block);
        push_if(&mut self.exposed_uses, last_block != block, (block, value));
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

    /// Ends the step that is being built, which has operands but no clobbers.
    #[inline]
    pub fn finish_step(&mut self, instruction: Instruction, kind: StepKind) {
        let operands = Span::new(self.open_operands, self.operands.end());
        self.open_operands = operands.end;
        let calls_before = self.calls.len() as u32;
        let touches_memory = !kind.is_plain()
            && self.operands[operands].iter().any(|operand| !operand.constraint.needs_register());
        let results = Span::new(self.open_results, self.values.end());
        self.open_results = results.end;
        self.steps.push(StepData {
            instruction,
            block: Block::new(self.blocks.len() - 1),
            kind,
            results,
            touches_memory,
            operands,
            calls_before,
        });
    }

    /// Ends the step that is being built as one with `clobbers`.
    #[inline]
    pub fn finish_call(&mut self, instruction: Instruction, clobbers: RegisterSet) {
        let step = self.open_step();
        self.finish_step(instruction, StepKind::Call);
        self.calls.push((step, clobbers));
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
