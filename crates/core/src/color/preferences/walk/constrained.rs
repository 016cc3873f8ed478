//! Walks over a step that has fixed registers or clobbers.
//!
//! A fixed operand gives its segment an affinity for its register. A segment that goes past the step
//! may not have the registers that the step needs for others, and is cut so that its earlier part may.

use super::{ALTERNATIVE_SHARE, OPEN, Walk};
use crate::collections::{Index, Span, select};
use crate::color::preferences::segments::{Partner, Position, Segment, SegmentData};
use crate::ir::{
    Code, Constraint, Operand, OperandIndex, RegisterSet, Role, Step, StepKind, Value,
};
use crate::liveness::After;

/// The part of a move that is charged at a fixed definition, so that a fixed use wins a tie. The value
/// then moves as soon as another wants its first register, and not only at the use.
const DEFINITION_SHARE: f32 = 0.99;

impl Walk<'_> {
    #[inline(never)]
    pub(super) fn constrained_step(&mut self, step: Step) {
        let (code, early) = (self.input.code, Position::early(self.block, step));
        let (mut read, mut written) = (RegisterSet::EMPTY, code.clobbers(step));
        // Segments must be in order of their starts, so the results all begin together.
        let mut start = early.next();
        for operand in code.operands(step) {
            start =
                select(matches!(operand.role, Role::EarlyDefinition | Role::TiedUse), early, start);
            match (operand.constraint, operand.role.is_definition()) {
                (Constraint::Fixed(register), false) => read.insert(register),
                (Constraint::Fixed(register), true) => written.insert(register),
                _ => {}
            }
        }
        for (index, operand) in
            code.indexed_operands(step).filter(|(_, it)| !it.role.is_definition())
        {
            self.read_constrained(index, operand, early, read, written);
        }
        self.cross(step, early, read, written);
        for (index, operand) in
            code.indexed_operands(step).filter(|(_, it)| it.role.is_definition())
        {
            let (value, after) = (operand.value, self.plan.afters[index]);
            let segment = match operand.constraint {
                Constraint::Tied(offset) => {
                    self.tie(step, code.operand(code.operand_at(step, offset)).value, value, early)
                }
                Constraint::Fixed(register) if after == After::InRegister => {
                    let segment = self.begin(value, start, self.allowed);
                    let cost = self.move_cost * DEFINITION_SHARE;
                    self.segments.link(segment, Partner::Register(register), cost);
                    segment
                }
                Constraint::Fixed(_) => continue,
                _ => self.begin(value, start, self.allowed - written),
            };
            self.write(index, segment, after, early);
        }
    }

    /// A use in a step whose fixed operands are `read` and `written`.
    fn read_constrained(
        &mut self,
        index: OperandIndex,
        operand: Operand,
        early: Position,
        read: RegisterSet,
        written: RegisterSet,
    ) {
        let (Operand { value, constraint, role, step, .. }, after) =
            (operand, self.plan.afters[index]);
        let (is_resident, is_kept) = (self.current(value).is_some(), after == After::InRegister);
        match constraint {
            // It goes from its slot straight into place.
            Constraint::Fixed(_) if !is_resident && !is_kept => {}
            Constraint::Fixed(register) => {
                let segment = self.read(index, value, after, Span::new(early, early));
                let is_copied = is_kept && written.contains(register);
                let cost = self.move_cost * select(is_copied, ALTERNATIVE_SHARE, 1.0);
                self.segments.link(segment, Partner::Register(register), cost);
                if is_copied {
                    self.cut_if_older(step, segment, early, cost);
                }
            }
            Constraint::Register | Constraint::Below(_) => {
                let end = if role == Role::Use { early.next() } else { early.next().next() };
                let segment = self.read(index, value, after, Span::new(early, end));
                let others = read - fixed_registers(self.input.code, step, value);
                let taken = (others | written.only_if(role != Role::Use)).only_if(!is_kept);
                self.segments.data[segment].allowed = self.segments.data[segment].allowed - taken;
            }
            _ if is_resident => _ = self.read(index, value, after, Span::new(early, early)),
            _ => {}
        }
    }

    /// Keeps the segments that go past `step` out of the registers that it needs for others.
    fn cross(&mut self, step: Step, early: Position, read: RegisterSet, written: RegisterSet) {
        // A tied input that ends here stays on the list, for its result.
        self.open.retain(|&segment| self.segments.data[segment].extent.end >= early);
        let is_call = self.input.code.step(step).kind == StepKind::Call;
        for position in 0..self.open.len() {
            let mut segment = self.open[position];
            let SegmentData { extent, allowed, value, .. } = self.segments.data[segment];
            let mut taken = allowed & (read | written);
            if !(taken - written).is_empty() {
                taken = taken - (fixed_registers(self.input.code, step, value) - written);
            }
            if !taken.is_empty() && extent.end == OPEN {
                segment = self.cut_if_older(step, segment, early, self.move_cost);
                self.segments.data[segment].allowed = allowed - taken;
            }
            let crosses_call = is_call & (extent.end == OPEN);
            self.segments.data[segment].crossing_cost += select(crosses_call, self.move_cost, 0.0);
            self.segments.is_linked[segment] |= crosses_call;
        }
    }

    /// Cuts a segment that began in an earlier block. Any other cut would cost the same as a copy on
    /// the edge, or after the definition.
    #[inline]
    fn cut_if_older(
        &mut self,
        step: Step,
        segment: Segment,
        early: Position,
        cost: f32,
    ) -> Segment {
        let older = select(self.input.cfg[self.block].is_join, self.entry.next(), self.entry);
        let is_older = self.segments.data[segment].extent.start < older;
        if self.cuts && is_older { self.cut(step, segment, early, cost) } else { segment }
    }

    /// Takes the segment of `value` over a use that holds it for `extent`, or begins one for its reload.
    #[inline(always)]
    fn read(
        &mut self,
        index: OperandIndex,
        value: Value,
        after: After,
        extent: Span<Position>,
    ) -> Segment {
        let segment =
            self.current(value).unwrap_or_else(|| self.reload(index, value, extent.start));
        self.segments.data[segment].extent.end = select(after.frees_register(), extent.end, OPEN);
        segment
    }

    #[inline(never)]
    fn reload(&mut self, index: OperandIndex, value: Value, start: Position) -> Segment {
        self.segments.of_operands[index] = self.begin(value, start, self.allowed);
        self.segments.of_operands[index]
    }
}

/// The registers that the operands of `step` fix `value` to.
fn fixed_registers(code: &Code, step: Step, value: Value) -> RegisterSet {
    let registers = code.operands(step).iter().filter_map(|operand| match operand.constraint {
        Constraint::Fixed(register) if operand.value == value => Some(register),
        _ => None,
    });
    registers.collect()
}
