//! Which register a value would like to be in when it leaves its block.
//!
//! A value's *goal* is a place where it ends in a parameter or a fixed register, seen
//! through two-address steps. A parameter has goals in turn, so a chain of them leads
//! round a loop to a header that is already coloured. Goals only steer: no values are
//! merged, so colourability is never at risk.
//!
//! A value that the plan carries across calls wishes for a preserved register instead, if
//! those calls run often enough beside the place where it is given one.

mod goal;

use alloc::vec::Vec;

use super::Snapshot;
use crate::Techniques;
use crate::analysis::{BlockData, Fate, TRIPS, touch, touch_few};
use crate::collections::{Index, Span, Table, push_if, select};
use crate::model::{
    Block, Constraint, Operand, OperandIndex, Register, RegisterFile, RegisterSet, Role, StepData,
    StepKind, Value,
};
use crate::spill::{Analysed, Plan};
use goal::{Crossings, Goal, Goals, Target};

/// How many parameters a chain is followed through.
const MAX_CHAIN: usize = 6;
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

#[derive(Default)]
pub(super) struct Affinities {
    goals: Table<Value, Goals>,
    crossings: Table<Value, Crossings>,
    /// The register that later code expects each value in.
    homes: Table<Value, Option<Register>>,
    /// For each header, the registers that its loop often needs for fixed operands.
    contested: Table<Block, RegisterSet>,
    /// The last uses that name a register or are tied.
    constrained: Vec<OperandIndex>,
}

impl Affinities {
    pub fn compute(&mut self, input: Analysed<'_>, plan: &Plan, techniques: &Techniques) {
        let Analysed { flow, code, .. } = input;
        self.goals.reset(code.value_count(), Goals::default());
        self.crossings.reset(code.value_count(), Crossings::default());
        self.homes.reset(code.value_count(), None);
        self.contested.reset(flow.block_count(), RegisterSet::EMPTY);
        if techniques.call_steering {
            for &(block, value) in plan.carried.iter().rev() {
                self.crossings[value].add(flow[block].frequency, block);
            }
        }
        let mut scout = flow.scout_joins();
        for &block in code.jumps().iter().rev() {
            scout.precede(block, |join| self.touch_crossings(input, join));
            self.visit_jump(input, block, techniques.goals);
        }
        if techniques.goals {
            self.constrained.clear();
            for ((index, operand), &fate) in
                plan.fates.indices().zip(code.all_operands()).zip(plan.fates.iter())
            {
                let is_fixed = matches!(operand.constraint, Constraint::Fixed(_))
                    & (operand.role == Role::Use);
                let has_goal = (is_fixed | (operand.role == Role::TiedUse)) & (fate == Fate::Dies);
                push_if(&mut self.constrained, has_goal, index);
            }
            while let Some(index) = self.constrained.pop() {
                self.visit_operand(input, code.operand(index));
            }
            self.find_contested(input);
        }
    }

    /// Each argument takes its part of its parameter's crossings, and `aims` at it if it ends here.
    #[inline]
    fn visit_jump(
        &mut self,
        Analysed { flow, code, liveness, .. }: Analysed<'_>,
        block: Block,
        aims: bool,
    ) {
        let (join, weight) = (flow.successors(block)[0], flow[block].frequency);
        let trips = select(flow.is_header(join), TRIPS.into(), 1.0);
        let share = select(join > block, weight / flow[join].frequency * trips, 0.0);
        let live = liveness.live_in(join);
        for (&argument, parameter) in code.arguments(block).iter().zip(code.parameters(join).iter())
        {
            let crossings = self.crossings[parameter].frequency * share;
            self.crossings[argument]
                .add(crossings, select(crossings > 0.0, block.next(), Block::new(0)));
            let ends = (argument != parameter) & !liveness.bit(argument).is_in(live);
            self.goals[argument].offer_if(
                aims & ends,
                Goal { target: Target::of_parameter(parameter), block, weight },
            );
        }
    }

