//! Where values die, and how many registers each block needs for itself.
//!
//! Each block takes two flat loops: back over its operands, to find each value's last reference
//! and whether it ends there; and over its steps, to count the values that it references. Neither
//! has an inner loop, whose length the processor would mispredict. Values that only pass through
//! add the same amount at every point, so they are left to whoever knows how many of them are in
//! registers.

use alloc::vec::Vec;

use super::Liveness;
use crate::cfg::Cfg;
use crate::collections::{Bit, BitMatrix, Index, Lists, Table, select};
use crate::ir::{Block, Code, Constraint, Operand, OperandIndex, Role, Step, StepKind, Value};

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
    /// How many of the block's steps come before it.
    pub steps_before: u16,
    pub calls_before: u16,
    /// Whether it is an argument of a call and is needed again, and so is copied in any case.
    pub is_copied: bool,
}

/// How many values end at some operands, by the role of their last one. The counts are packed
/// in one word, and wrap.
#[derive(Clone, Copy, Default)]
struct Endings(u64);

impl Endings {
    const READ: u64 = 1;
    const TIED: u64 = 1 << 20;
    const WRITTEN: u64 = 1 << 40;

    #[inline]
    fn add_if(&mut self, ends: bool, role: Role) {
        let one = match role {
            Role::Use | Role::LateUse => Self::READ,
            Role::TiedUse => Self::READ + Self::TIED,
            Role::Definition | Role::EarlyDefinition => Self::WRITTEN,
        };
        self.0 = self.0.wrapping_add(select(ends, one, 0));
    }

    /// How many of one `kind` have been added since the count was `earlier`.
    #[inline]
    fn since(self, earlier: Self, kind: u64) -> u32 {
        (self.0.wrapping_sub(earlier.0) / kind % Self::TIED) as u32
    }
}

#[derive(Clone, Copy)]
struct Life {
    /// The first step to reference the value in the latest block that does.
    first: Step,
    /// The latest step at which it dies.
    death: Step,
    /// Whether that first operand is in a fixed register, and is not its last.
    is_fixed: bool,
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
    referenced: BitMatrix<Block>,
    dead_parameters: Table<Value, bool>,
    lives: Table<Value, Life>,
    /// For each operand of the current block and for its end, the endings from there on.
    endings: Vec<Endings>,
    live_out: Vec<u64>,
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
            Life { first: Step::NONE, death: Step::NONE, is_fixed: false },
        );
        self.highest = 0;
        self.live_out.resize(liveness.width(), 0);
        let mut exposed_uses = code.exposed_uses();
        for block in liveness.active_blocks() {
            let (steps, parameters) = (code.steps(block), code.parameters(block));
            if steps.is_empty() && parameters.is_empty() {
                continue;
            }
            liveness.live_out(cfg, code, block, &mut self.live_out);
            let demand = if steps.is_empty() {
                Demand { passing: self.passing(block), ..Demand::default() }
            } else {
                self.find_ends(code, liveness, block);
                self.list_first_uses(code, liveness, block, &mut exposed_uses);
                self.count(code, block)
            };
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

    #[inline]
    pub(crate) fn referenced(&self, block: Block) -> &[u64] {
        &self.referenced[block]
    }

    /// `exposed_uses` loses those of `block` and of the blocks before it.
    fn list_first_uses(
        &mut self,
        code: &Code,
        liveness: &Liveness,
        block: Block,
        exposed_uses: &mut &[(Block, Value)],
    ) {
        let steps = code.steps(block);
        let narrow = |count: usize| count.min(u16::MAX.into()) as u16;
        let mut list = |value: Value| {
            let Life { first, is_fixed, .. } = self.lives[value];
            let step = select(steps.contains(first), first, steps.start);
            let calls = code.step(step).calls_before - code.step(steps.start).calls_before;
            let first_use = FirstUse {
                value,
                bit: liveness.bit(value),
                steps_before: narrow(step.index() - steps.start.index()),
                calls_before: narrow(calls as usize),
                is_copied: is_fixed & (code.step(step).kind == StepKind::Call),
            };
            self.first_uses.push_if(step == first, first_use);
        };
        code.parameters(block).iter().for_each(&mut list);
        while let [(user, value), later @ ..] = *exposed_uses
            && *user <= block
        {
            if *user == block {
                list(*value);
            }
            *exposed_uses = later;
        }
        self.first_uses.finish(block);
    }

    #[inline(never)]
    fn find_ends(&mut self, code: &Code, liveness: &Liveness, block: Block) {
        let (steps, referenced) = (code.steps(block), &mut self.referenced[block]);
        let span = code.operand_span_of(steps);
        self.endings.resize(self.endings.len().max(span.len() + 1), Endings::default());
        self.endings[span.len()] = Endings::default();
        let (live_out, mut so_far) = (&self.live_out[..referenced.len()], Endings::default());
        let results = self.afters[span].iter_mut().zip(&mut self.endings[..span.len()]);
        for (operand, (after, endings)) in code.operands_at(span).iter().zip(results).rev() {
            let &Operand { value, role, step, .. } = operand;
            let (bit, life) = (liveness.bit(value), &mut self.lives[value]);
            let later = core::mem::replace(&mut life.first, step);
            let ends = !steps.contains(later) & !bit.is_in(live_out);
            bit.add_to(referenced);
            life.is_fixed = matches!(operand.constraint, Constraint::Fixed(_)) & !ends;
            life.death = select(ends, step, life.death);
            *after = select(
                ends,
                After::Dead,
                select(later == step, After::Repeated, After::InRegister),
            );
            so_far.add_if(ends, role);
            *endings = so_far;
        }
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

    fn count(&self, code: &Code, block: Block) -> Demand {
        let mut demand = Demand { passing: self.passing(block), ..Demand::default() };
        let words = self.live_out.iter().zip(&self.referenced[block]);
        let mut live: u32 = words.map(|(live, referenced)| (live & referenced).count_ones()).sum();
        let (steps, mut after) = (code.steps(block), Endings::default());
        let first = code.operand_span(steps.start).start.index();
        for step in steps.iter().rev() {
            let (kind, results) = (code.step(step).kind, code.step(step).results.len() as u32);
            let before = self.endings[code.operand_span(step).start.index() - first];
            let ended = |kind: u64| before.since(after, kind);
            let dying = ended(Endings::READ);
            let across = live + ended(Endings::WRITTEN) - results;
            if kind.is_plain() {
                // A tied input that lives on needs a copy.
                let copies = u32::from(kind == StepKind::TwoAddress) - ended(Endings::TIED);
                demand.peak = demand.peak.max(across + results.max(dying + copies));
            } else {
                let operands = code.operands(step);
                demand.peak = demand.peak.max(across + operands.len() as u32);
                demand.touches_memory |= code.step(step).touches_memory;
                if kind == StepKind::Call {
                    demand.calls += 1;
                    demand.across_calls = demand.across_calls.max(across);
                }
            }
            (live, after) = (across + dying, before);
        }
        demand
    }

    /// How many values are live out of the current block, and not referenced in it.
    fn passing(&self, block: Block) -> u32 {
        let words = self.live_out.iter().zip(&self.referenced[block]);
        words.map(|(live, referenced)| (live & !referenced).count_ones()).sum()
    }
}
