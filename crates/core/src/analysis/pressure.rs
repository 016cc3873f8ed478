//! Where values die, and how many registers each block needs for itself.
//!
//! One backward walk of each block counts the values that the block mentions.
//! Values that only pass through add the same amount at every point, so they are
//! left to whoever knows how many of them are in registers.

use alloc::vec::Vec;

use super::{Flow, Liveness};
use crate::collections::{Bit, BitMatrix, Index, Lists, Table};
use crate::model::{Block, Code, OperandIndex, Role, Step, StepKind, Value};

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

/// The first use in a block of a parameter or of a value from another block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FirstUse {
    pub value: Value,
    pub bit: Bit,
    /// How many of the block's steps come before it.
    pub steps_before: u16,
    pub calls_before: u16,
}

/// The earliest mention of a value that the walk has met.
#[derive(Clone, Copy)]
struct Mention {
    step: Step,
    calls_after: u32,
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
    mentions: Table<Value, Mention>,
    dead_parameters: Table<Value, bool>,
    last_deaths: Table<Value, Step>,
    live_out: Vec<u64>,
    incoming: Vec<Value>,
}

impl Pressure {
    /// Analyses `code`.
    pub fn compute(&mut self, flow: &Flow, code: &Code, liveness: &Liveness) {
        self.fates.reset(code.operand_count(), Fate::Stays);
        self.demands.reset(flow.block_count(), Demand::default());
        self.first_uses.reset(flow.block_count());
        self.mentioned.reset(flow.block_count(), liveness.width());
        self.mentions.reset(code.value_count(), Mention { step: Step::NONE, calls_after: 0 });
        self.dead_parameters.reset(code.value_count(), false);
        self.last_deaths.reset(code.value_count(), Step::NONE);
        self.highest = 0;
        self.live_out.resize(liveness.width(), 0);
        for block in liveness.active_blocks().rev() {
            let (steps, parameters) = (code.steps(block), code.parameters(block));
            if steps.is_empty() && parameters.is_empty() {
                continue;
            }
            liveness.live_out(flow, code, block, &mut self.live_out);
            let demand = self.walk(code, liveness, block);
            let crosses_call = demand.calls > 0 && demand.passing + demand.across_calls > 0;
            self.highest = if crosses_call {
                u32::MAX
            } else {
                self.highest.max(demand.passing + demand.peak)
            };
            self.demands[block] = demand;
            for parameter in parameters.iter() {
                self.dead_parameters[parameter] = self.mentions[parameter].step == Step::NONE
                    && !liveness.is_untracked(parameter)
                    && !liveness.bit(parameter).is_in(&self.live_out);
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

    fn walk(&mut self, code: &Code, liveness: &Liveness, block: Block) -> Demand {
        let steps = code.steps(block);
        let first_result = code.parameters(block).end;
        let mentioned = &mut self.mentioned[block];
        let mut demand = Demand::default();
        // The mentioned values that are live after the current step.
        let mut live = 0;
        for step in steps.iter().rev() {
            let (mut results, mut dying, mut copies) = (0, 0, 0);
            let span = code.operand_span(step);
            for (operand, fate) in code.operands(step).iter().zip(&mut self.fates[span]).rev() {
                let value = operand.value;
                let later = core::mem::replace(
                    &mut self.mentions[value],
                    Mention { step, calls_after: demand.calls },
                );
                if later.step >= steps.end {
                    let bit = liveness.bit(value);
                    bit.add_to(mentioned);
                    if bit.is_in(&self.live_out) {
                        // It was live at every point walked so far.
                        live += 1;
                        demand.peak += 1;
                        demand.across_calls += u32::from(demand.calls > 0);
                    } else {
                        *fate =
                            if liveness.is_untracked(value) { Fate::Leaves } else { Fate::Dies };
                        if later.step == Step::NONE && *fate == Fate::Dies {
                            self.last_deaths[value] = step;
                        }
                        if operand.role.is_definition() {
                            live += 1;
                        } else {
                            dying += 1;
                        }
                    }
                    if value < first_result {
                        self.incoming.push(value);
                    }
                } else if later.step == step {
                    *fate = Fate::Repeats;
                }
                results += u32::from(operand.role.is_definition());
                copies += u32::from(operand.role == Role::TiedUse && *fate != Fate::Dies);
            }
            let across = live - results;
            let kind = code.step(step).kind;
            if kind.is_plain() {
                demand.peak = demand.peak.max(live).max(across + dying + copies);
            } else {
                let operands = code.operands(step);
                demand.peak = demand.peak.max(across + operands.len() as u32);
                demand.touches_memory |=
                    operands.iter().any(|operand| !operand.constraint.needs_register());
                if kind == StepKind::Call {
                    demand.calls += 1;
                    demand.across_calls = demand.across_calls.max(across);
                }
            }
            live = across + dying;
        }
        demand.passing = self
            .live_out
            .iter()
            .zip(&*mentioned)
            .map(|(live, mentioned)| (live & !mentioned).count_ones())
            .sum();
        let narrow = |count: usize| count.min(u16::MAX.into()) as u16;
        for value in self.incoming.drain(..) {
            let Mention { step, calls_after } = self.mentions[value];
            let own_call = u32::from(code.step(step).kind == StepKind::Call);
            self.first_uses.push(FirstUse {
                value,
                bit: liveness.bit(value),
                steps_before: narrow(step.index() - steps.start.index()),
                calls_before: narrow((demand.calls - calls_after - own_call) as usize),
            });
        }
        self.first_uses.finish(block);
        demand
    }
}
