//! Picks the register that each segment would best be in.
//!
//! A [`walk`] cuts the plan's live ranges into [`segments`], and those that copies connect are
//! merged into [`webs`]. Each web in turn, those with most to lose first, then *reserves* the
//! register that saves most copies among those that are free wherever the web is. If there is none,
//! the web is split at its coldest copies, so what must move does so outside loops if it can.
//!
//! Invariant: segments that overlap never prefer the same register.

mod interference;
mod joins;
mod reservations;
mod segments;
mod walk;
mod webs;

use core::cmp::Reverse;
use core::iter::once;

use crate::cfg::BlockData;
use crate::collections::{Buffer, Index, Span, Table, rank, select, sort_by_cost};
use crate::effort::Techniques;
use crate::ir::{Block, Register, RegisterFile, RegisterSet, Step};
use crate::liveness::Analysed;
use crate::spill::Plan;
use reservations::{Reservations, Runs};
pub(super) use segments::{Cut, Position, Segment};
use segments::{Partner, Segments};
use walk::Walker;
pub(super) use walk::cut_cost;
use webs::{Neighbour, Webs};

/// The part of a copy that is counted as saved when the web at its other end has yet to choose.
const UNDECIDED_SHARE: f32 = 0.5;

/// The part of a copy that is saved by keeping it out of a cycle, which takes one more. Few are in one.
const CYCLE_SHARE: f32 = 0.1;

/// How many positions ahead a segment with no register of its own looks for reservations. That far
/// on, most have ended, and one move is a small part of the code in between.
const LOOKAHEAD: usize = 256;

#[derive(Default)]
pub(super) struct Preferences {
    pub segments: Segments,
    walker: Walker,
    webs: Webs,
    registers: Table<Segment, Option<Register>>,
    /// For each segment that has a register, the cost of its affinities that this saves.
    savings: Table<Segment, f32>,
    reserved: Reservations,
    file: RegisterFile,
    usable: RegisterSet,
    /// The callee-saved registers that no web has reserved.
    unopened: RegisterSet,
    /// The root of each web.
    roots: Buffer<Segment>,
    /// The webs that are still to choose, the next one last.
    queue: Buffer<Segment>,
    /// The segments of the current web.
    members: Buffer<(Segment, Runs)>,
    gains: Buffer<(RegisterSet, f32)>,
}

impl Preferences {
    pub fn compute(&mut self, input: Analysed<'_>, plan: &Plan, techniques: &Techniques) {
        let Analysed { cfg, code, .. } = input;
        (self.file, self.usable, self.unopened) = (code.file, plan.usable, code.file.callee_saved);
        self.walker.run(input, plan, techniques.cuts, &mut self.segments);
        self.registers.reset(self.segments.data.len(), None);
        self.savings.reset(self.segments.data.len(), 0.0);
        let end = Position::early(Block::new(cfg.block_count()), Step::new(code.step_count()));
        self.reserved.reset(code.file.allocatable, end);
        if !techniques.preferences {
            return;
        }
        self.webs.build(&self.segments, plan.usable, techniques.costliest_first);
        self.roots.clear();
        for &segment in &self.segments.linked {
            self.roots.push_if(self.webs.is_root(segment), segment);
        }
        sort_by_cost(self.roots.iter().map(|&web| (self.webs.priority(web), web)), &mut self.queue);
        self.queue.reverse();
        while let Some(web) = self.queue.pop() {
            self.assign(web, techniques.neighbours);
        }
        self.add_up_savings();
    }

    fn add_up_savings(&mut self) {
        for affinity in &self.segments.affinities {
            let (other, wanted) = match affinity.partner() {
                Partner::Register(register) => (Segment::EMPTY, Some(register)),
                Partner::Segment(other) => (other, self.registers[other]),
            };
            let saved = select(self.registers[affinity.segment] == wanted, affinity.cost, 0.0);
            self.savings[affinity.segment] += saved;
            self.savings[other] += saved;
        }
    }

    #[inline]
    fn assign(&mut self, web: Segment, weighs_neighbours: bool) {
        let mut allowed = self.usable;
        self.members.clear();
        for member in self.webs.members(web) {
            let data = &self.segments.data[member];
            allowed = allowed & data.allowed;
            self.members.push((member, Runs::of(data.extent)));
        }
        let free = self.reserved.free(allowed, self.members.iter().map(|&(_, runs)| runs));
        let best = if weighs_neighbours {
            self.cheapest(free)
        } else {
            free.favouring(self.webs.suitable(web))
        };
        if let Some(register) = self.first_choice(best) {
            self.unopened.remove(register);
            let extents = self.members.iter().map(|&(member, runs)| {
                self.registers[member] = Some(register);
                runs
            });
            self.reserved.reserve(register, extents);
        } else if self.members.len() > 1 {
            self.split();
        }
    }

