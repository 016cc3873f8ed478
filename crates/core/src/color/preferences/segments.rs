//! Cuts what the plan holds in registers into segments, and finds the affinities between them.
//!
//! A *segment* is an unbroken stretch of the scan order through which a value would keep one
//! register. It begins at a definition, a reload or a block's entry, and goes on through a
//! two-address step that ends its value. An *affinity* is a copy that is saved if its two ends get the same register:
//! there is one for each value that changes segment on an edge, and one for each fixed operand.
//!
//! A segment is also cut, with an affinity across the cut, where its value may have to move: at a
//! step that rules out some of its registers, and where a result may want to take its place.

use alloc::vec::Vec;

use crate::collections::{Index, Lists, Span, Table, index, push_if, select};
use crate::cost;
use crate::ir::{
    Block, Code, Constraint, Operand, OperandIndex, Register, RegisterSet, Role, Step, StepData,
    Value,
};
use crate::liveness::{After, Analysed};
use crate::spill::Plan;

/// A value that changes register on one path to a join must change on the others too. Its copy on
/// each edge is charged this part of a copy where the paths fork, besides its own.
const DETOUR_SHARE: f32 = 0.4;

index!(
    /// A segment. They are numbered in order of the steps where they begin.
    pub(in crate::color) Segment, "segment"
);
index!(
    /// The entry of a block, or one phase of a step, in scan order.
    pub(in crate::color) Position, "position"
);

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
    value: Value,
    pub is_linked: bool,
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
    pub partner: Partner,
    /// What the copy costs.
    pub cost: f32,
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
    pub(super) affinities: Vec<Affinity>,
    /// The segments that begin at a join or have an affinity, in order.
    pub(super) linked: Vec<Segment>,
    /// The segment that each operand reads or begins; none for some that are never in a register.
    pub of_operands: Table<OperandIndex, Segment>,
    /// What each block begins with. Empty for a block that is no join and has no step.
    pub entries: Lists<Block, (Value, Segment)>,
    /// In order of their steps.
    pub cuts: Vec<Cut>,
    exits: Lists<Block, (Value, Segment)>,
    /// The open segment of each value. There are none between blocks.
    current: Table<Value, Segment>,
    /// The open segments, and some that have ended.
    open: Vec<Segment>,
    /// Each value's segment at the exit of the latest block that was looked at and had it.
    latest: Table<Value, (Block, Segment)>,
    /// The end of the latest block that was walked.
    last_exit: Position,
    /// The joins where segments begin.
    joins: Vec<Block>,
    /// For each of those at one join: its value, and its latest affinity.
    entering: Vec<(Value, Segment, usize)>,
}

/// The walk down one block.
struct Walk<'a> {
    input: Analysed<'a>,
    plan: &'a Plan,
    segments: &'a mut Segments,
    block: Block,
    entry: Position,
    /// What a move costs in the block.
    move_cost: f32,
}

impl Segments {
    pub(super) fn build(&mut self, input: Analysed<'_>, plan: &Plan) {
        let Analysed { cfg, code, liveness, .. } = input;
        self.data.clear();
        self.affinities.clear();
        self.cuts.clear();
        self.joins.clear();
        self.of_operands.reset(code.operand_count(), Segment::NONE);
        self.entries.reset(cfg.block_count());
        self.exits.reset(cfg.block_count());
        self.current.reset(code.value_count(), Segment::NONE);
        self.latest.reset(code.value_count(), (Block::NONE, Segment::NONE));
        for block in liveness.active_blocks() {
            if !cfg[block].is_join && code.steps(block).is_empty() {
                self.exits.share(block, cfg[block].dominator);
                continue;
            }
            let move_cost = cost::MOVE * cost::weight(&cfg[block]);
            let entry = Position::entry(code, block);
            Walk { input, plan, segments: self, block, entry, move_cost }.run();
        }
        for position in 0..self.joins.len() {
            self.link_join(input, self.joins[position]);
        }
        self.linked.clear();
        for (segment, data) in self.data.indices().zip(self.data.iter()) {
            push_if(&mut self.linked, data.is_linked, segment);
        }
    }

