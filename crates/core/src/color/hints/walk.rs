//! The walk up one block that finds its hints and claims.

use super::{Hint, Hints, Pending};
use crate::analysis::{Fate, UseScout, touch};
use crate::collections::{Index, select};
use crate::color::Scan;
use crate::color::affinity::{Affinities, Wish};
use crate::color::occupancy::Occupancy;
use crate::model::{
    Block, Constraint, Operand, OperandIndex, Register, RegisterSet, Role, Step, StepKind,
};
use crate::spill::{Analysed, Plan};

/// The fewest steps that are worth a walk, in most blocks and in those that run less than [`RARE`].
const LEAST_STEPS: usize = 2;
const LEAST_RARE_STEPS: usize = 10;
const RARE: f32 = 0.05;

pub(in crate::color) struct Walk<'a> {
    input: Analysed<'a>,
    plan: &'a Plan,
    affinities: &'a Affinities,
    /// As the block begins.
    occupancy: &'a Occupancy,
    hints: &'a mut Hints,
    block: Block,
    /// How many calls it has passed.
    calls: u32,
    /// The claims of the current step.
    claims: RegisterSet,
    /// The registers that the steps passed so far name, and the earliest to name each.
    named: RegisterSet,
    named_at: &'a mut [Step; Register::COUNT],
}

