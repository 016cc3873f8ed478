//! The scan in progress, and the small actions that all its parts share.

use super::occupancy::Occupancy;
use crate::color::preferences::{Cut, Position, Preferences, Segment};
use crate::color::result::{Coloring, Defined, Move, Spill};
use crate::ir::{Block, Location, OperandIndex, Phase, Point, Register, RegisterSet, Step, Value};
use crate::liveness::{After, Analysed};
use crate::spill::Plan;

pub(super) struct Scan<'a> {
    pub input: Analysed<'a>,
    pub plan: &'a Plan,
    pub preferences: &'a Preferences,
    /// The cuts that have not been reached.
    pub cuts: &'a [Cut],
    /// The current block; between blocks, the one whose exit `occupancy` has.
    pub block: Block,
    pub occupancy: &'a mut Occupancy,
    pub result: &'a mut Coloring,
}

impl Scan<'_> {
    /// Goes back to the end of `block`.
    #[inline]
    pub fn load_exit(&mut self, block: Block) {
        if !self.result.exits.is_shared(core::mem::replace(&mut self.block, block), block) {
            self.occupancy.restore(self.result.exits.get(block));
        }
    }

    /// Gives the values whose segments are cut at `step` their new ones.
    #[inline]
    pub fn take_cuts(&mut self, step: Step) {
        while let [cut, later @ ..] = self.cuts
            && cut.step == step
        {
            self.occupancy.set_segment(cut.value, cut.segment);
            self.cuts = later;
        }
    }

    #[inline]
    pub fn segment(&self, operand: OperandIndex) -> Segment {
        self.preferences.segments.of_operands[operand]
    }

    /// The best of the `free` registers for `segment` to take at `step`.
    #[inline]
    pub fn choose(&self, free: RegisterSet, segment: Segment, step: Step) -> Option<Register> {
        self.preferences.choose(free, segment, Position::early(self.block, step))
    }

    #[inline]
    pub fn point(&self, step: Step, phase: Phase) -> Point {
        Point::new(self.input.code.step(step).instruction, phase)
    }

    /// Makes sure that the value in `register` is in its slot by `point`.
    #[inline]
    pub fn spill(&mut self, register: Register, point: Point) {
        if self.occupancy.mark_clean(register) {
            let value = self.occupancy.holder(register);
            self.result.spills.push(Spill { value, block: self.block, point, register });
        }
    }

    /// Where the parallel copy before the current step can read `value`.
    #[inline]
    pub fn source(&self, value: Value) -> Location<Value> {
        self.occupancy.register_of(value).map_or(Location::Slot(value), Location::Register)
    }

    /// Adds a move or a load, which may overwrite the `spare` registers on its way.
    #[inline]
    pub fn copy(&mut self, point: Point, from: Location<Value>, to: Register, spare: RegisterSet) {
        let (block, to) = (self.block, Location::Register(to));
        self.result.moves.push(Move { block, point, from, to, spare });
    }

    /// Moves the value in `from` to the free register `to`, for good.
    #[inline]
    pub fn relocate(&mut self, point: Point, from: Register, to: Register) {
        self.copy(point, Location::Register(from), to, RegisterSet::EMPTY);
        self.occupancy.relocate(from, to);
    }

    /// Takes note that `step` writes its operand `index` to `register`.
    #[inline]
    pub fn define(&mut self, step: Step, index: OperandIndex, register: Register) {
        let value = self.input.code.operand(index).value;
        let after = self.plan.afters[index];
        self.result.definitions[value] = if after == After::InRegister {
            self.occupancy.bind(value, register, true, self.segment(index));
            Defined::Register(register)
        } else {
            self.let_go(step, value, register, after)
        };
    }

    /// A result that does not stay in its register.
    #[inline(never)]
    fn let_go(&mut self, step: Step, value: Value, register: Register, after: After) -> Defined {
        self.occupancy.note_write(register);
        if after != After::InSlot {
            return Defined::Dead;
        }
        self.store_result(step, value, register);
        Defined::Stored
    }

    /// Nothing can follow a terminator, so its result is stored where each arm begins.
    fn store_result(&mut self, step: Step, value: Value, register: Register) {
        let Analysed { cfg, code, liveness, .. } = self.input;
        let mut store = |block: Block, point: Point| {
            let (from, to) = (Location::Register(register), Location::Slot(value));
            self.result.moves.push(Move { block, point, from, to, spare: RegisterSet::EMPTY });
        };
        let instruction = code.step(step).instruction;
        if instruction != cfg[self.block].terminator() {
            return store(self.block, Point::new(instruction, Phase::After));
        }
        for &arm in cfg.successors(self.block) {
            if liveness.is_live_in(code, arm, value) {
                store(arm, Point::new(cfg[arm].instructions.start, Phase::Entry));
            }
        }
    }
}
