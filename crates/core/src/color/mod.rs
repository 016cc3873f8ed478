//! Gives a register to each value that the plan holds in one.
//!
//! This is a tree scan. Blocks are visited dominators first, each starting from
//! the registers that its predecessor left, and a value takes a free register when
//! it is defined or reloaded. The plan guarantees that one is free.
//!
//! - [`affinity`] and [`hints`] say which register would avoid a move later.
//! - [`plain`] steps need nothing more. [`repair`] meets all other constraints with
//!   one parallel copy before the step; a value that is moved keeps its new register.
//! - [`joins`] puts disputed registers to a [`ballot`], and [`edges`] mends the rest.
//!
//! Invariant: between steps a live value is in at most one register. If it is in
//! none, or is marked saved, a [`Spill`] on every path has put it in its slot.

mod affinity;
mod ballot;
mod edges;
mod hints;
mod joins;
mod occupancy;
mod plain;
mod repair;
mod result;
mod snapshots;

use crate::analysis::Fate;
use crate::model::{Block, Instruction, OperandIndex, Register, RegisterSet, Step, Value};
use crate::moves::{Location, Phase, Point};
use crate::spill::{Analysed, Plan};
use crate::{Settings, Techniques, Unsatisfiable};
use affinity::Affinities;
use hints::{Hint, Hints, Walk};
use joins::Joins;
use occupancy::Occupancy;
use repair::Repair;
pub use result::{Birth, Coloring, Handover, Spill, Transfer};
pub use snapshots::{Snapshot, Snapshots};

/// The colouring phase and its buffers.
#[derive(Default)]
pub(crate) struct Colorer {
    occupancy: Occupancy,
    affinities: Affinities,
    hints: Hints,
    joins: Joins,
    repair: Repair,
}

/// The scan in progress.
struct Scan<'a> {
    input: Analysed<'a>,
    plan: &'a Plan,
    block: Block,
    /// The block whose exit `occupancy` is in, between blocks.
    loaded: Block,
    /// Whether the block has hints.
    is_walked: bool,
    /// Scratch for the [`Walk`].
    named_at: [Step; Register::COUNT],
    techniques: &'a Techniques,
    occupancy: &'a mut Occupancy,
    affinities: &'a mut Affinities,
    hints: &'a mut Hints,
    result: &'a mut Coloring,
}

impl Colorer {
    pub fn run(
        &mut self,
        input: Analysed<'_>,
        plan: &Plan,
        settings: &Settings,
        result: &mut Coloring,
    ) -> Result<(), Unsatisfiable> {
        let Analysed { flow, code, liveness, .. } = input;
        let (techniques, keep_history) = (&settings.techniques, settings.keep_history);
        result.reset(input, keep_history);
        self.occupancy.reset(code.value_count());
        self.affinities.compute(input, plan, techniques);
        self.hints.reset(code, plan, techniques.hints);
        self.repair.reset(code.value_count());
        let mut scan = Scan {
            input,
            plan,
            block: Block::NONE,
            loaded: Block::NONE,
            is_walked: false,
            named_at: [Step::NONE; _],
            techniques,
            occupancy: &mut self.occupancy,
            affinities: &mut self.affinities,
            hints: &mut self.hints,
            result,
        };
        let (mut joins, mut predecessors) = (flow.scout_joins(), flow.scout_predecessors());
        for block in liveness.active_blocks() {
            scan.block = block;
            joins.precede(block, |join| scan.touch_entry(join));
            predecessors.precede(block, |predecessor| scan.touch_exit(predecessor));
            if !flow[block].is_join && code.steps(block).is_empty() {
                scan.pass_through();
                continue;
            }
            scan.enter(&mut self.joins);
            for (step, data) in code.indexed_steps(block) {
                if data.kind.is_plain() {
                    scan.color_plain(step, data.operands)?;
                } else {
                    self.repair.color(&mut scan, step)?;
                }
                if keep_history {
                    scan.occupancy.record(&mut scan.result.after_steps, step);
                }
            }
            scan.leave();
        }
        result.written = self.occupancy.written();
        Ok(())
    }
}

