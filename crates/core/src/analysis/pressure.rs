//! Where values die, and how many registers each block needs for itself.
//!
//! Each block takes three short loops: over its operands, to find each value's last
//! [mention](super::mentions); over those, to find which values end; and over its steps, to
//! count the values that it mentions. Values that only pass through add the same amount at
//! every point, so they are left to whoever knows how many of them are in registers.

use alloc::vec::Vec;

use super::mentions::{Mention, Mentions};
use super::{Flow, Liveness};
use crate::Techniques;
use crate::collections::{Bit, BitMatrix, Index, Lists, Table, select};
use crate::model::{Block, Code, Operand, OperandIndex, Role, Step, StepKind, Value};

/// What becomes of an operand's value after the step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It is never used again.
    Dies,
    /// It stays in a register.
    Stays,
    /// It lives on in its slot only.
    Leaves,
    /// A later operand of the same step names the same value, and tells.
    Repeats,
}

impl Fate {
    /// Whether the value gives up its register.
    #[inline]
    pub(crate) fn frees_register(self) -> bool {
        matches!(self, Self::Dies | Self::Leaves)
    }
}

/// The fate of every operand.
pub type Fates = Table<OperandIndex, Fate>;

/// What one block needs for the values that it mentions.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Demand {
    /// No point needs more registers than this, clobbers aside.
    pub peak: u32,
    /// How many values are live throughout, and not mentioned.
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
}

/// How many values end at a step, by the role of their last operand.
#[derive(Clone, Copy, Default)]
struct Endings([u16; 5]);

impl Endings {
    #[inline]
    fn of(self, role: Role) -> u32 {
        self.0[role as usize].into()
    }
}

/// The register pressure of one class.
#[derive(Default)]
pub struct Pressure {
    fates: Fates,
    demands: Table<Block, Demand>,
    /// The highest pressure anywhere, or `u32::MAX` if some value crosses a call.
    highest: u32,
    first_uses: Lists<Block, FirstUse>,
    /// The tracked values that each block's steps mention.
    mentioned: BitMatrix,
    dead_parameters: Table<Value, bool>,
    last_deaths: Table<Value, Step>,
    mentions: Mentions,
    /// For each step of the current block.
    endings: Vec<Endings>,
    live_out: Vec<u64>,
}

impl Pressure {
    /// Analyses `code`.
    pub fn compute(
        &mut self,
        flow: &Flow,
        code: &Code,
        liveness: &Liveness,
        techniques: &Techniques,
    ) {
        self.fates.reset(code.operand_count(), Fate::Stays);
        self.demands.reset(flow.block_count(), Demand::default());
        self.first_uses.reset(flow.block_count());
        self.mentioned.reset(flow.block_count(), liveness.width());
        self.dead_parameters.reset(code.value_count(), false);
        self.last_deaths.reset(code.value_count(), Step::NONE);
        self.mentions.reset(code);
        self.highest = 0;
        self.live_out.resize(liveness.width(), 0);
        for block in liveness.active_blocks() {
            let (steps, parameters) = (code.steps(block), code.parameters(block));
            if steps.is_empty() && parameters.is_empty() {
                continue;
            }
            liveness.live_out(flow, code, block, &mut self.live_out);
            let demand = if steps.is_empty() {
                Demand { passing: self.passing(block), ..Demand::default() }
            } else {
                self.mentions.find(code, steps, &mut self.fates);
                if techniques.outlook || techniques.save_pricing {
                    self.list_first_uses(code, liveness, block);
                }
                let survivors = self.find_ends(code, liveness, block);
                self.count(code, block, survivors)
            };
            self.highest = if demand.crosses_call(demand.passing) {
                u32::MAX
            } else {
                self.highest.max(demand.passing + demand.peak)
            };
            self.demands[block] = demand;
            for parameter in parameters.iter() {
                self.dead_parameters[parameter] = (self.mentions.first(parameter) == Step::NONE)
                    & !liveness.is_untracked(parameter)
                    & !liveness.bit(parameter).is_in(&self.live_out);
            }
        }
    }

    /// The fates that hold if no tracked value is spilled.
    #[inline]
    pub fn fates(&self) -> &Fates {
        &self.fates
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

    /// The last step to mention `value` if it dies there, or else [`Step::NONE`].
    #[inline]
    pub(crate) fn last_death(&self, value: Value) -> Step {
        self.last_deaths[value]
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
    pub(crate) fn mentioned(&self, block: Block) -> &[u64] {
        &self.mentioned[block]
    }

    fn list_first_uses(&mut self, code: &Code, liveness: &Liveness, block: Block) {
        let (start, first_result) = (code.steps(block).start, code.parameters(block).end);
        let narrow = |count: usize| count.min(u16::MAX.into()) as u16;
        for value in self.mentions.last().iter().map(|mention| mention.operand.value) {
            let step = self.mentions.first(value);
            let calls = code.step(step).calls_before - code.step(start).calls_before;
            let first_use = FirstUse {
                value,
                bit: liveness.bit(value),
                steps_before: narrow(step.index() - start.index()),
                calls_before: narrow(calls as usize),
            };
            self.first_uses.push_if(value < first_result, first_use);
        }
        self.first_uses.finish(block);
    }

    /// Returns how many of the mentioned values are live out of `block`.
    fn find_ends(&mut self, code: &Code, liveness: &Liveness, block: Block) -> u32 {
        let (steps, mentioned) = (code.steps(block), &mut self.mentioned[block]);
        self.endings.clear();
        self.endings.resize(steps.len(), Endings::default());
        let mut survivors = 0;
        for &Mention { step, index, operand: Operand { value, role, .. } } in self.mentions.last() {
            let bit = liveness.bit(value);
            bit.add_to(mentioned);
            let ends = !bit.is_in(&self.live_out);
            survivors += u32::from(!ends);
            self.endings[step.index() - steps.start.index()].0[role as usize] += u16::from(ends);
            if liveness.has_untracked() && liveness.is_untracked(value) {
                self.fates[index] = Fate::Leaves;
            } else {
                self.fates[index] = [Fate::Stays, Fate::Dies][usize::from(ends)];
                self.last_deaths[value] = select(ends, step, Step::NONE);
            }
        }
        survivors
    }

    /// `live` is how many of the mentioned values are live out of `block`.
    fn count(&self, code: &Code, block: Block, mut live: u32) -> Demand {
        let mut demand = Demand { passing: self.passing(block), ..Demand::default() };
        for (step, endings) in code.steps(block).iter().zip(&self.endings).rev() {
            let (kind, results) = (code.step(step).kind, code.step(step).results.len() as u32);
            let dying =
                endings.of(Role::Use) + endings.of(Role::TiedUse) + endings.of(Role::LateUse);
            let across =
                live + endings.of(Role::Definition) + endings.of(Role::EarlyDefinition) - results;
            if kind.is_plain() {
                // A tied input that lives on needs a copy.
                let copies = u32::from(kind == StepKind::TwoAddress) - endings.of(Role::TiedUse);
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
            live = across + dying;
        }
        demand
    }

    /// How many values are live out of the current block, and not mentioned in it.
    fn passing(&self, block: Block) -> u32 {
        let words = self.live_out.iter().zip(&self.mentioned[block]);
        words.map(|(live, mentioned)| (live & !mentioned).count_ones()).sum()
    }
}
