//! Where values die, and how many registers each block needs for itself.
//!
//! Each block takes one flat loop back over its operands, which finds each value's last reference
//! and counts the referenced values that are live. It has no inner loop, whose length the
//! processor would mispredict. Values that only pass through add the same amount at every point,
//! so they are left to whoever knows how many of them are in registers.

use super::Liveness;
use crate::cfg::Cfg;
use crate::collections::{
    Bit, BitMatrix, Buffer, Index, Lists, PaddedRow, Span, Table, for_each_word, select,
};
use crate::ir::{
    Block, Code, Constraint, Operand, OperandIndex, Role, Step, StepData, StepKind, Value,
};

/// What becomes of an operand's value after the step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum After {
    /// It is never used again.
    Dead,
    /// It stays in a register.
    InRegister,
    /// It lives on in its slot only.
    InSlot,
    /// A later operand of the same step names the same value, and tells.
    Repeated,
}

impl After {
    /// A table, since the compiler would make a branch of the choice.
    #[inline]
    fn of(ends: bool, is_repeated: bool) -> Self {
        static ALL: [After; 4] = [After::InRegister, After::Repeated, After::Dead, After::Dead];
        ALL[2 * usize::from(ends) + usize::from(is_repeated)]
    }

    /// Whether the value gives up its register.
    #[inline]
    pub(crate) fn frees_register(self) -> bool {
        matches!(self, Self::Dead | Self::InSlot)
    }
}

/// Where each operand's value is after its step.
pub type Afters = Table<OperandIndex, After>;

/// What one block needs for the values that it references.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Demand {
    /// No point needs more registers than this, clobbers aside.
    pub peak: u32,
    /// How many values are live throughout, and not referenced.
    pub passing: u32,
    /// The most values that cross one call.
    pub across_calls: u32,
    pub calls: u32,
    /// Whether some operand can be, or must be, outside the allocatable registers.
    pub touches_memory: bool,
}

impl Demand {
    /// Whether some value crosses a call, if `passing` values go through the block.
    #[inline]
    pub fn crosses_call(self, passing: u32) -> bool {
        (self.calls > 0) & (passing + self.across_calls > 0)
    }
}

/// The first use in a block of a parameter or of a value from another block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FirstUse {
    pub value: Value,
    pub bit: Bit,
    /// How many of the block's steps come before it, or 255 if that is more.
    pub steps_before: u8,
    pub follows_call: bool,
    /// Whether it is in a fixed register.
    pub is_fixed: bool,
    /// Whether it is an argument of a call and is needed again, and so is copied in any case.
    pub is_copied: bool,
}

#[derive(Clone, Copy)]
struct Life {
    /// The first step to reference the value in the latest block that does.
    first: Step,
    /// The latest step at which it dies.
    death: Step,
    /// The latest `first` step to have it in a fixed register.
    fixed: Step,
}

/// The register pressure of one class.
#[derive(Default)]
pub struct Pressure {
    afters: Afters,
    demands: Table<Block, Demand>,
    /// The highest pressure anywhere, or `u32::MAX` if some value crosses a call.
    highest: u32,
    first_uses: Lists<Block, FirstUse>,
    /// The tracked values that each block's steps reference.
    pub(crate) referenced: BitMatrix<Block>,
    dead_parameters: Table<Value, bool>,
    lives: Table<Value, Life>,
    /// Before each operand of the current block and at its end, how many more values are live than at its end.
    surplus: Buffer<i32>,
    live_out: PaddedRow,
}

impl Pressure {
    /// Analyses `code`.
    pub fn compute(&mut self, cfg: &Cfg, code: &Code, liveness: &Liveness) {
        self.afters.reset(code.operand_count(), After::InRegister);
        self.demands.reset(cfg.block_count(), Demand::default());
        self.first_uses.reset(cfg.block_count());
        self.referenced.reset(cfg.block_count(), liveness.width());
        self.dead_parameters.reset(code.value_count(), false);
        self.lives.reset(
            code.value_count(),
            Life { first: Step::NONE, death: Step::NONE, fixed: Step::NONE },
        );
        self.highest = 0;
        let mut exposed_uses = code.exposed_uses();
        for block in liveness.active_blocks() {
            let (steps, parameters) = (code.steps(block), code.parameters(block));
            if steps.is_empty() && parameters.is_empty() {
                continue;
            }
            liveness.live_out(cfg, code, block, &mut self.live_out[..liveness.width()]);
            let mut peak = 0;
            if !steps.is_empty() {
                peak = self.find_ends(code, liveness, block);
                self.list_first_uses(code, liveness, block, &mut exposed_uses);
            }
            let demand = self.count(code, block, peak);
            self.highest = if demand.crosses_call(demand.passing) {
                u32::MAX
            } else {
                self.highest.max(demand.passing + demand.peak)
            };
            self.demands[block] = demand;
            for parameter in parameters.iter() {
                self.dead_parameters[parameter] = (self.lives[parameter].first == Step::NONE)
                    & !liveness.is_untracked(parameter)
                    & !liveness.bit(parameter).is_in(&self.live_out);
            }
        }
        if liveness.has_untracked() {
            self.spare_untracked(code, liveness);
        }
    }

    /// Where each operand's value is after its step if no tracked value is spilled.
    #[inline]
    pub fn afters(&self) -> &Afters {
        &self.afters
    }

    /// Whether this many registers leave nothing to choose.
    pub(crate) fn fits_everywhere(&self, registers: usize) -> bool {
        self.highest as usize <= registers
    }