impl Scan<'_> {
    /// A block with no step changes nothing.
    #[inline]
    fn pass_through(&mut self) {
        let predecessor = self.input.flow[self.block].dominator;
        self.result.exits.share(self.block, predecessor);
        self.follow_jump();
    }

    #[inline]
    fn load_exit(&mut self, block: Block) {
        if !self.result.exits.is_shared(core::mem::replace(&mut self.loaded, block), block) {
            self.occupancy.restore(self.result.exits.get(block), |_| true);
        }
    }

    fn enter(&mut self, joins: &mut Joins) {
        let Analysed { flow, liveness, .. } = self.input;
        let block = self.block;
        if flow[block].is_join {
            joins.enter(self);
        } else {
            let (exit, live) =
                (self.result.exits.get(flow[block].dominator), liveness.live_in(block));
            self.occupancy.restore(exit, |value| liveness.bit(value).is_in(live));
        }
        for &value in &self.plan.departures[block] {
            if let Some(register) = self.occupancy.register_of(value) {
                self.save(register, flow[block].instructions.start);
                self.occupancy.release(register);
            }
        }
        self.is_walked = self.techniques.hints && Walk::pays(self.input, block);
        if self.is_walked {
            Walk::run(self);
        } else {
            self.hints.skip_block();
        }
    }

    fn leave(&mut self) {
        self.occupancy.record(&mut self.result.exits, self.block);
        self.loaded = self.block;
        self.follow_jump();
    }

    /// Mends a backward edge. A forward one waits for its join, and only makes suggestions.
    #[inline]
    fn follow_jump(&mut self) {
        let (Analysed { flow, code, .. }, block) = (self.input, self.block);
        let Some(join) = flow.join_after(block) else {
            return;
        };
        if join <= block {
            self.load_exit(block);
            let mut sources = [None; Register::COUNT];
            for (source, (_, value)) in sources.iter_mut().zip(self.result.entries.get(join).iter())
            {
                *source = self.occupancy.register_of(code.incoming(value, join, block));
            }
            self.mend_edge(block, join, sources.into_iter());
        } else if !code.arguments(block).is_empty()
            && !flow.is_header(join)
            && self.techniques.proposals
        {
            self.affinities.propose(self.input, block, join, self.result.exits.get(block));
        }
    }

    /// The hint for the value of `operand` after `step`. Without the walk it is only the value's goal.
    #[inline]
    fn hint(&self, step: Step, operand: OperandIndex) -> Hint {
        if self.is_walked {
            return self.hints.after(operand);
        }
        let value = self.input.code.operand(operand).value;
        let crossing = self.affinities.crossing_from(self.input, value, self.block);
        Hint { wish: self.affinities.wish(self.input, value, self.block, crossing), until: step }
    }

    /// Makes sure that the value in `register` is in its slot before `instruction`.
    #[inline]
    fn save(&mut self, register: Register, instruction: Instruction) {
        if self.occupancy.mark_saved(register) {
            let value = self.occupancy.holder(register);
            self.result.spills.push(Spill { value, block: self.block, instruction, register });
        }
    }

    /// Where the parallel copy before the current step can read `value`.
    #[inline]
    fn source(&self, value: Value) -> Location<Value> {
        self.occupancy.register_of(value).map_or(Location::Slot(value), Location::Register)
    }

    /// Adds to the parallel copy before `step`.
    #[inline]
    fn shuffle(&mut self, step: Step, from: Location<Value>, to: Register, spare: RegisterSet) {
        let point = Point::new(self.input.code.step(step).instruction, Phase::Shuffle);
        self.result.transfers.push(Transfer { point, from, to: Location::Register(to), spare });
    }

    /// Takes note that `step` writes `value` to `register`.
    #[inline]
    fn define(&mut self, step: Step, value: Value, register: Register, fate: Fate) {
        self.occupancy.note_write(register);
        if fate == Fate::Stays {
            self.occupancy.bind(value, register, true);
            self.affinities.settle(value, register);
            self.result.births[value] = (step, Birth::Register(register));
        } else {
            self.define_briefly(step, value, register, fate);
        }
    }

    /// The same for a value that is dead, or goes to its slot at once.
    #[inline(never)]
    fn define_briefly(&mut self, step: Step, value: Value, register: Register, fate: Fate) {
        let Analysed { flow, code, liveness, .. } = self.input;
        if fate != Fate::Leaves {
            self.result.births[value] = (step, Birth::Dead);
            return;
        }
        self.result.births[value] = (step, Birth::Stored);
        let mut store = |point: Point| {
            let (from, to) = (Location::Register(register), Location::Slot(value));
            self.result.transfers.push(Transfer { point, from, to, spare: RegisterSet::EMPTY });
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
