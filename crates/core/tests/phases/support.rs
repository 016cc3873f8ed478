//! Allocates a small function, and gives each phase's result in the function's own numbers.

use strata_adapter::inspect::Inspection;
use strata_adapter::{Allocator, Effort};
use strata_capture::Capture;
use strata_core::Class;
use strata_core::collections::Index;
use strata_core::ir::{Block, Node, Value};
use strata_core::liveness::{After, Analysed};
use upstream::{Allocation, Edit, Inst, Output, RegClass, VReg};

/// An allocated function of one class.
pub struct Case<'a> {
    function: &'a Capture,
    inspection: Inspection<'a>,
    pub output: &'a Output,
}

/// Allocates `blocks` with these integer `registers`, and hands the result to `check`.
pub fn allocate(registers: &str, blocks: &str, check: impl FnOnce(Case<'_>)) {
    allocate_at(Effort::Default, registers, blocks, check);
}

/// The same at this `effort`.
pub fn allocate_at(effort: Effort, registers: &str, blocks: &str, check: impl FnOnce(Case<'_>)) {
    let mut numbers = 0..;
    let lines = blocks.lines().map(str::trim).map(|line| {
        let is_instruction = ["op", "branch", "return"].iter().any(|word| line.starts_with(word));
        let number = is_instruction.then(|| format!("{}: ", numbers.next().unwrap()));
        format!("{}{line}\n", number.unwrap_or_default())
    });
    let text = format!(
        "strata-capture 1\nfunction \"f\"\nclass int {registers}\n{}end\n",
        lines.collect::<String>()
    );
    let function = &strata_capture::parse_all(&text).unwrap()[0];
    let (mut allocator, mut output) = (Allocator::default(), Output::default());
    allocator.set_effort(effort);
    let inspection = allocator.inspect(function, function.env(), &mut output).unwrap();
    strata_verify::verify_strict(function, function.env(), &output).unwrap();
    check(Case { function, inspection, output: &output });
}

impl Case<'_> {
    pub fn class(&self) -> &Class {
        self.inspection.classes().next().unwrap().1
    }

    pub fn analysed(&self) -> Analysed<'_> {
        self.class().analysed(self.inspection.cfg())
    }

    pub fn block(&self, number: usize) -> Block {
        self.inspection.cfg().block_of(Node::new(number))
    }

    pub fn value(&self, number: usize) -> Value {
        self.inspection.value_of(VReg::new(number, RegClass::Int)).unwrap().1
    }

    /// The numbers of the values that pass `test`.
    pub fn values(&self, test: impl Fn(Value) -> bool) -> Vec<usize> {
        (0..self.function.value_count).filter(|&number| test(self.value(number))).collect()
    }

    /// What the plan has in registers as the join of this number begins.
    pub fn entry_set(&self, join: usize) -> Vec<usize> {
        self.values(|value| {
            self.class().solution.plan.entry_sets[self.block(join)].contains(&value)
        })
    }

    /// Each instruction and value whose operand has this fate in `afters`.
    pub fn operands(&self, afters: &[After], wanted: After) -> Vec<(usize, usize)> {
        let code = &self.class().code;
        let chosen = code.all_operands().iter().zip(afters).filter(|&(_, &after)| after == wanted);
        let mut found: Vec<_> = chosen
            .map(|(it, _)| {
                (code.step(it.step).instruction.index(), self.values(|value| value == it.value)[0])
            })
            .collect();
        found.sort_unstable();
        found
    }

    /// Where the operands of an instruction are.
    pub fn locations(&self, instruction: usize) -> Vec<String> {
        self.output.inst_allocs(Inst::new(instruction)).iter().copied().map(name).collect()
    }

    /// The edits, such as `before 3: p0 -> slot0`.
    pub fn edits(&self) -> Vec<String> {
        let edits = self.output.edits.iter().map(|&(point, Edit::Move { from, to })| {
            let side = format!("{:?}", point.pos()).to_lowercase();
            format!("{side} {}: {} -> {}", point.inst().index(), name(from), name(to))
        });
        edits.collect()
    }

    /// How many edits the block of this number has.
    pub fn edits_in(&self, block: usize) -> usize {
        let instructions = &self.function.blocks[block].insts;
        self.output
            .edits
            .iter()
            .filter(|(point, _)| instructions.contains(&point.inst().index()))
            .count()
    }
}

pub fn name(location: Allocation) -> String {
    match location.as_reg() {
        Some(register) => format!("p{}", register.hw_enc()),
        None => format!("slot{}", location.as_stack().unwrap().index()),
    }
}
