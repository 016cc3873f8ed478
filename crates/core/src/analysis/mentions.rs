//! The first and the last mention of each value in one block.
//!
//! One loop goes back over the block's operands. It has no inner loop for each step, whose
//! length the processor would mispredict: a table tells where each step ends.

use alloc::vec::Vec;

use super::{Fate, Fates};
use crate::collections::{Index, Span, Table, push_if, select};
use crate::model::{Code, Operand, OperandIndex, Step, Value};

/// An operand and its place.
#[derive(Clone, Copy)]
pub(super) struct Mention {
    pub step: Step,
    pub index: OperandIndex,
    pub operand: Operand,
}

#[derive(Default)]
pub(super) struct Mentions {
    /// For each operand, the step that it is the last of, or [`Step::NONE`].
    boundaries: Table<OperandIndex, Step>,
    first: Table<Value, Step>,
    last: Vec<Mention>,
}

impl Mentions {
    pub fn reset(&mut self, code: &Code) {
        self.first.reset(code.value_count(), Step::NONE);
        self.boundaries.reset(code.operand_count(), Step::NONE);
        for step in (0..code.step_count()).map(Step::new) {
            if let Some(last) = code.operand_span(step).iter().next_back() {
                self.boundaries[last] = step;
            }
        }
    }

    /// Goes over the block of `steps`, which has some, and marks the operands that repeat in `fates`.
    #[inline]
    pub fn find(&mut self, code: &Code, steps: Span<Step>, fates: &mut Fates) {
        let span = code.operand_span_of(steps);
        self.last.clear();
        let (mut step, mut index) = (Step::NONE, span.end);
        let operands = code.operands_at(span).iter().zip(&self.boundaries[span]);
        for ((&operand, &boundary), fate) in operands.zip(&mut fates[span]).rev() {
            (step, index) = (step.min(boundary), OperandIndex::new(index.index() - 1));
            let later = core::mem::replace(&mut self.first[operand.value], step);
            *fate = select(later == step, Fate::Repeats, Fate::Stays);
            push_if(&mut self.last, !steps.contains(later), Mention { step, index, operand });
        }
    }

    /// The first step to mention `value` in the latest block that does, or [`Step::NONE`].
    #[inline]
    pub fn first(&self, value: Value) -> Step {
        self.first[value]
    }

    /// The last mention of each value in the latest block.
    #[inline]
    pub fn last(&self) -> &[Mention] {
        &self.last
    }
}