    /// Splits the current web. The parts go next; they do not overlap, so none is split again.
    #[inline(never)]
    fn split(&mut self) {
        let members = self.members.iter().map(|&(member, runs)| {
            let allowed = self.segments.data[member].allowed & self.usable;
            (member, self.reserved.free(allowed, once(runs)))
        });
        self.webs.split(&self.segments, members);
        let parts = self.queue.len();
        self.queue.extend(self.members.iter().map(|it| it.0).filter(|&it| self.webs.is_root(it)));
        self.queue[parts..]
            .sort_unstable_by_key(|&web| Reverse((rank(self.webs.priority(web)), web)));
    }

    /// Those of the `free` registers that leave the cheapest copies around the current web.
    fn cheapest(&mut self, free: RegisterSet) -> RegisterSet {
        if free.is_empty() || free.is_single() {
            return free;
        }
        self.gains.clear();
        for &(member, _) in &self.members {
            for Neighbour { partner, is_source, cost, overlaps } in
                self.webs.neighbours(&self.segments, member)
            {
                let (registers, gain) = match partner {
                    Partner::Register(register) => (RegisterSet::of(register), cost),
                    Partner::Segment(other) => match self.registers[other] {
                        Some(register) if !overlaps => (RegisterSet::of(register), cost),
                        Some(_) => {
                            (self.unused_at_copy(other, is_source, free), cost * CYCLE_SHARE)
                        }
                        None if overlaps => continue,
                        None => (self.webs.suitable(other), cost * UNDECIDED_SHARE),
                    },
                };
                let registers = registers & free;
                self.gains.push_if(!registers.is_empty() & (registers != free), (registers, gain));
            }
        }
        match self.gains[..] {
            [] => free,
            [(only, _)] => only,
            _ => most_gainful(&self.gains),
        }
    }

    /// Those of `registers` that nothing has where `segment` meets its copy: at its end if it
    /// `is_source`, and else at its start. With one of them at the other end, the copy is in no cycle.
    #[inline(never)]
    fn unused_at_copy(
        &self,
        segment: Segment,
        is_source: bool,
        registers: RegisterSet,
    ) -> RegisterSet {
        let Span { start, end } = self.segments.data[segment].extent;
        let at = if is_source { Position::new(end.index().saturating_sub(1)) } else { start };
        self.reserved.free(registers, once(Runs::of(Span::new(at, at.next()))))
    }

    /// Of registers that are otherwise equal, the one that others are least likely to need.
    #[inline]
    fn first_choice(&self, registers: RegisterSet) -> Option<Register> {
        let file = &self.file;
        registers
            .favouring(!self.unopened)
            .favouring(!file.preserved)
            .favouring(!self.segments.named)
            .favouring(file.preferred)
            .first()
    }

    /// The register that `segment` has reserved, if any.
    #[inline]
    pub fn of(&self, segment: Segment) -> Option<Register> {
        self.registers[segment]
    }

    /// Whether no fixed operand or clobber takes `register` from `segment`.
    pub fn allows(&self, segment: Segment, register: Register) -> bool {
        self.segments.data[segment].allowed.contains(register)
    }

    /// What the register of `segment` saves, for its affinities and at the calls that it crosses.
    #[inline]
    pub fn gain(&self, segment: Segment) -> f32 {
        self.savings[segment] + self.segments.data[segment].crossing_cost
    }

    /// That register, if its affinities alone pay for a move in `block`. It is for a value whose
    /// present register may cross the calls as well.
    #[inline]
    pub fn worth_a_move(&self, segment: Segment, block: &BlockData) -> Option<Register> {
        self.of(segment).filter(|_| self.savings[segment] >= cut_cost(block))
    }

    /// The best of the `free` registers for `segment` to take at `position`: its own, or else the
    /// one that it can keep for longest, and of those one with a short encoding.
    #[inline]
    pub fn choose(
        &self,
        free: RegisterSet,
        segment: Segment,
        position: Position,
    ) -> Option<Register> {
        if let Some(register) = self.of(segment).filter(|&register| free.contains(register)) {
            return Some(register);
        }
        let data = &self.segments.data[segment];
        let mut best = free.favouring(self.usable | data.allowed).favouring(data.allowed);
        let mut length = data.extent.end.index().saturating_sub(position.index()).min(LOOKAHEAD);
        while length > 0 {
            let extent = Span::new(position, Position::new(position.index() + length));
            let lasting = self.reserved.free(best, once(Runs::of(extent)));
            best = best.favouring(lasting);
            length = if lasting.is_empty() { length / 2 } else { 0 };
        }
        // Every web has chosen, so nothing more is gained by sparing the registers that they want.
        self.first_choice(best.favouring(self.usable).favouring(self.file.compact - self.unopened))
    }
}

/// The registers for which the `gains` add up to most.
fn most_gainful(gains: &[(RegisterSet, f32)]) -> RegisterSet {
    let (mut totals, mut any) = ([0.0f32; Register::COUNT], RegisterSet::EMPTY);
    for &(registers, gain) in gains {
        any |= registers;
        registers.iter().for_each(|register| totals[register.number()] += gain);
    }
    let most = any.iter().map(|register| totals[register.number()]).fold(0.0, f32::max);
    any.iter().filter(|register| totals[register.number()] == most).collect()
}