    /// Links each segment that begins at `join` to where the edges have its value.
    fn link_join(&mut self, Analysed { cfg, code, .. }: Analysed<'_>, join: Block) {
        let entry = Position::entry(code, join);
        self.entering.clear();
        for &(value, segment) in &self.entries[join] {
            push_if(
                &mut self.entering,
                self.data[segment].extent.start == entry,
                (value, segment, usize::MAX),
            );
        }
        let fork = cfg[cfg[join].dominator.min(join)].frequency;
        for &block in cfg.predecessors(join) {
            let (incoming, copy) =
                (code.renaming(join, block), cost::MOVE * cost::edit_weight(&cfg[block]));
            let detour =
                cost::MOVE * DETOUR_SHARE * fork.max(cfg[block].frequency).min(cfg[join].frequency);
            self.exits[block]
                .iter()
                .for_each(|&(value, source)| self.latest[value] = (block, source));
            for (value, segment, last) in &mut self.entering {
                let (holder, source) = self.latest[incoming(*value)];
                if (holder != block) | (source == *segment) {
                    continue;
                }
                match self.affinities.get_mut(*last) {
                    Some(affinity) if affinity.partner == Partner::Segment(source) => {
                        affinity.cost += copy
                    }
                    _ => {
                        *last = self.affinities.len();
                        let cost = copy + select(incoming(*value) == *value, detour, 0.0);
                        self.affinities.push(Affinity {
                            segment: *segment,
                            partner: Partner::Segment(source),
                            cost,
                        });
                        self.data[source].is_linked = true;
                    }
                }
            }
        }
    }
}

