//! Gives a register to each value that the plan holds in one.
//!
//! This is a tree scan. Blocks are visited dominators first, each starting from
//! the registers that its predecessor left, and a value takes a free register when
//! it is defined or reloaded. The plan guarantees that one is free.
//!
//! - [`affinity`] and [`hints`] say which register would avoid a move later.
//! - [`plain`] steps need nothing more. [`repair`] meets all other constraints with
//!   one parallel copy before the step; a value that is moved keeps its new register.
//! - [`joins`] lets the predecessors vote on each register, and mends the edges.
//!
//! Invariant: between steps a live value is in at most one register. If it is in
//! none, or is marked saved, a [`Spill`] on every path has put it in its slot.

mod affinity;
mod hints;
mod joins;
mod occupancy;
mod plain;
mod repair;
mod result;

use crate::Unsatisfiable;
use crate::analysis::Fate;
use crate::collections::Index;
use crate::model::{Block, Instruction, Register, RegisterSet, Step, StepKind, Value};
use crate::moves::{Location, Phase, Point};
use crate::spill::{Analysed, Plan};
use affinity::Affinities;
use hints::Hints;
use joins::Ballot;
use occupancy::Occupancy;
use repair::Repair;
pub use result::{Birth, Coloring, Handover, Resident, Spill, Transfer};

/// The colouring phase and its buffers.
#[derive(Default)]
pub(crate) struct Colorer {
    occupancy: Occupancy,
    affinities: Affinities,
    hints: Hints,
    ballot: Ballot,
    repair: Repair,
}

/// The scan in progress.
struct Scan<'a> {
    input: Analysed<'a>,
    plan: &'a Plan,
    block: Block,
    occupancy: &'a mut Occupancy,
    affinities: &'a mut Affinities,
    hints: &'a mut Hints,
    result: &'a mut Coloring,
}

impl Colorer {
    /// Colours one class. `keep_history` asks for [`Coloring::after_steps`].
    pub fn run(
        &mut self,
        input: Analysed<'_>,
        plan: &Plan,
        keep_history: bool,
        result: &mut Coloring,
    ) -> Result<(), Unsatisfiable> {
        let Analysed { flow, code, .. } = input;
        result.reset(input, keep_history);
        self.occupancy.reset(code.value_count());
        self.affinities.compute(input, plan);
        self.hints.reset(code);
        self.repair.reset(code.value_count());
        let mut scan = Scan {
            input,
            plan,
            block: Block::NONE,
            occupancy: &mut self.occupancy,
            affinities: &mut self.affinities,
            hints: &mut self.hints,
            result,
        };
        for block in flow.blocks() {
            scan.enter(block, &mut self.ballot);
            for step in code.steps(block).iter() {
                match code.step(step).kind {
                    StepKind::Plain => scan.color_plain(step)?,
                    _ => self.repair.color(&mut scan, step)?,
                }
                if keep_history {
                    scan.result.after_steps.extend(scan.occupancy.residents());
                    scan.result.after_steps.finish(step);
                }
            }
            scan.leave();
        }
        result.written = self.occupancy.written();
        Ok(())
    }
}

impl Scan<'_> {
    fn enter(&mut self, block: Block, ballot: &mut Ballot) {
        let Analysed {
            flow,
            code,
            liveness,
            ..
        } = self.input;
        self.block = block;
        if flow[block].is_join {
            ballot.enter_join(self);
        } else {
            let predecessor = flow[block].dominator;
            if predecessor.next() != block {
                self.occupancy.restore(&self.result.exits[predecessor]);
            }
            let live = liveness.live_in(block);
            for register in self.occupancy.occupied().iter() {
                if !liveness.bit(self.occupancy.holder(register)).is_in(live) {
                    self.occupancy.release(register);
                }
            }
        }
        for &value in &self.plan.departures[block] {
            if let Some(register) = self.occupancy.register_of(value) {
                self.save(register, flow[block].instructions.start);
                self.occupancy.release(register);
            }
        }
        if !code.steps(block).is_empty() {
            self.affinities.look_past(self.input, block);
            self.hints.compute(
                self.input,
                self.plan,
                block,
                self.affinities,
                self.occupancy,
            );
        }
    }

    fn leave(&mut self) {
        self.result.exits.extend(self.occupancy.residents());
        self.result.exits.finish(self.block);
        match self.input.flow.join_after(self.block) {
            Some(join) if join <= self.block => self.mend_edge(self.block, join),
            Some(join) if !self.input.flow.is_header(join) => {
                self.affinities
                    .propose(self.input, self.block, join, self.occupancy)
            }
            _ => {}
        }
    }

    /// Makes sure that the value in `register` is in its slot before `instruction`.
    #[inline]
    fn save(&mut self, register: Register, instruction: Instruction) {
        if self.occupancy.mark_saved(register) {
            let value = self.occupancy.holder(register);
            self.result.spills.push(Spill {
                value,
                block: self.block,
                instruction,
                register,
            });
        }
    }

    /// Where the parallel copy before the current step can read `value`.
    #[inline]
    fn source(&self, value: Value) -> Location<Value> {
        self.occupancy
            .register_of(value)
            .map_or(Location::Slot(value), Location::Register)
    }

    #[inline]
    fn shuffle(
        &mut self,
        instruction: Instruction,
        from: Location<Value>,
        to: Register,
        spare: RegisterSet,
    ) {
        let point = Point::new(instruction, Phase::Shuffle);
        self.result.transfers.push(Transfer {
            point,
            from,
            to: Location::Register(to),
            spare,
        });
    }

    /// Takes note that `step` writes `value` to `register`.
    #[inline]
    fn define(&mut self, step: Step, value: Value, register: Register, fate: Fate) {
        self.occupancy.note_write(register);
        match fate {
            Fate::Stays => {
                self.occupancy.bind(value, register, true);
                self.affinities.settle(value, register);
                self.result.births[value] = (step, Birth::Register(register));
            }
            Fate::Leaves => self.store_at_once(step, value, register),
            Fate::Dies | Fate::Repeats => self.result.births[value] = (step, Birth::Dead),
        }
    }

    fn store_at_once(&mut self, step: Step, value: Value, register: Register) {
        let Analysed {
            flow,
            code,
            liveness,
            ..
        } = self.input;
        self.result.births[value] = (step, Birth::Stored);
        let mut store = |point: Point| {
            let (from, to) = (Location::Register(register), Location::Slot(value));
            self.result.transfers.push(Transfer {
                point,
                from,
                to,
                spare: RegisterSet::EMPTY,
            });
        };
        let instruction = code.step(step).instruction;
        if instruction != flow[self.block].terminator() {
            return store(Point::new(instruction, Phase::After));
        }
        for &successor in flow.successors(self.block) {
            if liveness.is_live_in(code, successor, value) {
                store(Point::new(flow[successor].instructions.start, Phase::Save));
            }
        }
    }
}
