//! The walk down the blocks that finds the [`Segments`].
//!
//! A segment begins at a definition, a reload or a block's entry, and goes on through a
//! two-address step that ends its value. It has an affinity for each edge on which its value changes
//! segment. It is also cut, with an affinity across the cut, where its value may have to move: where a
//! result may want to take its place, and at a [`constrained`] step.

mod constrained;

use super::joins::Joins;
use super::segments::{Cut, Partner, Position, Segment, SegmentData, Segments};
use crate::cfg::BlockData;
use crate::collections::{Buffer, Index, Span, Table, select};
use crate::cost;
use crate::ir::{Block, Constraint, Operand, OperandIndex, RegisterSet, Role, Step, Value};
use crate::liveness::{After, Analysed};
use crate::spill::Plan;

/// The end of a segment that has not ended.
const OPEN: Position = Position::NONE;

/// The part of a move that a cut is charged if no step forces it. The value then stays where it is
/// until another wants its register, so the move may never be made.
const CUT_SHARE: f32 = 0.7;

/// The part of a move for each of two affinities of which only one can be met: a step overwrites its
/// input, which lives on. Both then come after the copies on the edges, which tell which is better.
const ALTERNATIVE_SHARE: f32 = 0.5;

/// What a cut in `block` is charged if no step forces it.
#[inline]
pub(in crate::color) fn cut_cost(block: &BlockData) -> f32 {
    cost::MOVE * cost::weight(block) * CUT_SHARE
}

/// The walk's buffers.
#[derive(Default)]
pub(super) struct Walker {
    /// Each value's latest segment. The value is in a register while that is open.
    latest: Table<Value, Segment>,
    /// The open segments, and some that have ended.
    open: Buffer<Segment>,
    /// The joins where segments begin.
    joins: Buffer<Block>,
    edges: Joins,
}

/// The walk down one block.
struct Walk<'a> {
    input: Analysed<'a>,
    plan: &'a Plan,
    segments: &'a mut Segments,
    latest: &'a mut Table<Value, Segment>,
    open: &'a mut Buffer<Segment>,
    block: Block,
    entry: Position,
    /// The end of the block that was walked before.
    last_exit: Position,
    /// The registers that a segment may begin with.
    allowed: RegisterSet,
    /// What a move and a cut cost in the block.
    move_cost: f32,
    cut_cost: f32,
    /// Whether segments may be cut where they could go on.
    cuts: bool,
}

impl Walker {
    pub fn run(&mut self, input: Analysed<'_>, plan: &Plan, cuts: bool, segments: &mut Segments) {
        let Analysed { cfg, code, liveness, .. } = input;
        segments.data.reset(1, SegmentData::default());
        segments.is_linked.reset(1, false);
        segments.affinities.clear();
        segments.cuts.clear();
        segments.named = RegisterSet::EMPTY;
        segments.of_operands.reset(code.operand_count(), Segment::EMPTY);
        segments.entries.reset(cfg.block_count());
        segments.exits.reset(cfg.block_count());
        self.latest.reset(code.value_count(), Segment::EMPTY);
        self.joins.clear();
        let mut last_exit = Position::new(0);
        for block in liveness.active_blocks() {
            if !cfg[block].is_join && code.steps(block).is_empty() {
                segments.exits.share(block, cfg[block].dominator);
                continue;
            }
            let (entry, move_cost) =
                (Position::entry(code, block), cost::MOVE * cost::weight(&cfg[block]));
            // A loop's registers must come round to where they began, which can take more than the
            // plan counted on. One move on each trip outweighs a callee-save.
            let allowed = select(cfg[block].is_in_loop(), code.file.allocatable, plan.usable);
            let (latest, open) = (&mut self.latest, &mut self.open);
            let mut walk = Walk {
                input,
                plan,
                segments,
                latest,
                open,
                block,
                entry,
                last_exit,
                allowed,
                move_cost,
                cut_cost: cut_cost(&cfg[block]),
                cuts,
            };
            if cfg[block].is_join {
                self.joins.push_if(walk.enter_join(), block);
            } else {
                walk.enter_arm();
            }
            last_exit = walk.steps();
        }
        self.edges.link(input, &self.joins, segments);
        segments.linked.clear();
        for (segment, &is_linked) in segments.data.indices().zip(segments.is_linked.iter()) {
            segments.linked.push_if(is_linked, segment);
        }
    }
}

