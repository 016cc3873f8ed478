//! Cuts the values of a [`Capture`] into segments.

use std::collections::BTreeMap;

use strata_capture::{CLASSES, Capture};
use strata_core::ir::{Register, RegisterSet};
use upstream::{OperandConstraint, OperandKind, OperandPos, PRegSet, RegClass, VReg};

use super::liveness::Liveness;
use super::{
    Block, BlockId, Function, Inst, InstId, Operand, Point, Refusal, Segment, SegmentId, early,
    late,
};
use crate::Budget;
use crate::whole::cost::Prices;

/// The most members that the live sets of one class may have, which keeps a function
/// within about a gigabyte.
const MAX_SIZE: Budget = Budget(4_000_000);

impl Function {
    /// One function for each class that `capture` uses.
    pub fn classes(capture: &Capture, prices: &Prices) -> Result<Vec<Self>, Refusal> {
        strata_verify::verify_input(capture).map_err(|error| Refusal::Failed(error.to_string()))?;
        let env = capture.env();
        if !env.fixed_stack_slots.is_empty() || env.scratch_by_class.iter().any(Option::is_some) {
            return Err(Refusal::Unsupported("scratch registers or fixed stack slots"));
        }
        let mut operands = capture.insts.iter().flat_map(|inst| &inst.operands);
        if operands.any(|operand| operand.as_fixed_nonallocatable().is_some()) {
            return Err(Refusal::Unsupported("operands without a value"));
        }
        let in_use = capture.classes_in_use();
        let classes = CLASSES.into_iter().filter(|&class| in_use[class as usize]);
        classes.map(|class| Self::new(capture, prices, class)).collect()
    }

    fn new(capture: &Capture, prices: &Prices, class: RegClass) -> Result<Self, Refusal> {
        let liveness = Liveness::new(capture, class, MAX_SIZE)?;
        let mut order = liveness.order.clone();
        let blocks = (0..capture.blocks.len()).map(BlockId::new);
        order.extend(
            blocks.filter(|&it| it != liveness.order[0] && liveness.incoming[it].is_empty()),
        );

        let registers = of_class(PRegSet::from(capture.env()), class);
        let function = Self {
            class,
            registers,
            optional: (registers & of_class(prices.callee_saved, class))
                - of_class(prices.saved_for_calls(capture), class),
            save_cost: 2 * prices.weights[capture.entry.index()],
            blocks: capture.blocks.iter().map(|_| Block::default()).collect(),
            order: order.clone(),
            insts: capture.insts.iter().map(|_| Inst::default()).collect(),
            segments: Vec::new(),
        };
        let names = vec![BTreeMap::new(); capture.blocks.len()];
        let mut builder = Builder { capture, liveness, function, names };
        order.iter().try_for_each(|&block| builder.add_block(block, prices.weights[block]))?;
        order.iter().try_for_each(|&block| builder.add_edges_into(block))?;
        builder.finish()
    }
}

struct Builder<'a> {
    capture: &'a Capture,
    liveness: Liveness<'a>,
    function: Function,
    /// For each block, the segment of each value.
    names: Vec<BTreeMap<VReg, SegmentId>>,
}