    #[inline]
    fn visit_operand(&mut self, Analysed { flow, code, .. }: Analysed<'_>, operand: Operand) {
        let StepData { block, kind, results, .. } = *code.step(operand.step);
        let weight = flow[block].frequency;
        let goal = if let Constraint::Fixed(register) = operand.constraint {
            Goal { target: Target::of_register(register), block, weight }
        } else {
            let is_tied = |other: &&Operand| matches!(other.constraint, Constraint::Tied(_));
            let result = match kind {
                StepKind::TwoAddress => results.start,
                _ => code
                    .operands(operand.step)
                    .iter()
                    .find(is_tied)
                    .map_or(results.start, |result| result.value),
            };
            let hottest = self.goals[result].hottest;
            Goal { block, weight: weight.min(hottest.weight), ..hottest }
        };
        self.goals[operand.value].offer_if(goal.weight > 0.0, goal);
    }

    fn find_contested(&mut self, Analysed { flow, code, .. }: Analysed<'_>) {
        if flow.back_edges().is_empty() {
            return;
        }
        for &step in code.constrained_steps() {
            let BlockData { frequency, header, .. } = flow[code.step(step).block];
            if header != Block::NONE && frequency >= flow[header].frequency * CONTESTED_SHARE {
                for operand in code.operands(step) {
                    if let Constraint::Fixed(register) = operand.constraint {
                        self.contested[header].insert(register);
                    }
                }
            }
        }
    }

    /// Brings what [`visit_jump`](Self::visit_jump) reads at `join` into the cache.
    #[inline]
    fn touch_crossings(&self, Analysed { flow, code, liveness, .. }: Analysed<'_>, join: Block) {
        flow.touch(join);
        touch(liveness.live_in(join)[0]);
        touch_few(&self.crossings[code.parameters(join)], |crossings| crossings.frequency);
    }

    /// Brings the homes of `parameters` into the cache, and their goals if they `are_ahead`.
    #[inline]
    pub fn touch(&self, parameters: Span<Value>, are_ahead: bool) {
        touch_few(&self.homes[parameters], |&home| home);
        if are_ahead {
            touch_few(&self.goals[parameters], |goals| goals.hottest.weight);
        }
    }

    /// Makes `register` the one that later code expects `value` in.
    #[inline]
    pub fn settle(&mut self, value: Value, register: Register) {
        self.homes[value] = Some(register);
    }

    #[inline]
    pub fn contested(&self, header: Block) -> RegisterSet {
        self.contested[header]
    }

    #[inline]
    pub fn home(&self, value: Value) -> Option<Register> {
        self.homes[value]
    }

    /// The chance that `value` is carried across a call after `block`.
    #[inline]
    pub fn crossing(&self, input: Analysed<'_>, value: Value, block: Block) -> f32 {
        self.crossings[value].chance(block.next(), input.flow[block].frequency)
    }

    /// The same from the entry of `block`.
    #[inline]
    pub fn crossing_from(&self, input: Analysed<'_>, value: Value, block: Block) -> f32 {
        self.crossings[value].chance(block, input.flow[block].frequency)
    }

    /// The register at the end of the chain of goals of `value` from `block`, and how
    /// often it is reached.
    #[inline]
    pub fn goal(&self, value: Value, block: Block) -> Option<(Register, f32)> {
        let mut goal = self.goals[value].ahead(block);
        let mut weight = goal.weight;
        for _ in 0..MAX_CHAIN {
            weight = weight.min(goal.weight);
            let Some(parameter) = goal.target.parameter().filter(|&parameter| parameter != value)
            else {
                return Some((goal.target.register()?, weight));
            };
            if let Some(home) = self.homes[parameter] {
                return Some((home, weight));
            }
            goal = self.goals[parameter].hottest;
        }
        None
    }

    /// Where `value` would like to be at the end of `block`, given its chance of `crossing` a call.
    #[inline]
    pub fn wish(&self, input: Analysed<'_>, value: Value, block: Block, crossing: f32) -> Wish {
        let register =
            self.homes[value].or_else(|| self.goal(value, block).map(|(register, _)| register));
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
            if self.homes[parameter].is_none()
                && !liveness.bit(argument).is_in(liveness.live_in(join))
            {
                let is_steered = self.goals[parameter].hottest.target.parameter().is_some()
                    && self.goal(parameter, join).is_some();
                if !is_steered {
                    self.homes[parameter] = exit.register_of(argument);
                }
            }
        }
    }
}
