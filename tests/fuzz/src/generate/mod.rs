//! Our own generator of valid functions that can be allocated.
//!
//! It picks a machine and a graph, and then writes the blocks with dominators
//! first, each reading only what its dominators define. Every function draws its
//! own rate for each feature, so that rare combinations are common in some.

mod dialect;
mod graph;
mod instructions;
mod machine;
mod witness;

use std::ops::RangeInclusive;

use strata_capture::{BlockData, Capture, InstData};
use upstream::{Block, Inst, Operand, VReg};

use crate::dice::Dice;
pub use dialect::Dialect;
use graph::{Exit, Graph};
use instructions::{Rates, Scope, Writer};
use machine::Machine;

/// One function in this many has a crowd of live values.
const CROWD_ODDS: usize = 400;
/// Around the most values that the allocator tracks across blocks.
const CROWD: RangeInclusive<usize> = 990..=1040;

/// The same dialect and seed always give the same function.
pub fn generate(dialect: Dialect, seed: u64) -> Capture {
    let mut dice = Dice::new(seed);
    let mut capture = Capture::default();
    let machine = Machine::new(&mut dice, dialect, &mut capture);
    let graph = Graph::new(&mut dice, dialect);
    let generator = Generator {
        rates: Rates::new(&mut dice, dialect),
        block_length: dice.pick(&[2, 4, 4, 8, 16]),
        param_count: dice.size(24),
        pressure: dice.rate(),
        aliasing: dice.rate(),
        bodies: graph.nodes.iter().map(|_| Body::default()).collect(),
        crowd: Vec::new(),
        dice,
        dialect,
        machine,
        graph,
        capture,
    };
    generator.run()
}

#[derive(Default)]
struct Body {
    block: BlockData,
    insts: Vec<InstData>,
    /// What may be read at its end.
    scope: Scope,
}

struct Generator {
    dice: Dice,
    dialect: Dialect,
    machine: Machine,
    graph: Graph,
    rates: Rates,
    block_length: usize,
    param_count: usize,
    /// The share of the values in scope that stay live until an exit.
    pressure: usize,
    /// The share of parameters that only ever receive one value, or themselves.
    aliasing: usize,
    /// Values that are live from the entry to the last block, and otherwise unused.
    crowd: Vec<VReg>,
    capture: Capture,
    bodies: Vec<Body>,
}

impl Generator {
    fn run(mut self) -> Capture {
        let mut order = self.graph.reverse_postorder();
        let dominators = self.graph.dominators(&order);
        let last = order[order.len() - 1];
        order.extend((1..dominators.len()).filter(|&node| dominators[node].is_none()));
        let pred_counts = self.graph.pred_counts();
        for &node in &order {
            let has_params = self.dice.percent(if pred_counts[node] > 1 { 80 } else { 15 });
            let scope = dominators[node].map(|above| self.bodies[above].scope.clone());
            self.write_block(node, has_params && node != 0, node == last, scope);
        }
        self.pass_arguments(&dominators);

        if self.dialect == Dialect::Exotic && self.dice.percent(25) {
            let fixed = usize::from(self.dice.percent(80));
            self.dice.shuffle(&mut order[fixed..]);
        }
        self.lay_out(&order);
        if self.dice.percent(25) {
            self.add_labels();
        }
        if self.dice.percent(30) {
            self.scatter_values();
        }
        self.capture.multiple_defs = self.dice.percent(50);
        self.capture
    }

    /// `scope` is what the block's dominators define, if it has any.
    fn write_block(&mut self, node: usize, has_params: bool, is_last: bool, scope: Option<Scope>) {
        let graph::Node { exit, splits_edge, .. } = self.graph.nodes[node];
        let dice = &mut self.dice;
        let count = if has_params && !splits_edge { dice.within(1..=self.param_count) } else { 0 };
        let params: Vec<VReg> =
            (0..count).map(|_| self.capture.new_value(dice.pick(&self.machine.classes))).collect();
        let length = if splits_edge { 0 } else { dice.below(self.block_length) };
        let cold = self.dialect == Dialect::Exotic && dice.percent(10);

        let mut writer = Writer {
            dice,
            dialect: self.dialect,
            machine: &self.machine,
            rates: &self.rates,
            capture: &mut self.capture,
            scope: scope.unwrap_or_default(),
            insts: Vec::new(),
            inst: Default::default(),
            last_read: None,
        };
        (params.iter()).for_each(|&param| writer.scope[param.class() as usize].push(param));
        if node == 0 && writer.dice.percent(80) {
            writer.arguments();
        }
        writer.fill_scope(node == 0 && self.pressure > 0);
        if node == 0 && writer.dice.below(CROWD_ODDS) == 0 {
            let count = writer.dice.within(CROWD);
            self.crowd = writer.crowd(self.machine.classes[0], count);
        }
        (0..length).for_each(|_| writer.body_inst());
        if is_last {
            self.crowd.drain(..).for_each(|value| writer.consume(value));
        }
        if exit == Exit::Return {
            writer.consume_scope(self.pressure);
        }
        writer.terminator(exit);

        self.bodies[node] = Body {
            block: BlockData { params, cold, ..BlockData::default() },
            insts: writer.insts,
            scope: writer.scope,
        };
    }