impl Builder<'_> {
    fn add_block(&mut self, block: BlockId, weight: u64) -> Result<(), Refusal> {
        let data = &self.capture.blocks[block];
        let is_join = self.liveness.incoming[block].len() > 1;
        self.function.blocks[block] =
            Block { insts: data.insts.clone(), weight, is_join, jumps_to_join: false };
        for (value, leader) in self.liveness.live_in[block].clone() {
            let segment = match self.names[block].get(&leader) {
                Some(&segment) => segment,
                None => self.add_segment(block, early(data.insts.start), true),
            };
            self.function.segments[segment].is_parameter &= data.params.contains(&value);
            self.names[block].insert(value, segment);
        }
        for inst in data.insts.clone() {
            let clobbers = of_class(self.capture.insts[inst].clobbers, self.function.class);
            let clobbers = clobbers & self.function.registers;
            let operands = self.operands(block, inst, clobbers)?;
            self.function.insts[inst] = Inst { weight, operands, clobbers, live: Vec::new() };
        }
        Ok(())
    }

    fn add_segment(&mut self, block: BlockId, start: Point, enters: bool) -> SegmentId {
        self.function.segments.push(Segment {
            block,
            start,
            end: start,
            enters,
            is_parameter: enters,
            uses: Vec::new(),
            sources: Vec::new(),
            targets: Vec::new(),
        });
        SegmentId::new(self.function.segments.len() - 1)
    }

    fn operands(
        &mut self,
        block: BlockId,
        inst: InstId,
        clobbers: RegisterSet,
    ) -> Result<Vec<Operand>, Refusal> {
        let (class, given) = (self.function.class, &self.capture.insts[inst].operands);
        let mut operands = Vec::new();
        for (position, operand) in given.iter().enumerate().filter(|it| it.1.class() == class) {
            let (value, is_def) = (operand.vreg(), operand.kind() == OperandKind::Def);
            let reuses = matches!(operand.constraint(), OperandConstraint::Reuse(_));
            let is_early = !is_def || (operand.pos() == OperandPos::Early && !reuses);
            let is_late = is_def || operand.pos() == OperandPos::Late;
            if is_def {
                let start = if is_early { early(inst) } else { late(inst) };
                let segment = self.add_segment(block, start, false);
                if self.names[block].insert(value, segment).is_some() {
                    return Err(Refusal::Unsupported("values that are defined twice"));
                }
            }
            let segment = self.names[block].get(&value).copied();
            let segment = segment.ok_or(Refusal::Unsupported("uses before their definitions"))?;
            let data = &mut self.function.segments[segment];
            data.end = data.end.max(if is_late { late(inst) } else { early(inst) });
            if !is_def && data.uses.last() != Some(&inst) {
                data.uses.push(inst);
            }
            let (registers, allows_slot) = self.locations(operand.constraint())?;
            let registers = registers - clobbers.only_if(is_late);
            operands.push(Operand {
                segment,
                value,
                position,
                is_def,
                is_early,
                is_late,
                registers,
                allows_slot,
                tie: None,
            });
        }
        for output in 0..operands.len() {
            if let OperandConstraint::Reuse(input) = given[operands[output].position].constraint() {
                tie(&mut operands, output, input)?;
            }
        }
        Ok(operands)
    }

    /// The registers that meet `constraint`, and whether a slot does.
    fn locations(&self, constraint: OperandConstraint) -> Result<(RegisterSet, bool), Refusal> {
        let all = self.function.registers;
        Ok(match constraint {
            OperandConstraint::Any => (all, true),
            OperandConstraint::Stack => (RegisterSet::EMPTY, true),
            OperandConstraint::Reg | OperandConstraint::Reuse(_) => (all, false),
            OperandConstraint::Limit(limit) => {
                (all.iter().filter(|it| it.number() < limit).collect(), false)
            }
            OperandConstraint::FixedReg(fixed) => match Register::new(fixed.hw_enc()) {
                register if all.contains(register) => (RegisterSet::of(register), false),
                _ => return Err(Refusal::Unsupported("values in registers that are reserved")),
            },
        })
    }

    fn add_edges_into(&mut self, block: BlockId) -> Result<(), Refusal> {
        let Self { capture, liveness, function, names } = self;
        for (&value, _) in liveness.live_in[block].iter().filter(|(value, leader)| value == leader)
        {
            let target = names[block][&value];
            for &edge in &liveness.incoming[block] {
                let terminator = function.blocks[edge.from].insts.end - 1;
                let Inst { operands, clobbers, .. } = &function.insts[terminator];
                let is_bare = capture.blocks[edge.from].succs.len() == 1
                    && operands.is_empty()
                    && clobbers.is_empty();
                if function.blocks[block].is_join && !is_bare {
                    return Err(Refusal::Unsupported("edges without a place for edits"));
                }
                function.blocks[edge.from].jumps_to_join = function.blocks[block].is_join;
                let source = names[edge.from][&liveness.argument(edge, block, value)];
                function.segments[target].sources.push(source);
                function.segments[source].targets.push(target);
                function.segments[source].end = late(terminator);
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Function, Refusal> {
        let (mut function, mut budget) = (self.function, MAX_SIZE);
        for segment in function.segment_ids() {
            let insts = function.segments[segment].insts();
            budget.spend(insts.len()).map_err(|_| Refusal::TooLarge)?;
            insts.for_each(|inst| function.insts[inst].live.push(segment));
        }
        for &block in &self.liveness.order {
            let insts = &function.insts[function.blocks[block].insts.clone()];
            for operand in insts.iter().flat_map(|inst| &inst.operands) {
                function.optional =
                    function.optional - operand.registers.only_if(operand.is_fixed());
            }
        }
        Ok(function)
    }
}

/// Makes a pair of `output` and the operand at `position`.
fn tie(operands: &mut [Operand], output: usize, position: usize) -> Result<(), Refusal> {
    let is_input = |it: &Operand| it.position == position && !it.is_late && it.tie.is_none();
    let input = operands.iter().position(is_input);
    let input = input.ok_or(Refusal::Unsupported("reuse but of one early input by one output"))?;
    let registers = operands[input].registers & operands[output].registers;
    for (one, other) in [(input, output), (output, input)] {
        let operand = &mut operands[one];
        (operand.registers, operand.allows_slot, operand.tie) = (registers, false, Some(other));
    }
    Ok(())
}

fn of_class(registers: PRegSet, class: RegClass) -> RegisterSet {
    let members = registers.into_iter().filter(|register| register.class() == class);
    members.map(|register| Register::new(register.hw_enc())).collect()
}