impl Walk<'_> {
    /// Whether `block` is long enough for its values to get in one another's way.
    #[inline]
    pub fn pays(input: Analysed<'_>, block: Block) -> bool {
        let is_rare = input.flow[block].frequency < RARE;
        input.code.steps(block).len() >= select(is_rare, LEAST_RARE_STEPS, LEAST_STEPS)
    }

    /// Walks the block that `scan` has just entered.
    pub fn run(scan: &mut Scan<'_>) {
        let (input, plan, block) = (scan.input, scan.plan, scan.block);
        let steps = input.code.steps(block);
        scan.hints.end = steps.end;
        let mut walk = Walk {
            input,
            plan,
            affinities: scan.affinities,
            occupancy: scan.occupancy,
            hints: scan.hints,
            block,
            calls: 0,
            claims: RegisterSet::EMPTY,
            named: RegisterSet::EMPTY,
            named_at: &mut scan.named_at,
        };
        walk.jump();
        let is_calm = !plan.crowded[block];
        let mut scout = UseScout::new(input.code, steps);
        for step in steps.iter().rev() {
            scout.precede(step, |value| touch(walk.hints.pending[value].block));
            let mut read = RegisterSet::EMPTY;
            if input.code.step(step).kind.is_plain() {
                walk.plain_step(step, is_calm);
            } else {
                read = walk.constrained_step(step);
            }
            walk.hints.claims[step] = core::mem::replace(&mut walk.claims, read);
        }
    }

    #[inline]
    fn at_exit(&self, wish: Wish) -> Pending {
        Pending {
            hint: self.hints.lasting(wish),
            step: self.hints.end,
            calls: 0,
            block: self.block,
        }
    }

    /// An argument that ends at the jump wishes what its parameter wishes.
    fn jump(&mut self) {
        let Analysed { flow, code, liveness, .. } = self.input;
        let Some(join) = flow.join_after(self.block) else { return };
        for (&argument, parameter) in
            code.arguments(self.block).iter().zip(code.parameters(join).iter())
        {
            // A header has its registers already.
            let crossing = if join <= self.block {
                0.0
            } else {
                self.affinities.crossing(self.input, argument, self.block)
            };
            let wish = self.affinities.wish(self.input, parameter, join, crossing);
            if let Wish::In(register) = wish {
                self.claims.insert(register);
            }
            if !liveness.bit(argument).is_in(liveness.live_in(join)) {
                self.hints.pending[argument] = self.at_exit(wish);
            }
        }
    }

    /// In a block that `is_calm`, a value that enters in a register stays there, and needs no hint.
    #[inline]
    fn plain_step(&mut self, step: Step, is_calm: bool) {
        let (mut result, mut ending_input) = (None, None);
        for (index, operand) in self.input.code.indexed_operands(step).rev() {
            if is_calm
                && operand.role == Role::Use
                && self.occupancy.register_of(operand.value).is_some()
            {
                continue;
            }
            let hint = self.operand(step, index, operand);
            match operand.role {
                Role::TiedUse if hint.until == step => ending_input = Some(operand.value),
                Role::Definition => result = Some(hint),
                _ => {}
            }
        }
        if let Some((input, hint)) = ending_input.zip(result) {
            self.hints.pending[input].hint = hint;
        }
    }

    /// Returns the registers that must be clear before the step.
    fn constrained_step(&mut self, step: Step) -> RegisterSet {
        let code = self.input.code;
        let operands = code.indexed_operands(step).rev();
        for (index, operand) in operands.clone().filter(|(_, operand)| operand.role.is_definition())
        {
            self.operand(step, index, operand);
        }
        let is_call = code.step(step).kind == StepKind::Call;
        self.calls += u32::from(is_call);
        for (index, operand) in operands.filter(|(_, operand)| !operand.role.is_definition()) {
            let hint = self.operand(step, index, operand);
            if let Constraint::Fixed(register) = operand.constraint
                && (hint.until == step || (hint.wish == Wish::Anywhere && !is_call))
            {
                self.hints.pending[operand.value].hint.wish = Wish::In(register);
            }
        }
        let mut read = RegisterSet::EMPTY;
        for operand in code.operands(step) {
            match operand.constraint {
                Constraint::Fixed(register) => {
                    self.named.insert(register);
                    self.named_at[register.number()] = step;
                    self.claims.insert(register);
                    if operand.role != Role::Definition {
                        read.insert(register);
                    }
                }
                Constraint::Tied(offset) => {
                    let (pending, input) =
                        (&mut self.hints.pending, code.operands(step)[usize::from(offset)].value);
                    if pending[input].hint.until == step {
                        pending[input].hint = pending[operand.value].hint;
                    }
                }
                _ => {}
            }
        }
        read
    }

    /// Works out the hint for the value of `operand` after `step`, and leaves it pending.
    #[inline(always)]
    fn operand(&mut self, step: Step, index: OperandIndex, operand: Operand) -> Hint {
        let ends_here = Hint { wish: Wish::Anywhere, until: step };
        let hint = match self.plan.fates[index] {
            Fate::Dies => ends_here,
            Fate::Stays => self.carry_back(operand),
            Fate::Repeats => self.hints.pending[operand.value].hint,
            Fate::Leaves => {
                self.claim_for_reload(step, self.hints.pending[operand.value]);
                ends_here
            }
        };
        self.hints.operands[index] = hint;
        self.hints.pending[operand.value] =
            Pending { hint, step, calls: self.calls, block: self.block };
        hint
    }

    /// The pending hint of a value that stays, corrected for the calls and fixed operands in between.
    #[inline(always)]
    fn carry_back(&mut self, operand: Operand) -> Hint {
        let (input, value) = (self.input, operand.value);
        let mut pending = self.hints.pending[value];
        if pending.block != self.block {
            pending = self.at_exit(self.affinities.wish(
                input,
                value,
                self.block,
                self.affinities.crossing(input, value, self.block),
            ));
        }
        let is_taken = |register: Register| {
            self.named.contains(register) && self.named_at[register.number()] < pending.step
        };
        let wish = match (pending.hint.wish, pending.calls != self.calls) {
            (wish @ Wish::In(register), true) if input.code.file.preserved.contains(register) => {
                wish
            }
            (_, true) => Wish::Preserved,
            (Wish::In(register), false) if is_taken(register) => Wish::Anywhere,
            (wish, false) => wish,
        };
        if let Wish::In(register) = wish
            && self.takes_register(operand)
        {
            self.claims.insert(register);
        }
        Hint { wish, ..pending.hint }
    }

    /// Whether the value of `operand` may be given a new register at its step.
    #[inline]
    fn takes_register(&self, operand: Operand) -> bool {
        if operand.role.is_definition() {
            return !matches!(operand.constraint, Constraint::Tied(_));
        }
        operand.value < self.input.code.values(self.block).start
            && self.occupancy.register_of(operand.value).is_none()
    }

    /// A value that leaves at `step` is reloaded for its `next` mention, and needs its wish free by then.
    fn claim_for_reload(&mut self, step: Step, next: Pending) {
        if let Wish::In(register) = next.hint.wish
            && next.block == self.block
            && next.step > step.next()
        {
            self.hints.claims[Step::new(next.step.index() - 1)].insert(register);
        }
    }
}
