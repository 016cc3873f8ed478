//! The walk down one block that finds its overfull points and weighs its intervals.
//!
//! Each reference closes its value's interval and may open the next. A step's two points are overfull
//! if more intervals are open there than their [`Capacity`]. An interval that closes with no such point
//! since it opened is kept without reaching the solver.

use super::{IntervalOrigin, SolvedBlock};
use crate::collections::{Index, Span, Table, ones, ones_of, select};
use crate::cost;
use crate::ir::{Block, Constraint, Operand, OperandIndex, Role, Step, StepKind, Value};
use crate::liveness::{After, Analysed, Capacity};
use crate::spill::next_use::Row;
use crate::spill::plan::Plan;
use crate::spill::solver::Interval;
use crate::spill::state::{Shortage, SpillState};

/// An interval whose end has not been reached.
#[derive(Clone, Copy, Default)]
pub(super) struct Opening {
    is_open: bool,
    dirty: bool,
    /// How many overfull points and how many calls come before it.
    start: u32,
    calls: u32,
    after: OperandIndex,
}

pub(super) struct Splitter<'a> {
    pub input: Analysed<'a>,
    pub state: &'a mut SpillState,
    pub solved: &'a mut SolvedBlock,
    pub openings: &'a mut Table<Value, Opening>,
    pub usable: u32,
    /// How many intervals are open, and how many calls have been passed.
    pub open: u32,
    pub calls: u32,
}

