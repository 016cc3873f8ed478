//! Lets parameters inherit their slot's contents, so that they need no store.
//!
//! A parameter that enters in a register is unsaved, so a variable that a loop carries
//! but seldom changes would be stored at every spill. If instead each edge into the
//! parameter leaves the argument in the slot, only real changes cost a store, since an
//! argument that inherits too is there already.
//!
//! Every parameter that could gain starts as an *heir*. Those that cost more stores than
//! they save are peeled off, and each connected family of the rest is kept only if it pays
//! as a whole.

use alloc::vec::Vec;

use crate::Techniques;
use crate::collections::{Index, Table};
use crate::color::{Birth, Coloring, Handover};
use crate::model::{Block, Step, Value};
use crate::spill::Analysed;

/// Each sweep follows the flow of values back through one more backward edge.
const SWEEPS: usize = 3;
/// A parameter could gain only if it is stored more often than this.
const NEGLIGIBLE: f32 = 0.001;
const PEELING_ROUNDS: usize = 2;
/// Inheritance must pay by a margin, since slots are not always shared.
const CAUTION: f32 = 1.2;

#[derive(Clone, Copy, Default)]
struct Account {
    /// How often the value must be in its slot for its own spills.
    spilled: f32,
    /// How often it is passed to an heir while unsaved.
    passed: f32,
    is_heir: bool,
    /// The union-find link within its family.
    family: Value,
    /// At a family's root, the stores that the family saves.
    gain: f32,
    /// For a parameter in a register, its edges.
    edges: (u32, u32),
}

#[derive(Clone, Copy)]
struct Edge {
    handover: Handover,
    frequency: f32,
    /// Whether the argument ends here, so that it can share the parameter's slot.
    shares_slot: bool,
}

#[derive(Default)]
pub(super) struct Inheritance {
    values: Table<Value, Account>,
    parameters: Vec<Value>,
    edges: Vec<Edge>,
}

impl Inheritance {
    pub fn choose(&mut self, input: Analysed<'_>, coloring: &Coloring, techniques: &Techniques) {
        self.values.clear();
        self.edges.clear();
        if !(techniques.inheritance
            && techniques.slot_coalescing
            && coloring.spills.iter().any(|spill| is_register_parameter(coloring, spill.value)))
        {
            return;
        }
        self.values.reset(input.code.value_count(), Account::default());
        self.find_heirs(input, coloring);
        for _ in 0..PEELING_ROUNDS {
            for position in (0..self.parameters.len()).rev() {
                self.peel(input, self.parameters[position]);
            }
        }
        self.judge_families(input);
    }

    /// What the edges into the heirs must leave in their slots.
    pub fn handovers(&self) -> impl Iterator<Item = &Handover> {
        let all = self.edges.iter().map(|edge| &edge.handover);
        all.filter(|handover| self.values[handover.parameter].is_heir)
    }

    /// Whether `value` is in its slot from the start.
    #[inline]
    pub fn is_heir(&self, value: Value) -> bool {
        self.values.get(value.index()).is_some_and(|account| account.is_heir)
    }

    /// Makes heirs of the spilled parameters and of those that flow into them. Sweeps in
    /// block order keep to the cache, where a worklist would leap about a large function.
    fn find_heirs(&mut self, input: Analysed<'_>, coloring: &Coloring) {
        self.parameters.clear();
        let handed = coloring
            .handovers
            .iter()
            .filter(|handover| handover.unsaved)
            .map(|handover| (handover.argument, handover.block));
        for (value, block) in
            coloring.spills.iter().map(|spill| (spill.value, spill.block)).chain(handed)
        {
            self.values[value].spilled += input.flow[block].frequency;
        }
        for _ in 0..SWEEPS {
            let found = self.parameters.len();
            for join in input.liveness.active_blocks().rev() {
                for parameter in input.code.parameters(join).iter().rev() {
                    let Account { spilled, passed, is_heir, .. } = self.values[parameter];
                    if !is_heir
                        && spilled + passed > NEGLIGIBLE
                        && is_register_parameter(coloring, parameter)
                    {
                        self.add_heir(input, coloring, join, parameter);
                    }
                }
            }
            if self.parameters.len() == found {
                break;
            }
        }
        self.parameters.sort_unstable();
    }

