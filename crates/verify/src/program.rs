//! The allocated program, as a sequence of reads and writes of locations.
//!
//! This is the one place that says when things happen within an instruction:
//! early defs, early uses, late defs and clobbers, late uses. So a def that
//! lands on a use that it must avoid shows up as a read of the wrong value.

use upstream::{
    Allocation, Edit, Function, Inst, OperandConstraint, OperandKind, OperandPos, Output,
    ProgPoint, VReg,
};

use crate::flow::Node;
use crate::input::{Input, Time};
use crate::locations::{Location, Locations};

/// A function with an output that has passed the rules.
pub(crate) struct Program<'a, F: ?Sized> {
    pub function: &'a F,
    pub output: &'a Output,
    pub input: Input,
    pub locations: Locations,
}

/// An operand that is read.
#[derive(Clone, Copy)]
pub(crate) struct Read {
    pub inst: Inst,
    pub value: VReg,
    pub allocation: Allocation,
}

/// What a location receives.
#[derive(Clone, Copy)]
pub(crate) enum Source {
    Value(VReg),
    Copy(Location),
    /// Nothing of use: the instruction clobbers it, or it overlaps what is written there.
    Garbage(Inst),
}

pub(crate) enum Step {
    Read(Location, Read),
    Write(Location, Source),
}

impl<F: Function + ?Sized> Program<'_, F> {
    /// Visits what `node` does, in order, each step with the time by which it is done.
    pub fn steps(&self, node: Node, mut visit: impl FnMut(Time, Step)) {
        let insts = self.function.block_insns(self.input.flow.nodes[node].block);
        let edits = &self.output.edits;
        let first = edits.partition_point(|edit| edit.0 < ProgPoint::before(insts.first()));
        let mut edits = edits[first..].iter().peekable();
        for (inst, time) in insts.iter().zip((self.input.start(node)..).step_by(2)) {
            while let Some(&(at, Edit::Move { from, to })) =
                edits.next_if(|edit| edit.0 <= ProgPoint::before(inst))
            {
                let register = from.as_reg().or(to.as_reg());
                let class = register.expect("the rules refuse other moves").class();
                let source = Source::Copy(self.locations.of(from, class));
                let target = self.locations.of(to, class);
                self.write(target, source, at.inst(), &mut |step| visit(time, step));
            }
            self.execute(inst, &mut |step| visit(time + 1, step));
        }
    }

    fn execute(&self, inst: Inst, visit: &mut impl FnMut(Step)) {
        let destroyed = self.function.inst_clobbers(inst) | self.locations.scratch;
        self.operands(inst, OperandKind::Def, OperandPos::Early, visit);
        self.operands(inst, OperandKind::Use, OperandPos::Early, visit);
        for register in destroyed & self.locations.registers {
            visit(Step::Write(Location::of_register(register), Source::Garbage(inst)));
        }
        self.operands(inst, OperandKind::Def, OperandPos::Late, visit);
        self.operands(inst, OperandKind::Use, OperandPos::Late, visit);
    }

    fn operands(
        &self,
        inst: Inst,
        kind: OperandKind,
        phase: OperandPos,
        visit: &mut impl FnMut(Step),
    ) {
        let operands = self.function.inst_operands(inst);
        for (operand, &allocation) in operands.iter().zip(self.output.inst_allocs(inst)) {
            if operand.kind() != kind || operand.as_fixed_nonallocatable().is_some() {
                continue;
            }
            // Whatever it says, a def cannot replace its own input before that is read.
            let position = match operand.constraint() {
                OperandConstraint::Reuse(_) => OperandPos::Late,
                _ => operand.pos(),
            };
            if position != phase {
                continue;
            }
            let value = operand.vreg();
            let location = self.locations.of(allocation, value.class());
            match kind {
                OperandKind::Def => self.write(location, Source::Value(value), inst, visit),
                OperandKind::Use => {
                    let read = Read { inst, value, allocation };
                    visit(Step::Read(location, read));
                }
            }
        }
    }

    fn write(&self, location: Location, source: Source, inst: Inst, visit: &mut impl FnMut(Step)) {
        visit(Step::Write(location, source));
        for &other in self.locations.overlapping(location) {
            visit(Step::Write(other, Source::Garbage(inst)));
        }
    }
}
