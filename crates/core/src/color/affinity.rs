//! Which register a value would like to be in when it leaves its block.
//!
//! A value's *goal* is a place where it ends in a parameter or a fixed register, seen
//! through two-address steps. It keeps two: the hottest, and the last in scan order for
//! when the scan has passed the hottest. A parameter has goals in turn, so a chain of
//! them leads round a loop to a header that is already coloured. Goals only steer: no
//! values are merged, so colourability is never at risk.
//!
//! A value that the plan carries across calls wishes for a preserved register instead, if
//! those calls run often enough beside the place where it is given one.

use super::Snapshot;
use crate::Techniques;
use crate::analysis::{Fate, TRIPS};
use crate::collections::{Index, Table};
use crate::model::{
    Block, Constraint, Register, RegisterFile, RegisterSet, Role, Step, StepKind, Value,
};
use crate::spill::{Analysed, Plan};

/// How many parameters a chain is followed through.
const MAX_CHAIN: usize = 3;
/// A register is contested if this part of a loop's trips need it.
const CONTESTED_SHARE: f32 = 0.4;
/// Above this chance of crossing a call, a value wishes for a preserved register.
const LIKELY_CROSSING: f32 = 0.1;

/// Where a value would like to be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Wish {
    #[default]
    Anywhere,
    In(Register),
    /// In any register that calls leave alone.
    Preserved,
}

impl Wish {
    /// Whether one of `registers` would grant the wish.
    #[inline]
    pub fn is_met_by(self, registers: RegisterSet, file: RegisterFile) -> bool {
        match self {
            Self::Anywhere => false,
            Self::In(register) => registers.contains(register),
            Self::Preserved => !(registers & file.preserved).is_empty(),
        }
    }
}

#[derive(Clone, Copy, Default)]
enum Target {
    #[default]
    None,
    Parameter(Value),
    Fixed(Register),
}

#[derive(Clone, Copy, Default)]
struct Goal {
    target: Target,
    /// Where the value's way to the target begins.
    block: Block,
    /// How often the target is reached.
    weight: f32,
}

#[derive(Clone, Copy, Default)]
struct Affinity {
    hottest: Goal,
    last: Goal,
    /// The register that later code expects it in.
    home: Option<Register>,
    /// How often it, or a parameter that it becomes, is carried across a call.
    crossings: f32,
    /// The last block that leads to one of those crossings.
    crosses_until: Block,
}

impl Affinity {
    /// The goal that is still ahead in `block`.
    #[inline]
    fn goal(&self, block: Block) -> Goal {
        if self.hottest.block >= block {
            self.hottest
        } else if self.last.block >= block {
            self.last
        } else {
            Goal::default()
        }
    }

    /// The chance of a crossing in block `first` or later, seen from a place of this `frequency`.
    #[inline]
    fn crossing(&self, first: Block, frequency: f32) -> f32 {
        if self.crosses_until >= first { (self.crossings / frequency).min(1.0) } else { 0.0 }
    }

    #[inline]
    fn add_crossings(&mut self, frequency: f32, block: Block) {
        self.crossings += frequency;
        self.crosses_until = self.crosses_until.max(block);
    }

    /// Goals must be offered last first.
    #[inline]
    fn offer(&mut self, goal: Goal) {
        if self.last.weight == 0.0 {
            self.last = goal;
        }
        if goal.weight >= self.hottest.weight {
            self.hottest = goal;
        }
    }
}

#[derive(Default)]
pub(super) struct Affinities {
    values: Table<Value, Affinity>,
    /// For each header, the registers that its loop often needs for fixed operands.
    contested: Table<Block, RegisterSet>,
}

impl Affinities {
    pub fn compute(&mut self, input: Analysed<'_>, plan: &Plan, techniques: &Techniques) {
        let Analysed { flow, code, liveness, .. } = input;
        self.values.reset(code.value_count(), Affinity::default());
        self.contested.reset(flow.block_count(), RegisterSet::EMPTY);
        for block in liveness.active_blocks().rev() {
            if techniques.call_steering {
                for &value in &plan.carried[block] {
                    self.values[value].add_crossings(flow[block].frequency, block);
                }
            }
            if !techniques.goals {
                continue;
            }
            if let Some(join) = flow.join_after(block) {
                self.visit_jump(input, block, join);
            }
            for step in code.steps(block).iter().rev() {
                if code.step(step).kind != StepKind::Plain {
                    self.visit_step(input, plan, block, step);
                }
            }
        }
    }

