//! The tree scan.
//!
//! Blocks are visited dominators first, each starting from the registers that its predecessor
//! left, and a value takes a free register when it is defined or reloaded. The plan guarantees that
//! one is free. A value that is not in its preferred register stays where it is until another wants
//! that register, or until a branch, where it may [`settle`]. It moves only if that saves copies.
//!
//! [`plain`] steps need nothing more. Other steps have their [`constraints`] met by one parallel
//! copy, and so have the [`edges`] into joins.
//!
//! Invariant: between steps a live value occupies at most one register. If it is in none, or is
//! clean, a [`Spill`](super::Spill) on every path has put it in its slot.

mod constraints;
mod edges;
mod occupancy;
mod plain;
mod settle;
mod state;

use super::preferences::{Position, Preferences};
use super::result::{Coloring, Defined, Unsatisfiable};
use crate::ir::{Block, Phase, Point, Register, RegisterSet, Value};
use crate::liveness::Analysed;
use crate::spill::Plan;
use constraints::Repair;
use occupancy::Occupancy;
use state::Scan;

/// The scan's buffers.
#[derive(Default)]
pub(super) struct Scanner {
    occupancy: Occupancy,
    repair: Repair,
}

impl Scanner {
    pub fn run(
        &mut self,
        input: Analysed<'_>,
        plan: &Plan,
        preferences: &Preferences,
        keep_history: bool,
        result: &mut Coloring,
    ) -> Result<(), Unsatisfiable> {
        let Analysed { cfg, code, liveness, .. } = input;
        self.occupancy.reset(code.value_count());
        self.repair.reset(code.value_count());
        let (occupancy, cuts) = (&mut self.occupancy, &preferences.segments.cuts[..]);
        let mut scan =
            Scan { input, plan, preferences, cuts, block: Block::NONE, occupancy, result };
        for block in liveness.active_blocks() {
            let data = &cfg[block];
            if data.is_join {
                scan.enter_join(block);
            } else if code.steps(block).is_empty() {
                scan.result.exits.share(block, data.dominator);
                continue;
            } else {
                scan.enter_arm(block);
            }
            scan.occupancy.forget_copies();
            let mut is_settled = cfg.successors(block).len() < 2;
            for (step, step_data) in code.indexed_steps(block) {
                if step_data.instruction == data.terminator() && !is_settled {
                    scan.settle();
                    is_settled = true;
                }
                scan.take_cuts(step);
                if step_data.kind.is_plain() {
                    scan.color_plain(step, step_data.operands)?;
                } else {
                    self.repair.color(&mut scan, step)?;
                }
                if keep_history {
                    scan.result.after_steps.record(step, scan.occupancy.snapshot());
                }
            }
            if !is_settled {
                scan.settle();
            }
            scan.result.exits.record(block, scan.occupancy.snapshot());
        }
        for &(block, join) in cfg.jumps() {
            edges::resolve(input, block, join, result);
        }
        result.written = self.occupancy.written();
        Ok(())
    }
}

impl Scan<'_> {
    /// Begins a block as its one predecessor ended, less what dies or is spilled on the way.
    fn enter_arm(&mut self, block: Block) {
        let (data, liveness) = (&self.input.cfg[block], self.input.liveness);
        self.load_exit(data.dominator);
        self.block = block;
        let mut kept = RegisterSet::EMPTY;
        for &(value, segment) in &self.preferences.segments.entries[block] {
            kept |= self.occupancy.set_segment(value, segment);
        }
        for register in (self.occupancy.dirty() - kept).iter() {
            if liveness.live_in.contains(block, liveness.bit(self.occupancy.holder(register))) {
                self.spill(register, Point::new(data.instructions.start, Phase::Entry));
            }
        }
        self.occupancy.release_all(!kept);
    }

    /// Begins a join with its entry set in the preferred registers, as far as that saves copies.
    fn enter_join(&mut self, join: Block) {
        let Analysed { cfg, code, .. } = self.input;
        self.block = join;
        self.occupancy.release_all(RegisterSet::ALL);
        let (entries, edges) =
            (&self.preferences.segments.entries[join], cfg.earlier_predecessors(join));
        // Below a header, a move would run on every trip.
        let first = edges.first().filter(|_| cfg.later_predecessors(join).is_empty());
        let first = first.map(|&from| (self.result.exits.get(from), code.renaming(join, from)));
        let mut is_complete = true;
        for &(value, segment) in entries {
            let can_wait = |register: Register| {
                first.as_ref().is_some_and(|(exit, incoming)| {
                    !exit.holds(register, incoming(value)) && self.edges_agree(join, value)
                })
            };
            let pays = |&it: &Register| self.preferences.gain(segment) > 0.0 && !can_wait(it);
            match self.preferences.of(segment).filter(pays) {
                Some(register) => self.occupancy.bind(value, register, false, segment),
                None => is_complete = false,
            }
        }
        if !is_complete {
            self.place_others(join);
        }
        for parameter in code.parameters(join).iter() {
            if let Some(register) = self.occupancy.register_of(parameter) {
                self.occupancy.mark_dirty(RegisterSet::of(register));
                self.result.definitions[parameter] = Defined::Register(register);
            }
        }
        // Any other value is dirty if it is on some edge.
        for &from in edges {
            let (exit, entry) = (self.result.exits.get(from), self.occupancy.snapshot());
            let in_place = exit.agreement(entry);
            let mut dirty = exit.dirty & in_place;
            for (register, value) in entry.among(entry.occupied - entry.dirty - in_place) {
                let source = RegisterSet::from(exit.register_of(value));
                dirty |= RegisterSet::of(register).only_if(!(source & exit.dirty).is_empty());
            }
            self.occupancy.mark_dirty(dirty);
        }
        self.result.entries.record(join, self.occupancy.snapshot());
    }

    /// Whether all the edges have `value` in one register. One move below `join` then does for one on each.
    #[inline(never)]
    fn edges_agree(&self, join: Block, value: Value) -> bool {
        let Analysed { cfg, code, .. } = self.input;
        let mut registers = (cfg.predecessors(join).iter())
            .map(|&from| self.result.exits.get(from).register_of(code.incoming(value, join, from)));
        registers.next().is_some_and(|first| first.is_some() && registers.all(|it| it == first))
    }

    /// A value whose preference saves no copy stays where the busiest edge has it, if it can.
    fn place_others(&mut self, join: Block) {
        let (Analysed { cfg, code, .. }, preferences) = (self.input, self.preferences);
        let edges = cfg.earlier_predecessors(join).iter();
        let &busiest = edges
            .max_by_key(|&&from| cfg[from].frequency.to_bits())
            .expect("an entry set has an edge");
        let open = code.file.allocatable - code.barred(join);
        for is_last_try in [false, true] {
            for &(value, segment) in &preferences.segments.entries[join] {
                if self.occupancy.register_of(value).is_some() {
                    continue;
                }
                let free = open - self.occupancy.occupied();
                let register = if is_last_try {
                    preferences.choose(free, segment, Position::entry(code, join))
                } else {
                    self.result.exits.get(busiest).register_of(code.incoming(value, join, busiest))
                };
                if let Some(register) = register.filter(|&register| free.contains(register)) {
                    self.occupancy.bind(value, register, false, segment);
                }
            }
        }
    }
}
