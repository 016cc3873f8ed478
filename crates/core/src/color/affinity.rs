//! Which register a value would like to be in when it leaves its block.
//!
//! Each value has one goal: the hottest place where it ends in a parameter or a
//! fixed register, seen through two-address steps. A parameter has a goal in turn,
//! so a chain of goals leads round a loop to a header that is already coloured.
//! Goals only steer: no values are merged, so colourability is never at risk.

use super::occupancy::Occupancy;
use crate::analysis::Fate;
use crate::collections::{Index, Table};
use crate::knob;
use crate::model::{Block, Constraint, Register, Role, StepKind, Value};
use crate::spill::{Analysed, Plan};

/// How many parameters a chain is followed through.
const MAX_CHAIN: usize = 6;

/// Where a value would like to be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Wish {
    #[default]
    Anywhere,
    In(Register),
    /// In any register that calls leave alone.
    Preserved,
}

#[derive(Clone, Copy)]
struct Affinity {
    /// The goal, if it is a parameter.
    parameter: Value,
    /// The goal, if it is a fixed register.
    fixed: Option<Register>,
    /// How often the goal is reached.
    weight: f32,
    /// How often the value, or what it becomes, is carried across a call.
    carried: f32,
    /// The register that later code expects it in.
    home: Option<Register>,
}

#[derive(Default)]
pub(super) struct Affinities {
    values: Table<Value, Affinity>,
}

impl Affinities {
    pub fn compute(
        &mut self,
        Analysed {
            flow,
            code,
            liveness,
            ..
        }: Analysed<'_>,
        plan: &Plan,
    ) {
        self.values.clear();
        for &carried in plan.carried.iter() {
            self.values.push(Affinity {
                parameter: Value::NONE,
                fixed: None,
                weight: 0.0,
                carried,
                home: None,
            });
        }
        for block in flow.blocks().rev() {
            let frequency = flow[block].frequency;
            if let Some(join) = flow.join_after(block) {
                for (&argument, parameter) in code
                    .arguments(block)
                    .iter()
                    .zip(code.parameters(join).iter())
                {
                    if argument != parameter
                        && !liveness.bit(argument).is_in(liveness.live_in(join))
                    {
                        let carried =
                            self.values[parameter].carried * frequency / flow[join].frequency;
                        self.offer(argument, parameter, None, frequency, carried);
                    }
                }
            }
            for step in code.steps(block).iter().rev() {
                let (operands, span) = (code.operands(step), code.operand_span(step));
                let is_plain = code.step(step).kind == StepKind::Plain;
                for (operand, &fate) in operands.iter().zip(&plan.fates[span]) {
                    match operand.constraint {
                        Constraint::Tied(input) => {
                            let value = operands[usize::from(input)].value;
                            let ends = |(other, &fate): (&crate::model::Operand, &Fate)| {
                                other.value == value && fate == Fate::Dies
                            };
                            if operands.iter().zip(&plan.fates[span]).any(ends) {
                                let Affinity {
                                    parameter,
                                    fixed,
                                    weight,
                                    carried,
                                    ..
                                } = self.values[operand.value];
                                self.offer(value, parameter, fixed, weight.min(frequency), carried);
                            }
                        }
                        Constraint::Fixed(register)
                            if !is_plain && operand.role == Role::Use && fate != Fate::Stays =>
                        {
                            self.offer(operand.value, Value::NONE, Some(register), frequency, 0.0);
                        }
                        _ => {}
                    }
                }
            }
        }
    }

    #[inline]
    fn offer(
        &mut self,
        value: Value,
        parameter: Value,
        fixed: Option<Register>,
        weight: f32,
        carried: f32,
    ) {
        let affinity = &mut self.values[value];
        affinity.carried += carried;
        if weight > 0.0 && weight >= affinity.weight {
            (affinity.parameter, affinity.fixed, affinity.weight) = (parameter, fixed, weight);
        }
    }

    /// Makes `register` the one that later code expects `value` in.
    #[inline]
    pub fn settle(&mut self, value: Value, register: Register) {
        self.values[value].home = Some(register);
    }

    #[inline]
    pub fn home(&self, value: Value) -> Option<Register> {
        self.values[value].home
    }

    #[inline]
    pub fn carried(&self, value: Value) -> f32 {
        self.values[value].carried
    }

    /// The register at the end of the chain of goals of `value`, and how often it is reached.
    #[inline]
    pub fn goal(&self, value: Value) -> Option<(Register, f32)> {
        let mut affinity = &self.values[value];
        let mut weight = affinity.weight;
        for _ in 0..MAX_CHAIN {
            if affinity.parameter == Value::NONE {
                return affinity
                    .fixed
                    .map(|register| (register, weight.min(affinity.weight)));
            }
            weight = weight.min(affinity.weight);
            affinity = &self.values[affinity.parameter];
            if let Some(home) = affinity.home {
                return Some((home, weight));
            }
        }
        None
    }

    /// Where `value` would like to be at the end of `block`.
    #[inline]
    pub fn wish(
        &self,
        Analysed { flow, code, .. }: Analysed<'_>,
        value: Value,
        block: Block,
    ) -> Wish {
        let affinity = &self.values[value];
        let register = affinity
            .home
            .or_else(|| self.goal(value).map(|(register, _)| register));
        match register {
            Some(register) if code.file.preserved.contains(register) => Wish::In(register),
            _ if affinity.carried > flow[block].frequency * knob!(carried, 0.3) => Wish::Preserved,
            Some(register) => Wish::In(register),
            None => Wish::Anywhere,
        }
    }

    /// Lets the first edge into `join` suggest registers for the other edges to aim at.
    pub fn propose(
        &mut self,
        Analysed { code, .. }: Analysed<'_>,
        block: Block,
        join: Block,
        occupancy: &Occupancy,
    ) {
        let first = code.parameters(join).start.index();
        for (offset, &argument) in code.arguments(block).iter().enumerate() {
            let parameter = Value::new(first + offset);
            if self.values[parameter].home.is_none()
                && self.values[argument].parameter != Value::NONE
            {
                let is_steered = self.values[parameter].parameter != Value::NONE
                    && self.goal(parameter).is_some();
                if !is_steered {
                    self.values[parameter].home = occupancy.register_of(argument);
                }
            }
        }
    }
}