impl Walk<'_> {
    /// A segment goes on into a join if it has run all the way from the dominator, and so is on
    /// every edge. A loop always begins new ones, so that its registers are its own choice.
    /// Tells whether any segment begins.
    #[inline]
    fn enter_join(&mut self) -> bool {
        let (Analysed { cfg, code, .. }, join) = (self.input, self.block);
        let (entry_set, barred) = (&self.plan.entry_sets[join], code.barred(join));
        let is_cut = self.cuts && cfg.is_header(join);
        let may_extend = !entry_set.is_empty() && !is_cut && barred.is_empty();
        let fork = if may_extend {
            Position::entry(code, cfg[join].dominator.next())
        } else {
            Position::new(0)
        };
        let first = self.segments.data.end();
        for &value in entry_set {
            let mut segment = self.latest[value];
            let is_from_fork = self.segments.data[segment].extent.start < fork;
            if !self.extend_if(is_from_fork, segment, value) {
                segment = self.begin(value, self.entry, self.allowed - barred);
                self.segments.is_linked[segment] = true;
            }
            self.segments.entries.push((value, segment));
        }
        self.segments.data.end() > first
    }

    #[inline]
    fn enter_arm(&mut self) {
        let (Analysed { cfg, liveness, .. }, block) = (self.input, self.block);
        let predecessor = cfg[block].dominator;
        let spilled = &self.plan.entry_spills[block];
        let may_extend = !self.cuts || cfg[block].header == cfg[predecessor].header;
        for position in 0..self.segments.exits[predecessor].len() {
            let (value, mut segment) = self.segments.exits[predecessor][position];
            if !liveness.live_in.contains(block, liveness.bit(value)) || spilled.contains(&value) {
                continue;
            }
            if !self.extend_if(may_extend, segment, value) {
                let source = segment;
                segment = self.begin(value, self.entry, self.allowed);
                self.segments.link(segment, Partner::Segment(source), self.cut_cost);
            }
            self.segments.entries.push((value, segment));
        }
    }

    /// Opens `segment` again, if it has `value` up to the entry of this block.
    #[inline]
    fn extend_if(&mut self, may_extend: bool, segment: Segment, value: Value) -> bool {
        let data = &mut self.segments.data[segment];
        let is_unbroken = may_extend & (data.extent.end == self.last_exit) & (data.value == value);
        if is_unbroken {
            (data.extent.end, self.latest[value]) = (OPEN, segment);
            self.open.push(segment);
        }
        is_unbroken
    }

    /// Walks the steps, and returns the block's end.
    #[inline]
    fn steps(&mut self) -> Position {
        let (code, block) = (self.input.code, self.block);
        self.segments.entries.finish(block);
        let mut rest = code.operand_span_of(block);
        for &step in code.constrained_steps(block) {
            self.plain_steps(Span::new(rest.start, code.operand_span(step).start));
            self.constrained_step(step);
            rest.start = code.operand_span(step).end;
        }
        self.plain_steps(rest);
        let exit = Position::early(block, code.steps(block).end);
        for &segment in self.open.iter() {
            let data = &mut self.segments.data[segment];
            self.segments.exits.push_if(data.extent.end == OPEN, (data.value, segment));
            data.extent.end = data.extent.end.min(exit);
        }
        self.open.clear();
        self.segments.exits.finish(block);
        exit
    }

    /// Each operand goes on with its value's open segment, or else begins one: a definition or a reload.
    #[inline(never)]
    fn plain_steps(&mut self, span: Span<OperandIndex>) {
        let (code, is_in_loop) =
            (self.input.code, self.cuts && self.input.cfg[self.block].is_in_loop());
        let (operands, allowed) =
            (code.operands_at(span).iter().zip(&self.plan.afters[span]), self.allowed);
        for (index, (&Operand { value, role, constraint, step, .. }, &after)) in
            span.iter().zip(operands)
        {
            let (early, is_result) = (Position::early(self.block, step), role == Role::Definition);
            if constraint != Constraint::Register {
                self.tie(step, code.operands(step)[0].value, value, early);
                self.write(index, self.latest[value], after, early);
                continue;
            }
            if is_in_loop && is_result & code.is_passed(value) {
                self.offer_registers(step, value, early);
            }
            let (start, segments) = (select(is_result, early.next(), early), &mut *self.segments);
            let latest = &mut self.latest[value];
            let begins = segments.data[*latest].extent.end != OPEN;
            let segment = select(begins, segments.data.end(), *latest);
            let extent = Span::new(start, OPEN);
            segments.push_if(begins, SegmentData::new(value, extent, allowed));
            segments.data[segment].extent.end = select(after.frees_register(), start.next(), OPEN);
            (*latest, segments.of_operands[index]) = (segment, segment);
            self.open.push_if(begins, segment);
        }
    }

    /// The segment of a `result` that overwrites `input`. If the input lives on, one of the two
    /// must move, and a cut lets it be either.
    #[inline]
    fn tie(&mut self, step: Step, input: Value, result: Value, early: Position) -> Segment {
        let before = self.latest[input];
        let data = &mut self.segments.data[before];
        // It is empty if another result has taken it already.
        if (data.extent.end != OPEN) & (before != Segment::EMPTY) {
            (data.value, self.latest[result], self.latest[input]) =
                (result, before, Segment::EMPTY);
            return before;
        }
        let is_bound = (self.segments.is_linked[before] | (data.extent.start < self.entry))
            & (before != Segment::EMPTY);
        let segment = self.begin(result, early, self.allowed);
        let cost = self.cut_cost * ALTERNATIVE_SHARE;
        if self.cuts && is_bound && self.cut(step, before, early, cost) != before {
            self.segments.link(segment, Partner::Segment(before), cost);
        }
        segment
    }

    /// A `result` that is the next value of a parameter that its step reads wants the register of
    /// the old one. Where a loop has several back edges, any result that is passed on may be that.
    #[inline(never)]
    fn offer_registers(&mut self, step: Step, result: Value, early: Position) {
        let Analysed { cfg, code, .. } = self.input;
        for &Operand { value, .. } in code.operands(step) {
            let join = code.block_of(value);
            if code.is_parameter(value)
                && let [latch, others @ ..] = cfg.later_predecessors(join)
                && (!others.is_empty() || code.incoming(value, join, *latch) == result)
                && let Some(segment) = self.current(value)
            {
                self.cut(step, segment, early, self.cut_cost);
            }
        }
    }

    #[inline]
    fn current(&self, value: Value) -> Option<Segment> {
        Some(self.latest[value]).filter(|&segment| self.segments.data[segment].extent.end == OPEN)
    }

    /// Takes `segment` over the definition at `index`.
    #[inline(always)]
    fn write(&mut self, index: OperandIndex, segment: Segment, after: After, early: Position) {
        self.segments.data[segment].extent.end =
            select(after == After::InRegister, OPEN, early.next().next());
        self.segments.of_operands[index] = segment;
    }

    #[inline(always)]
    fn begin(&mut self, value: Value, start: Position, allowed: RegisterSet) -> Segment {
        let segment = self.segments.data.end();
        self.segments.push_if(true, SegmentData::new(value, Span::new(start, OPEN), allowed));
        self.latest[value] = segment;
        self.open.push(segment);
        segment
    }

    /// Ends `before` as `step` begins, unless it only begins there. Returns the rest of it, to which
    /// a move has this `cost`.
    #[inline(never)]
    fn cut(&mut self, step: Step, before: Segment, early: Position, cost: f32) -> Segment {
        let SegmentData { extent, value, .. } = self.segments.data[before];
        if extent.start >= early {
            return before;
        }
        self.segments.data[before].extent.end = early;
        let segment = self.begin(value, early, self.allowed);
        self.segments.cuts.push(Cut { step, value, segment });
        self.segments.link(segment, Partner::Segment(before), cost);
        segment
    }
}