impl Splitter<'_> {
    #[inline]
    pub fn run(mut self, shortage: Shortage, next_uses: Row<'_>, plan: &mut Plan) {
        let block = self.solved.block;
        self.enter(block);
        if shortage == Shortage::AtCalls {
            self.walk_calls(block, plan);
        } else {
            self.walk_steps(block, plan);
        }
        self.leave(block, next_uses);
    }

    #[inline]
    fn enter(&mut self, block: Block) {
        let state = &*self.state;
        ones(state.resident.row(block), |bit| {
            let dirty = state.dirty.contains(block, bit);
            self.openings[state.owners[bit]] =
                Opening { is_open: true, dirty, after: OperandIndex::NONE, ..Opening::default() };
            self.open += 1;
        });
    }

    #[inline]
    fn walk_steps(&mut self, block: Block, plan: &mut Plan) {
        let code = self.input.code;
        for step in code.steps(block).iter() {
            if code.step(step).kind.is_plain() {
                self.plain_step(step, plan);
            } else {
                self.constrained_step(step, plan);
            }
        }
    }

    /// With room at every other step, the operands between two calls are just one run.
    #[inline]
    fn walk_calls(&mut self, block: Block, plan: &mut Plan) {
        let code = self.input.code;
        let mut rest = code.operand_span_of(block);
        let constrained = code.constrained_steps(block).iter();
        for &call in constrained.filter(|&&step| code.step(step).kind == StepKind::Call) {
            self.pass(Span::new(rest.start, code.operand_span(call).start), plan);
            self.constrained_step(call, plan);
            rest.start = code.operand_span(call).end;
        }
        self.pass(rest, plan);
    }

    #[inline(always)]
    fn pass(&mut self, operands: Span<OperandIndex>, plan: &mut Plan) {
        for (index, &operand) in operands.iter().zip(self.input.code.operands_at(operands)) {
            self.close(operand);
            self.begin_if(plan.afters[index] == After::InRegister, index, operand);
        }
    }

    #[inline]
    fn leave(&mut self, block: Block, next_uses: Row<'_>) {
        self.state.keep_all(self.input, block);
        for word in 0..self.input.liveness.width() {
            for bit in ones_of(word, self.state.resident[(block, word)]) {
                let value = self.state.owners[bit];
                let opening = core::mem::take(&mut self.openings[value]);
                if opening.is_open {
                    self.finish(value, opening, next_uses.probability(bit) * cost::LOAD, true);
                } else {
                    self.state.resident.set(block, bit, false);
                }
            }
        }
    }

    /// What [`constrained_step`](Self::constrained_step) does, for the commonest kind of step.
    #[inline]
    fn plain_step(&mut self, step: Step, plan: &mut Plan) {
        let code = self.input.code;
        let (mut uses, mut staying, mut overwritten, mut kept_result) = (0, 0, 0, 0);
        for (index, operand) in code.indexed_operands(step) {
            self.close(operand);
            let (after, is_result) = (plan.afters[index], operand.role == Role::Definition);
            let stays = after == After::InRegister;
            self.begin_if(stays, index, operand);
            uses += u32::from(!is_result & (after != After::Repeated));
            staying += u32::from(stays);
            overwritten += u32::from(stays & (operand.role == Role::TiedUse));
            kept_result += u32::from(stays & is_result);
        }
        let result = code.operands(step).last().filter(|operand| operand.role == Role::Definition);
        let capacity = Capacity::plain(self.usable, uses, result.is_some().into());
        if self.open - staying + overwritten > capacity.early {
            self.add_point(step, capacity.early);
            // A value that is only read needs no register but the operand's own.
            for operand in
                code.operands(step).iter().filter(|operand| operand.role != Role::TiedUse)
            {
                self.openings[operand.value].start = self.points();
            }
        }
        if self.open - kept_result > capacity.late {
            self.add_point(step, capacity.late);
            result.into_iter().for_each(|it| self.openings[it.value].start = self.points());
        }
    }

    fn constrained_step(&mut self, step: Step, plan: &mut Plan) {
        let code = self.input.code;
        let capacity = Capacity::of(code, step, plan.usable);
        let is_call = code.step(step).kind == StepKind::Call;
        // How many intervals begin before each of the two points, and after both.
        let mut resuming = [0; 3];
        for (index, operand) in code.indexed_operands(step) {
            let goes_to_slot = if operand.role.is_definition() {
                matches!(operand.constraint, Constraint::Slot | Constraint::NonAllocatable(_))
            } else {
                self.close(operand);
                // With no layer of its own an argument would be copied twice, to save one reload.
                is_call & self.state.histories[operand.value].is_unlayered
            };
            let after = &mut plan.afters[index];
            *after = select(goes_to_slot & (*after == After::InRegister), After::InSlot, *after);
            resuming[capacity.resumes(operand) as usize] += u32::from(*after == After::InRegister);
        }
        let mut starts = [self.points(); 3];
        // What covers the early point covers the late one too, so it matters only if it has less room.
        if (self.open + resuming[0] > capacity.early) & (capacity.early < capacity.late) {
            self.add_point(step, capacity.early);
        }
        starts[1] = self.points();
        if self.open + resuming[0] + resuming[1] > capacity.late {
            self.add_point(step, capacity.late);
        }
        starts[2] = self.points();
        for (index, operand) in code
            .indexed_operands(step)
            .filter(|&(index, _)| plan.afters[index] == After::InRegister)
        {
            self.begin_if(true, index, operand);
            let opening = &mut self.openings[operand.value];
            opening.start = starts[capacity.resumes(operand) as usize];
            opening.calls += u32::from(is_call & operand.role.is_definition());
        }
        self.calls += u32::from(is_call);
    }

    #[inline]
    fn points(&self) -> u32 {
        self.solved.steps.len() as u32
    }

    fn add_point(&mut self, step: Step, capacity: u32) {
        self.solved.steps.push(step);
        self.solved.problem.capacities.push(capacity);
    }

    /// Begins an interval after a reference, if its value `stays` in a register.
    #[inline]
    fn begin_if(&mut self, stays: bool, after: OperandIndex, operand: Operand) {
        let (start, calls) = (self.points(), self.calls);
        let opening = &mut self.openings[operand.value];
        let dirty = opening.dirty | (stays & operand.role.is_definition());
        *opening = Opening { is_open: stays, dirty, start, calls, after };
        self.open += u32::from(stays);
    }

    /// Ends the open interval of the value that `operand` uses, if it has one.
    #[inline]
    fn close(&mut self, operand: Operand) {
        let opening = self.openings[operand.value];
        self.openings[operand.value].is_open = false;
        self.open -= u32::from(opening.is_open);
        // Neither count ever falls, so the sum tells whether a point or a call has been passed.
        if select(opening.is_open, opening.start + opening.calls, u32::MAX)
            < self.points() + self.calls
        {
            let is_moved =
                matches!(operand.constraint, Constraint::Fixed(_)) & (opening.calls < self.calls);
            let reload = select(operand.constraint.needs_register(), cost::reload(is_moved), 0.0);
            self.finish(operand.value, opening, reload, false);
        }
    }

    /// Weighs an interval that ends here, if it covers an overfull point.
    fn finish(&mut self, value: Value, opening: Opening, reload: f32, leaves_block: bool) {
        if opening.start == self.points() {
            return;
        }
        let Analysed { cfg, code, .. } = self.input;
        let frequency = cfg[self.solved.block].frequency;
        let store =
            self.state.store_cost(self.input, value, self.solved.block, frequency) / frequency;
        let crosses_call = opening.calls < self.calls;
        // Keeping it takes a move if it begins in a register that is about to be overwritten.
        let is_copied = code.all_operands().get(opening.after.index()).is_some_and(|start| {
            (start.role == Role::TiedUse)
                | (crosses_call & matches!(start.constraint, Constraint::Fixed(_)))
        });
        let is_layered = crosses_call & !self.state.histories[value].is_unlayered;
        let cost = reload + f32::from(opening.dirty) * store - f32::from(is_copied) * cost::MOVE
            + f32::from(is_layered) * self.state.layer_bonus;
        let weight = (cost * SolvedBlock::LOAD) as u32;
        let interval = Interval { start: opening.start, end: self.points(), weight };
        self.solved.problem.intervals.push(interval);
        self.solved.origins.push(IntervalOrigin { value, after: opening.after, leaves_block });
    }
}