    /// Whether `value` is a parameter that nothing uses.
    #[inline]
    pub fn is_dead_parameter(&self, value: Value) -> bool {
        self.dead_parameters[value]
    }

    /// The last step at which `value` dies, or [`Step::NONE`].
    #[inline]
    pub(crate) fn last_death(&self, value: Value) -> Step {
        self.lives[value].death
    }

    #[inline]
    pub(crate) fn demand(&self, block: Block) -> Demand {
        self.demands[block]
    }

    #[inline]
    pub(crate) fn first_uses(&self, block: Block) -> &[FirstUse] {
        &self.first_uses[block]
    }

    /// Finds what `block` references, too. `exposed_uses` loses those of `block` and of the blocks before it.
    #[inline]
    fn list_first_uses(
        &mut self,
        code: &Code,
        liveness: &Liveness,
        block: Block,
        exposed_uses: &mut &[(Block, Value)],
    ) {
        let steps = code.steps(block);
        for_each_word(liveness.width(), |word| {
            self.referenced[(block, word)] = liveness.defined[(block, word)];
        });
        for &step in code.constrained_steps(block) {
            for &Operand { value, constraint, .. } in code.operands(step) {
                let life = &mut self.lives[value];
                let is_fixed = matches!(constraint, Constraint::Fixed(_)) & (life.first == step);
                life.fixed = select(is_fixed, step, life.fixed);
            }
        }
        for parameter in code.parameters(block).iter() {
            self.add_first_use(code, liveness.bit(parameter), parameter, block, steps);
        }
        while let [(user, value), later @ ..] = *exposed_uses
            && *user <= block
        {
            if *user == block {
                self.add_first_use(code, liveness.bit(*value), *value, block, steps);
            }
            *exposed_uses = later;
        }
        self.first_uses.finish(block);
    }

    /// Does so if one of the `steps` of `block` uses `value`, which is in column `bit`.
    #[inline(always)]
    fn add_first_use(
        &mut self,
        code: &Code,
        bit: Bit,
        value: Value,
        block: Block,
        steps: Span<Step>,
    ) {
        let Life { first, death, fixed } = self.lives[value];
        self.referenced.set(block, bit, steps.contains(first));
        if !steps.contains(first) {
            return;
        }
        let &StepData { kind, calls_before, .. } = code.step(first);
        let is_fixed = fixed == first;
        let is_copied = is_fixed & (kind == StepKind::Call) & (death != first);
        let steps_before = (first.index() - steps.start.index()).min(u8::MAX.into()) as u8;
        let follows_call = calls_before > code.step(steps.start).calls_before;
        self.first_uses.push(FirstUse {
            value,
            bit,
            steps_before,
            follows_call,
            is_fixed,
            is_copied,
        });
    }

    /// Returns how many more registers the plain steps of `block` need than its end does.
    #[inline(never)]
    fn find_ends(&mut self, code: &Code, liveness: &Liveness, block: Block) -> i32 {
        let (steps, span) = (code.steps(block), code.operand_span_of(block));
        self.surplus.resize(self.surplus.len().max(span.len() + 1), 0);
        self.surplus[span.len()] = 0;
        let (mut live, mut peak) = (0, 0);
        let results = self.afters[span].iter_mut().zip(&mut self.surplus[..span.len()]);
        for (operand, (after, surplus)) in code.operands_at(span).iter().zip(results).rev() {
            let &Operand { value, role, step, .. } = operand;
            let life = &mut self.lives[value];
            let later = core::mem::replace(&mut life.first, step);
            let ends = !steps.contains(later) & !liveness.bit(value).is_in(&self.live_out);
            life.death = select(ends, step, life.death);
            *after = After::of(ends, later == step);
            live += i32::from(ends);
            // A tied input that lives on needs a copy.
            peak = peak.max(live + i32::from((role == Role::TiedUse) & !ends));
            live -= i32::from(role.is_definition());
            *surplus = live;
        }
        peak
    }

    /// An untracked value is in no live set, so what seemed its death is only its leaving.
    #[cold]
    fn spare_untracked(&mut self, code: &Code, liveness: &Liveness) {
        for index in self.afters.indices() {
            let value = code.operand(index).value;
            if self.afters[index] == After::Dead && liveness.is_untracked(value) {
                self.afters[index] = After::InSlot;
                self.lives[value].death = Step::NONE;
            }
        }
    }

    /// `peak` is what [`find_ends`](Self::find_ends) found.
    #[inline]
    fn count(&self, code: &Code, block: Block, peak: i32) -> Demand {
        let (mut demand, mut at_end) = (Demand::default(), 0);
        for_each_word(self.referenced.width(), |word| {
            let (live, referenced) = (self.live_out[word], self.referenced[(block, word)]);
            demand.passing += (live & !referenced).count_ones();
            at_end += (live & referenced).count_ones();
        });
        demand.peak = at_end.wrapping_add_signed(peak);
        let first = code.operand_span_of(block).start.index();
        for &step in code.constrained_steps(block) {
            let &StepData { kind, operands, touches_memory, .. } = code.step(step);
            let results = code.operands_at(operands).iter().zip(&self.afters[operands]);
            let kept =
                results.filter(|&(it, &after)| it.role.is_definition() & (after != After::Dead));
            let live = at_end.wrapping_add_signed(self.surplus[operands.end.index() - first]);
            let (across, is_call) = (live - kept.count() as u32, kind == StepKind::Call);
            demand.peak = demand.peak.max(across + operands.len() as u32);
            demand.touches_memory |= touches_memory;
            demand.calls += u32::from(is_call);
            demand.across_calls = demand.across_calls.max(select(is_call, across, 0));
        }
        demand
    }
}
