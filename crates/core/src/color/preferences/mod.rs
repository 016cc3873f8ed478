//! Picks the register that each segment would best be in.
//!
//! A [`walk`] cuts the plan's live ranges into [`segments`], and those that copies connect are
//! merged into [`webs`]. Each web in turn, the costliest first, then *reserves* the register that
//! saves most copies among those that are free wherever the web is. If there is none, the web is
//! split at its coldest copies. So a loop chooses first, and what must move does so outside it.
//!
//! Invariant: segments that overlap never prefer the same register.

mod interference;
mod joins;
mod segments;
mod walk;
mod webs;

use alloc::vec::Vec;

use crate::collections::{Index, Span, Table, push_if};
use crate::effort::Techniques;
use crate::ir::{Block, Register, RegisterFile, RegisterSet, Step};
use crate::liveness::Analysed;
use crate::spill::Plan;
pub(super) use segments::{Cut, Position, Segment};
use segments::{Partner, Segments};
use walk::Walker;
use webs::Webs;

/// The part of a copy that is counted as saved when the web at its other end has yet to choose.
const UNDECIDED_SHARE: f32 = 0.5;

/// How many positions ahead a segment with no register of its own looks for reservations. That far
/// on, most have ended, and one move is a small part of the code in between.
const LOOKAHEAD: usize = 256;

#[derive(Default)]
pub(super) struct Preferences {
    pub segments: Segments,
    walker: Walker,
    webs: Webs,
    registers: Table<Segment, Option<Register>>,
    reserved: Table<Position, RegisterSet>,
    file: RegisterFile,
    usable: RegisterSet,
    /// The registers that some web has reserved.
    opened: RegisterSet,
    /// The registers that fixed operands name.
    named: RegisterSet,
    /// The webs that are still to choose, the next one last: each one's rank above its root.
    queue: Vec<u64>,
    /// The segments of the current web, each with the registers that are free throughout it.
    members: Vec<(Segment, RegisterSet)>,
    gains: Vec<(RegisterSet, f32)>,
}

impl Preferences {
    pub fn compute(&mut self, input: Analysed<'_>, plan: &Plan, techniques: &Techniques) {
        let Analysed { cfg, code, .. } = input;
        (self.file, self.usable, self.opened) = (code.file, plan.usable, RegisterSet::EMPTY);
        self.walker.run(input, plan, &mut self.segments);
        self.registers.reset(self.segments.data.len(), None);
        let end = Position::early(Block::new(cfg.block_count()), Step::new(code.step_count()));
        self.reserved.reset(end.index(), RegisterSet::EMPTY);
        self.named = RegisterSet::EMPTY;
        if !techniques.preferences {
            return;
        }
        for affinity in &self.segments.affinities {
            if let Partner::Register(register) = affinity.partner {
                self.named.insert(register);
            }
        }
        self.webs.build(&self.segments, techniques.costliest_first);
        for position in 0..self.segments.linked.len() {
            self.enqueue_if_root(self.segments.linked[position]);
        }
        self.queue.sort_unstable();
        while let Some(key) = self.queue.pop() {
            self.assign(Segment::new(!(key as u32) as usize));
        }
    }

    /// Of webs that save as much, the earliest goes first.
    #[inline]
    fn enqueue_if_root(&mut self, segment: Segment) {
        let key = u64::from(self.webs.cost(segment).to_bits()) << 32
            | u64::from(!(segment.index() as u32));
        push_if(&mut self.queue, self.webs.is_root(segment), key);
    }

    fn assign(&mut self, web: Segment) {
        self.members.clear();
        let mut free = RegisterSet::ALL;
        for member in self.webs.members(web) {
            let data = &self.segments.data[member];
            let own =
                self.reserved[data.extent].iter().fold(data.allowed, |free, &taken| free - taken);
            self.members.push((member, own));
            free = free & own;
        }
        if let Some(register) = self.cheapest(free) {
            self.opened.insert(register);
            for &(member, _) in &self.members {
                self.registers[member] = Some(register);
                let extent = self.segments.data[member].extent;
                self.reserved[extent].iter_mut().for_each(|taken| taken.insert(register));
            }
        } else if self.members.len() > 1 {
            // The parts go next. They do not overlap, so none is split again.
            self.webs.split(&self.segments, &self.members);
            let parts = self.queue.len();
            for position in 0..self.members.len() {
                self.enqueue_if_root(self.members[position].0);
            }
            self.queue[parts..].sort_unstable();
        }
    }

    /// The one of the `free` registers that leaves the cheapest copies around the current web.
    fn cheapest(&mut self, free: RegisterSet) -> Option<Register> {
        if free.is_empty() || free.is_single() {
            return free.first();
        }
        self.gains.clear();
        for &(member, _) in &self.members {
            for (partner, cost) in self.webs.neighbours(&self.segments, member) {
                let (registers, gain) = match partner {
                    Partner::Register(register) => (RegisterSet::of(register), cost),
                    Partner::Segment(other) => match self.registers[other] {
                        Some(register) => (RegisterSet::of(register), cost),
                        None => (self.webs.suitable(other), cost * UNDECIDED_SHARE),
                    },
                };
                let registers = registers & free;
                push_if(
                    &mut self.gains,
                    !registers.is_empty() & (registers != free),
                    (registers, gain),
                );
            }
        }
        let best = match self.gains[..] {
            [] => free,
            [(only, _)] => only,
            _ => most_gainful(&self.gains),
        };
        self.first_choice(best)
    }

    /// Of registers that are otherwise equal, the one that others are least likely to need.
    #[inline]
    fn first_choice(&self, registers: RegisterSet) -> Option<Register> {
        let file = &self.file;
        let paid_for = registers.favouring(!(file.callee_saved - self.opened));
        paid_for.favouring(!file.preserved).favouring(file.preferred).favouring(!self.named).first()
    }

    /// The register that `segment` has reserved, if any.
    #[inline]
    pub fn of(&self, segment: Segment) -> Option<Register> {
        self.registers.get(segment.index()).copied().flatten()
    }

    /// The best of the `free` registers for `segment` to take at `position`: its own, or else the
    /// one that it can keep for longest.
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
        let mut best = free.favouring(self.usable);
        if let Some(data) = self.segments.data.get(segment.index()) {
            best = best.favouring(data.allowed);
            let end = data.extent.end.clamp(position, Position::new(position.index() + LOOKAHEAD));
            for &taken in &self.reserved[Span::new(position, end)] {
                best = best.favouring(!taken);
            }
        }
        self.first_choice(best)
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