    fn pass_arguments(&mut self, dominators: &[Option<usize>]) {
        // For each parameter that is an alias, the value that it stands for.
        let mut aliases = vec![None; self.capture.value_count];
        for (body, dominator) in self.bodies.iter().zip(dominators) {
            for param in &body.block.params {
                if let Some(dominator) = dominator.filter(|_| self.dice.percent(self.aliasing)) {
                    let values = &self.bodies[dominator].scope[param.class() as usize];
                    aliases[param.vreg()] = Some(self.dice.pick(values));
                }
            }
        }
        for node in 0..self.bodies.len() {
            for &succ in &self.graph.nodes[node].succs {
                let (scope, params) = (&self.bodies[node].scope, &self.bodies[succ].block.params);
                let argument = |param: &VReg| {
                    let alias = aliases[param.vreg()];
                    argument(&mut self.dice, scope, params, *param, alias)
                };
                let arguments = params.iter().map(argument).collect();
                self.bodies[node].block.args.push(arguments);
            }
        }
    }

    fn lay_out(&mut self, order: &[usize]) {
        let mut blocks = vec![Block::invalid(); order.len()];
        (order.iter().enumerate()).for_each(|(index, &node)| blocks[node] = Block::new(index));
        for &node in order {
            let mut body = std::mem::take(&mut self.bodies[node]);
            let succs = self.graph.nodes[node].succs.iter();
            body.block.succs = succs.map(|&succ| blocks[succ]).collect();
            self.capture.push_block(body.block, body.insts);
        }
        self.capture.entry = blocks[0];
        self.capture.derive_preds();
        if self.dice.percent(30) {
            (self.capture.blocks.iter_mut()).for_each(|block| self.dice.shuffle(&mut block.preds));
        }
    }

    /// Each label names one value after another, live there or not.
    fn add_labels(&mut self) {
        let mut values: Vec<VReg> = self.capture.mentions().collect();
        values.push(self.capture.new_value(self.machine.classes[0]));
        let end = self.capture.insts.len();
        for label in 0..self.dice.size(16) as u32 {
            let mut from = self.dice.below(end) * self.dice.below(2);
            while from < end {
                let to = self.dice.within(from + 1..=end);
                let value = self.dice.pick(&values);
                (self.capture.labels).push((value, Inst::new(from), Inst::new(to), label));
                from = to + self.dice.below(3);
            }
        }
        self.capture.labels.sort_by_key(|label| label.0);
    }

    /// Cranelift's values are neither dense nor numbered in order of definition.
    fn scatter_values(&mut self) {
        let capture = &mut self.capture;
        capture.value_count += self.dice.below(200);
        let mut numbers: Vec<usize> = (0..capture.value_count).collect();
        self.dice.shuffle(&mut numbers);
        let rename = |value: VReg| VReg::new(numbers[value.vreg()], value.class());
        for operand in capture.insts.iter_mut().flat_map(|inst| &mut inst.operands) {
            if operand.as_fixed_nonallocatable().is_none() {
                let value = rename(operand.vreg());
                *operand = Operand::new(value, operand.constraint(), operand.kind(), operand.pos());
            }
        }
        for block in &mut capture.blocks {
            let values = block.params.iter_mut().chain(block.args.iter_mut().flatten());
            values.for_each(|value| *value = rename(*value));
        }
        (capture.labels.iter_mut()).for_each(|label| label.0 = rename(label.0));
        capture.labels.sort_by_key(|label| label.0);
    }
}

/// What a block whose end sees `scope` passes to `param`, which is one of `params`.
fn argument(
    dice: &mut Dice,
    scope: &Scope,
    params: &[VReg],
    param: VReg,
    alias: Option<VReg>,
) -> VReg {
    let values = &scope[param.class() as usize];
    let wish = match (alias, dice.below(8)) {
        (_, 0) => Some(param),
        (Some(alias), _) => Some(alias),
        // On a back edge this permutes the parameters.
        (None, 1 | 2) => Some(dice.pick(params)),
        (None, 3 | 4) => Some(dice.pick(values)),
        (None, _) => None,
    };
    let granted = [wish, alias].into_iter().flatten().find(|wish| values.contains(wish));
    granted.unwrap_or_else(|| values[values.len() - dice.size(values.len())])
}