    fn add_heir(
        &mut self,
        Analysed { flow, code, liveness, .. }: Analysed<'_>,
        coloring: &Coloring,
        join: Block,
        parameter: Value,
    ) {
        let first = self.edges.len() as u32;
        let spare = code.file.allocatable - coloring.entries.get(join).occupied;
        for &block in flow.predecessors(join) {
            let (argument, exit) =
                (code.incoming(parameter, join, block), coloring.exits.get(block));
            if argument == parameter {
                continue;
            }
            let register = exit.register_of(argument);
            let unsaved = register.is_some_and(|register| exit.unsaved.contains(register));
            let edge = Edge {
                handover: Handover { block, argument, parameter, register, unsaved, spare },
                frequency: flow[block].frequency,
                shares_slot: !liveness.bit(argument).is_in(liveness.live_in(join)),
            };
            self.values[argument].passed += edge.demand();
            self.edges.push(edge);
        }
        let edges = (first, self.edges.len() as u32);
        self.values[parameter] =
            Account { is_heir: true, family: parameter, edges, ..self.values[parameter] };
        self.parameters.push(parameter);
    }

    fn edges_of(&self, parameter: Value) -> core::ops::Range<usize> {
        let (start, end) = self.values[parameter].edges;
        start as usize..end as usize
    }

    /// The stores that the edges into `parameter` add if it inherits.
    fn cost_of_edges(&self, input: Analysed<'_>, parameter: Value) -> f32 {
        let cost = |edge: &Edge| {
            let argument = self.values[edge.handover.argument];
            if !edge.shares_slot {
                edge.frequency * if edge.handover.register.is_some() { 1.0 } else { 2.0 }
            } else if argument.is_heir {
                0.0
            } else {
                edge.demand()
                    .min((at_definition(input, edge.handover.argument) - argument.spilled).max(0.0))
            }
        };
        self.edges[self.edges_of(parameter)].iter().map(cost).sum::<f32>() * CAUTION
    }

    fn peel(&mut self, input: Analysed<'_>, parameter: Value) {
        let Account { spilled, passed, is_heir, .. } = self.values[parameter];
        let own_stores = at_definition(input, parameter).min(spilled + passed);
        // Sums of floats do not cancel exactly.
        if is_heir
            && own_stores
                <= self.cost_of_edges(input, parameter) + at_definition(input, parameter) * 1e-4
        {
            self.values[parameter].is_heir = false;
            for edge in &self.edges[self.edges_of(parameter)] {
                self.values[edge.handover.argument].passed -= edge.demand();
            }
        }
    }

    fn judge_families(&mut self, input: Analysed<'_>) {
        for position in 0..self.edges.len() {
            let Edge { handover: Handover { argument, parameter, .. }, shares_slot, .. } =
                self.edges[position];
            if shares_slot && self.values[argument].is_heir && self.values[parameter].is_heir {
                let (first, second) = (self.root(argument), self.root(parameter));
                self.values[first.max(second)].family = first.min(second);
            }
        }
        self.parameters.retain(|&parameter| self.values[parameter].is_heir);
        for position in 0..self.parameters.len() {
            let parameter = self.parameters[position];
            let gain = at_definition(input, parameter).min(self.values[parameter].spilled)
                - self.cost_of_edges(input, parameter);
            let root = self.root(parameter);
            self.values[root].gain += gain;
        }
        for position in 0..self.parameters.len() {
            let (parameter, root) =
                (self.parameters[position], self.root(self.parameters[position]));
            self.values[parameter].is_heir = self.values[root].gain > 0.0;
        }
    }

    fn root(&mut self, mut value: Value) -> Value {
        while self.values[value].family != value {
            let further = self.values[self.values[value].family].family;
            self.values[value].family = further;
            value = further;
        }
        value
    }
}

impl Edge {
    /// How often the edge asks for the argument to be stored in its own slot.
    fn demand(&self) -> f32 {
        if self.shares_slot && self.handover.unsaved { self.frequency } else { 0.0 }
    }
}

fn at_definition(input: Analysed<'_>, value: Value) -> f32 {
    input.flow[input.code.block_of(value)].frequency
}

fn is_register_parameter(coloring: &Coloring, value: Value) -> bool {
    matches!(coloring.births[value], (Step::NONE, Birth::Register(_)))
}