impl Walk<'_> {
    fn run(&mut self) {
        let (Analysed { cfg, code, .. }, block) = (self.input, self.block);
        if cfg[block].is_join {
            self.enter_join();
        } else {
            self.enter_arm();
        }
        self.segments.entries.finish(block);
        for (step, data) in code.indexed_steps(block) {
            if data.kind.is_plain() {
                self.plain_step(step, data);
            } else {
                self.constrained_step(step);
            }
        }
        let Segments { data, exits, current, open, latest, last_exit, .. } = &mut *self.segments;
        *last_exit = Position::early(block, code.steps(block).end);
        for segment in open.drain(..) {
            let data = &mut data[segment];
            let (value, is_open) = (data.value, current[data.value] == segment);
            current[value] = select(is_open, Segment::NONE, current[value]);
            latest[value] = select(is_open, (block, segment), latest[value]);
            data.extent.end = select(is_open, *last_exit, data.extent.end);
            exits.push_if(is_open, (value, segment));
        }
        exits.finish(block);
    }

    /// A segment goes on into a join if it has run all the way from the dominator, and so is on
    /// every edge. A loop always begins new ones, so that its registers are its own choice.
    fn enter_join(&mut self) {
        let (Analysed { cfg, code, .. }, join) = (self.input, self.block);
        let (entry_set, barred) = (&self.plan.entry_sets[join], code.barred(join));
        let is_plain = !entry_set.is_empty() && !cfg.is_header(join) && barred.is_empty();
        let fork = if is_plain {
            Position::entry(code, cfg[join].dominator.next())
        } else {
            Position::new(0)
        };
        let first = self.segments.data.end();
        for &value in entry_set {
            let (_, source) = self.segments.latest[value];
            if source == Segment::NONE
                || self.segments.data[source].extent.start >= fork
                || !self.extend(source, value)
            {
                let segment = self.begin(value, self.entry, self.plan.usable - barred);
                self.segments.data[segment].is_linked = true;
                self.segments.entries.push((value, segment));
            }
        }
        push_if(&mut self.segments.joins, self.segments.data.end() > first, join);
    }

    fn enter_arm(&mut self) {
        let (Analysed { cfg, liveness, .. }, block) = (self.input, self.block);
        let (predecessor, live) = (cfg[block].dominator, liveness.live_in(block));
        let (spilled, is_same_loop) =
            (&self.plan.entry_spills[block], cfg[block].header == cfg[predecessor].header);
        for position in 0..self.segments.exits[predecessor].len() {
            let (value, source) = self.segments.exits[predecessor][position];
            if liveness.bit(value).is_in(live)
                && !spilled.contains(&value)
                && !(is_same_loop && self.extend(source, value))
            {
                let segment = self.begin(value, self.entry, self.plan.usable);
                self.link(segment, Partner::Segment(source));
                self.segments.entries.push((value, segment));
            }
        }
    }

    /// Lets `value` enter the block in `segment`, if that has it up to here.
    #[inline]
    fn extend(&mut self, segment: Segment, value: Value) -> bool {
        let data = &mut self.segments.data[segment];
        let is_unbroken = (data.extent.end == self.segments.last_exit) & (data.value == value);
        if is_unbroken {
            data.extent.end = self.entry.next();
            self.segments.current[value] = segment;
            self.segments.open.push(segment);
            self.segments.entries.push((value, segment));
        }
        is_unbroken
    }

    #[inline]
    fn plain_step(&mut self, step: Step, data: &StepData) {
        let (code, early) = (self.input.code, Position::early(data.block, step));
        let mut result = None;
        for (index, operand) in data.operands.iter().zip(code.operands_at(data.operands)) {
            if operand.role == Role::Definition {
                result = Some((index, operand));
            } else {
                self.read(index, operand.value, Span::new(early, early.next()));
            }
        }
        let Some((index, &Operand { value, constraint, .. })) = result else { return };
        let segment = if let Constraint::Tied(offset) = constraint {
            self.tie(step, code.operand_at(step, offset), value, early)
        } else {
            if code.is_passed(value) & (self.input.cfg[self.block].header != Block::NONE) {
                self.offer_registers(step, early);
            }
            self.begin(value, early.next(), self.plan.usable)
        };
        self.write(index, segment, early);
    }

    /// The segment of a `result` that overwrites `input`. If the input lives on, one of the two
    /// must move, and a cut lets it be either.
    #[inline]
    fn tie(&mut self, step: Step, input: OperandIndex, result: Value, early: Position) -> Segment {
        let (before, value) =
            (self.segments.of_operands[input], self.input.code.operand(input).value);
        let survivor = self.segments.current[value];
        if (survivor == Segment::NONE) & (self.segments.data[before].value == value) {
            (self.segments.data[before].value, self.segments.current[result]) = (result, before);
            return before;
        }
        let segment = self.begin(result, early, self.plan.usable);
        if survivor == before
            && (self.segments.data[before].is_linked
                || self.segments.data[before].extent.start < self.entry)
            && self.cut(step, before, early).is_some()
        {
            self.link(segment, Partner::Segment(before));
        }
        segment
    }

    /// A result that becomes a parameter is often the next value of one that its step reads, and
    /// then wants the register of the old one.
    fn offer_registers(&mut self, step: Step, early: Position) {
        let code = self.input.code;
        for operand in code.operands(step).iter().filter(|operand| code.is_passed(operand.value)) {
            let segment = self.segments.current[operand.value];
            if segment != Segment::NONE {
                self.cut(step, segment, early);
            }
        }
    }

    fn constrained_step(&mut self, step: Step) {
        let code = self.input.code;
        let early = Position::early(code.step(step).block, step);
        let (mut read, mut written) = (RegisterSet::EMPTY, code.clobbers(step));
        for operand in code.operands(step) {
            match (operand.constraint, operand.role.is_definition()) {
                (Constraint::Fixed(register), false) => read.insert(register),
                (Constraint::Fixed(register), true) => written.insert(register),
                _ => {}
            }
        }
        let uses = code.indexed_operands(step).filter(|(_, operand)| !operand.role.is_definition());
        for (index, operand) in uses {
            self.read_constrained(index, operand, early, read, written);
        }
        self.cross(step, early, read, written);
        for (index, operand) in code.indexed_operands(step) {
            if operand.role.is_definition() {
                let start = if operand.role == Role::Definition { early.next() } else { early };
                let segment = match operand.constraint {
                    Constraint::Tied(offset) => {
                        self.tie(step, code.operand_at(step, offset), operand.value, early)
                    }
                    Constraint::Fixed(register) if self.plan.afters[index] == After::InRegister => {
                        let segment = self.begin(operand.value, start, self.plan.usable);
                        self.link(segment, Partner::Register(register));
                        segment
                    }
                    Constraint::Fixed(_) => continue,
                    _ => self.begin(operand.value, start, self.plan.usable - written),
                };
                self.write(index, segment, early);
            }
        }
    }

    /// A use in a step whose fixed operands are `read` and `written`.
    fn read_constrained(
        &mut self,
        index: OperandIndex,
        Operand { value, constraint, role, .. }: Operand,
        early: Position,
        read: RegisterSet,
        written: RegisterSet,
    ) {
        let is_kept = self.plan.afters[index] == After::InRegister;
        let is_resident = self.segments.current[value] != Segment::NONE;
        match constraint {
            // It goes from its slot straight into place.
            Constraint::Fixed(_) if !is_resident && !is_kept => {}
            Constraint::Fixed(register) => {
                let segment = self.read(index, value, Span::new(early, early));
                self.link(segment, Partner::Register(register));
            }
            Constraint::Register | Constraint::Below(_) => {
                let end = if role == Role::Use { early.next() } else { early.next().next() };
                let segment = self.read(index, value, Span::new(early, end));
                if !is_kept {
                    let own = fixed_registers(
                        self.input.code,
                        self.input.code.operand(index).step,
                        value,
                    );
                    let taken = (read - own) | written.only_if(role != Role::Use);
                    self.segments.data[segment].allowed =
                        self.segments.data[segment].allowed - taken;
                }
            }
            _ if is_resident => _ = self.read(index, value, Span::new(early, early)),
            _ => {}
        }
    }

    /// Keeps the segments that go past `step` out of the registers that it needs for others.
    fn cross(&mut self, step: Step, early: Position, read: RegisterSet, written: RegisterSet) {
        let Segments { data, current, open, .. } = self.segments;
        open.retain(|&segment| current[data[segment].value] == segment);
        for position in 0..self.segments.open.len() {
            let segment = self.segments.open[position];
            let SegmentData { extent, allowed, value, .. } = self.segments.data[segment];
            let mut taken = allowed & (read | written);
            if !(taken - written).is_empty() {
                taken = taken - (fixed_registers(self.input.code, step, value) - written);
            }
            if !taken.is_empty() {
                // One that an edge of this block or a step begins can as well move there.
                let is_older = extent.start < self.entry
                    || (extent.start == self.entry && self.input.cfg[self.block].is_join);
                let rest =
                    is_older.then(|| self.cut(step, segment, early)).flatten().unwrap_or(segment);
                self.segments.data[rest].allowed = allowed - taken;
            }
        }
    }

    /// Extends the segment of `value` over a use, or begins one for its reload.
    #[inline(always)]
    fn read(&mut self, index: OperandIndex, value: Value, extent: Span<Position>) -> Segment {
        let mut segment = self.segments.current[value];
        if segment == Segment::NONE {
            segment = self.begin(value, extent.start, self.plan.usable);
        }
        let end = &mut self.segments.data[segment].extent.end;
        *end = extent.end.max(*end);
        self.segments.of_operands[index] = segment;
        let ends = self.plan.afters[index].frees_register();
        self.segments.current[value] = select(ends, Segment::NONE, segment);
        segment
    }

    /// Extends `segment` over the definition at `index`.
    #[inline]
    fn write(&mut self, index: OperandIndex, segment: Segment, early: Position) {
        let data = &mut self.segments.data[segment];
        data.extent.end = early.next().next();
        self.segments.of_operands[index] = segment;
        if self.plan.afters[index] != After::InRegister {
            self.segments.current[data.value] = Segment::NONE;
        }
    }

    #[inline]
    fn begin(&mut self, value: Value, start: Position, allowed: RegisterSet) -> Segment {
        let extent = Span::new(start, start.next());
        let segment =
            self.segments.data.push(SegmentData { extent, allowed, value, is_linked: false });
        self.segments.current[value] = segment;
        self.segments.open.push(segment);
        segment
    }

    /// Ends `before` as `step` begins, and returns the rest of it; or none if it only begins there.
    fn cut(&mut self, step: Step, before: Segment, early: Position) -> Option<Segment> {
        let SegmentData { extent, value, .. } = self.segments.data[before];
        if extent.start >= early {
            return None;
        }
        self.segments.data[before].extent.end = early;
        let segment = self.begin(value, early, self.plan.usable);
        self.segments.cuts.push(Cut { step, value, segment });
        self.link(segment, Partner::Segment(before));
        Some(segment)
    }

    #[inline]
    fn link(&mut self, segment: Segment, partner: Partner) {
        self.segments.affinities.push(Affinity { segment, partner, cost: self.move_cost });
        self.segments.data[segment].is_linked = true;
        if let Partner::Segment(other) = partner {
            self.segments.data[other].is_linked = true;
        }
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