    /// Each argument takes its part of its parameter's crossings, and aims at it if it ends here.
    #[inline]
    fn visit_jump(
        &mut self,
        Analysed { flow, code, liveness, .. }: Analysed<'_>,
        block: Block,
        join: Block,
    ) {
        let weight = flow[block].frequency;
        for (&argument, parameter) in code.arguments(block).iter().zip(code.parameters(join).iter())
        {
            let crossings = self.values[parameter].crossings;
            if crossings > 0.0 && join > block {
                let trips = if flow.is_header(join) { TRIPS.into() } else { 1.0 };
                let share = weight / flow[join].frequency * trips;
                self.values[argument].add_crossings(crossings * share, block.next());
            }
            if argument != parameter && !liveness.bit(argument).is_in(liveness.live_in(join)) {
                self.values[argument].offer(Goal {
                    target: Target::Parameter(parameter),
                    block,
                    weight,
                });
            }
        }
    }

    #[inline]
    fn visit_step(
        &mut self,
        Analysed { flow, code, .. }: Analysed<'_>,
        plan: &Plan,
        block: Block,
        step: Step,
    ) {
        let (operands, weight) = (code.operands(step), flow[block].frequency);
        let header = flow[block].header;
        if code.step(step).kind == StepKind::Constrained
            && header != Block::NONE
            && weight >= flow[header].frequency * CONTESTED_SHARE
        {
            for operand in operands {
                if let Constraint::Fixed(register) = operand.constraint {
                    self.contested[header].insert(register);
                }
            }
        }
        for (operand, &fate) in operands.iter().zip(&plan.fates[code.operand_span(step)]) {
            match (operand.role, operand.constraint) {
                _ if fate != Fate::Dies => {}
                (Role::TiedUse, _) => {
                    let Some(result) = operands
                        .iter()
                        .find(|result| matches!(result.constraint, Constraint::Tied(_)))
                    else {
                        continue;
                    };
                    let hottest = self.values[result.value].hottest;
                    if hottest.weight > 0.0 {
                        self.values[operand.value].offer(Goal {
                            block,
                            weight: weight.min(hottest.weight),
                            ..hottest
                        });
                    }
                }
                (Role::Use, Constraint::Fixed(register)) => {
                    self.values[operand.value].offer(Goal {
                        target: Target::Fixed(register),
                        block,
                        weight,
                    });
                }
                _ => {}
            }
        }
    }

    /// Makes `register` the one that later code expects `value` in.
    #[inline]
    pub fn settle(&mut self, value: Value, register: Register) {
        self.values[value].home = Some(register);
    }

    #[inline]
    pub fn contested(&self, header: Block) -> RegisterSet {
        self.contested[header]
    }

    #[inline]
    pub fn home(&self, value: Value) -> Option<Register> {
        self.values[value].home
    }

    /// The chance that `value` is carried across a call after `block`.
    #[inline]
    pub fn crossing(&self, input: Analysed<'_>, value: Value, block: Block) -> f32 {
        self.values[value].crossing(block.next(), input.flow[block].frequency)
    }

    /// The same from the entry of `block`.
    #[inline]
    pub fn crossing_from(&self, input: Analysed<'_>, value: Value, block: Block) -> f32 {
        self.values[value].crossing(block, input.flow[block].frequency)
    }

    /// The register at the end of the chain of goals of `value` from `block`, and how
    /// often it is reached.
    #[inline]
    pub fn goal(&self, value: Value, block: Block) -> Option<(Register, f32)> {
        let mut goal = self.values[value].goal(block);
        let mut weight = goal.weight;
        for _ in 0..MAX_CHAIN {
            weight = weight.min(goal.weight);
            let parameter = match goal.target {
                Target::Fixed(register) => return Some((register, weight)),
                Target::Parameter(parameter) if parameter != value => &self.values[parameter],
                _ => break,
            };
            if let Some(home) = parameter.home {
                return Some((home, weight));
            }
            goal = parameter.hottest;
        }
        None
    }

    /// Where `value` would like to be at the end of `block`, if its chance of then crossing a call is `crossing`.
    #[inline]
    pub fn wish(&self, input: Analysed<'_>, value: Value, block: Block, crossing: f32) -> Wish {
        let register = self.values[value]
            .home
            .or_else(|| self.goal(value, block).map(|(register, _)| register));
        match register {
            Some(register) if input.code.file.preserved.contains(register) => Wish::In(register),
            _ if crossing > LIKELY_CROSSING => Wish::Preserved,
            Some(register) => Wish::In(register),
            _ => Wish::Anywhere,
        }
    }

    /// Lets the first edge into `join` suggest registers for the other edges to aim at.
    pub fn propose(
        &mut self,
        Analysed { code, liveness, .. }: Analysed<'_>,
        block: Block,
        join: Block,
        exit: Snapshot<'_>,
    ) {
        for (&argument, parameter) in code.arguments(block).iter().zip(code.parameters(join).iter())
        {
            if self.values[parameter].home.is_none()
                && !liveness.bit(argument).is_in(liveness.live_in(join))
            {
                let is_steered =
                    matches!(self.values[parameter].hottest.target, Target::Parameter(_))
                        && self.goal(parameter, join).is_some();
                if !is_steered {
                    self.values[parameter].home = exit.register_of(argument);
                }
            }
        }
    }
}
