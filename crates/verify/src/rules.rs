//! The rules that need no dataflow. They hold in unreachable blocks too, since
//! those are emitted like any other.

use alloc::vec::Vec;
use core::fmt::{self, Display};
use core::ops::Range;

use upstream::{
    Allocation, Edit, Function, Inst, InstPosition, MachineEnv, Operand, OperandConstraint,
    OperandKind, Output, PReg, PRegSet, ProgPoint, RegClass, SpillSlot, VReg,
};

use crate::error::{Result, ensure, fail, point};
use crate::locations::Locations;

/// Checks every operand and edit, and returns the locations that they mention.
pub(crate) fn check<F: Function + ?Sized>(
    function: &F,
    env: &MachineEnv,
    output: &Output,
) -> Result<Locations> {
    check_layout(function, output)?;
    let mut rules = Rules {
        function,
        output,
        allocatable: PRegSet::from(env),
        fixed_slots: env.fixed_stack_slots.iter().copied().collect(),
        demanded: PRegSet::empty(),
        locations: Locations::default(),
        written: Vec::new(),
    };
    rules.locations.scratch = env.scratch_by_class.into_iter().flatten().collect();
    (0..function.num_insts()).try_for_each(|index| rules.check_inst(Inst::new(index)))?;
    rules.check_edits()?;
    rules.locations.find_overlaps();
    Ok(rules.locations)
}

/// Cranelift slices `allocs` by its own count of operands, so there can be no padding.
fn check_layout<F: Function + ?Sized>(function: &F, output: &Output) -> Result {
    let (offsets, insts) = (output.inst_alloc_offsets.len(), function.num_insts());
    ensure!(offsets == insts, Layout, "the output has {offsets} offsets for {insts} instructions");
    let mut operands = 0;
    for (inst, &offset) in output.inst_alloc_offsets.iter().enumerate() {
        ensure!(
            offset as usize == operands,
            Layout,
            "the locations of instruction {inst} start at {offset}, not at {operands}"
        );
        operands += function.inst_operands(Inst::new(inst)).len();
    }
    let locations = output.allocs.len();
    ensure!(
        locations == operands,
        Layout,
        "the output has {locations} locations for {operands} operands"
    );
    Ok(())
}

struct Rules<'a, F: ?Sized> {
    function: &'a F,
    output: &'a Output,
    allocatable: PRegSet,
    fixed_slots: PRegSet,
    /// Registers that some value must be in, which moves may touch even if not allocatable.
    demanded: PRegSet,
    locations: Locations,
    /// The outputs of the instruction at hand.
    written: Vec<Written>,
}

struct Written {
    /// Its place on a line that has the registers first, and then the units of the frame.
    extent: Range<usize>,
    value: VReg,
    allocation: Allocation,
}

impl<F: Function + ?Sized> Rules<'_, F> {
    fn check_inst(&mut self, inst: Inst) -> Result {
        let operands = self.function.inst_operands(inst);
        let allocations = self.output.inst_allocs(inst);
        self.written.clear();
        for (&operand, &allocation) in operands.iter().zip(allocations) {
            let value = operand.vreg();
            ensure!(
                has_class(allocation),
                Class,
                "instruction {}: {value} is in a register of no class",
                inst.0
            );
            let place =
                fmt::from_fn(|out| write!(out, "instruction {}: {value} in {allocation}", inst.0));
            if let Some(register) = operand.as_fixed_nonallocatable() {
                ensure!(
                    allocation == Allocation::reg(register),
                    Constraint,
                    "instruction {}: the operand that names {register} is in {allocation}",
                    inst.0
                );
                continue;
            }
            let mut usable = self.allocatable | self.fixed_slots;
            if let OperandConstraint::FixedReg(register) = effective_constraint(operand, operands) {
                usable.add(register);
                self.demanded.add(register);
            }
            let extent = self.admit(allocation, operand.class(), usable, &place)?;
            ensure!(
                self.meets(operand.constraint(), allocation),
                Constraint,
                "{place} breaks the constraint {}",
                operand.constraint()
            );
            if let OperandConstraint::Reuse(input) = operand.constraint() {
                check_reuse(operands, allocations, input, allocation, &place)?;
            }
            if operand.kind() == OperandKind::Def {
                self.written.push(Written { extent, value, allocation });
            }
        }
        self.check_outputs_are_apart(inst)
    }

    fn meets(&self, constraint: OperandConstraint, allocation: Allocation) -> bool {
        match (constraint, self.real_register(allocation)) {
            (OperandConstraint::Any, _) => true,
            (OperandConstraint::Reg | OperandConstraint::Reuse(_), register) => register.is_some(),
            (OperandConstraint::Stack, register) => register.is_none(),
            (OperandConstraint::FixedReg(fixed), _) => allocation == Allocation::reg(fixed),
            (OperandConstraint::Limit(limit), register) => {
                register.is_some_and(|register| register.hw_enc() < limit)
            }
        }
    }

    /// An output is written even if it is dead, so each needs a place of its own.
    fn check_outputs_are_apart(&mut self, inst: Inst) -> Result {
        let clobbers = self.function.inst_clobbers(inst);
        self.written.sort_by_key(|written| written.extent.start);
        let mut previous: Option<&Written> = None;
        for written in &self.written {
            let (inst, value, allocation) = (inst.0, written.value, written.allocation);
            ensure!(
                !allocation.as_reg().is_some_and(|reg| clobbers.contains(reg)),
                Collision,
                "instruction {inst}: {value} is defined in {allocation}, which is clobbered"
            );
            if let Some(other) = previous.replace(written) {
                ensure!(
                    other.extent.end <= written.extent.start || other.value == value,
                    Collision,
                    "instruction {inst}: {value} in {allocation} overlaps {} in {}",
                    other.value,
                    other.allocation
                );
            }
        }
        Ok(())
    }

    fn check_edits(&mut self) -> Result {
        let usable = self.allocatable | self.fixed_slots | self.demanded | self.locations.scratch;
        let mut previous = ProgPoint::from_index(0);
        for &(at, Edit::Move { from, to }) in &self.output.edits {
            ensure!(
                has_class(from) && has_class(to),
                Class,
                "a move {} uses a register of no class",
                point(at)
            );
            let place = fmt::from_fn(|out| write!(out, "the move {from} -> {to} {}", point(at)));
            ensure!(previous <= at, EditOrder, "{place} is listed after one {}", point(previous));
            previous = at;
            self.check_placement(at, &place)?;

            ensure!(from.is_some() && to.is_some(), Layout, "{place} lacks an end");
            let Some(register) = self.real_register(from).or(self.real_register(to)) else {
                fail!(StackToStack, "{place} goes from memory to memory");
            };
            self.admit(from, register.class(), usable, &place)?;
            self.admit(to, register.class(), usable, &place)?;
        }
        Ok(())
    }

    fn check_placement(&self, at: ProgPoint, place: &dyn Display) -> Result {
        let (function, inst) = (self.function, at.inst());
        ensure!(
            (inst.0 as usize) < function.num_insts(),
            EditPlacement,
            "{place} is outside the function"
        );
        match at.pos() {
            // The first instruction stands for arguments that are in their registers already.
            InstPosition::Before => ensure!(
                inst != function.block_insns(function.entry_block()).first(),
                EditPlacement,
                "{place} runs before the function's arguments are defined"
            ),
            InstPosition::After => ensure!(
                !function.is_branch(inst) && !function.is_ret(inst),
                EditPlacement,
                "{place} follows a terminator, and would never run"
            ),
        }
        Ok(())
    }

    /// Checks that a value of `class` may live in `allocation`, notes the location,
    /// and returns its extent as in [`Written`].
    fn admit(
        &mut self,
        allocation: Allocation,
        class: RegClass,
        usable: PRegSet,
        place: &dyn Display,
    ) -> Result<Range<usize>> {
        if let Some(register) = allocation.as_reg() {
            ensure!(
                register.class() == class,
                Class,
                "{place}: {register} is not of class {class:?}"
            );
            ensure!(
                usable.contains(register),
                Unallocatable,
                "{place}: {register} is not allocatable"
            );
            self.locations.registers.add(register);
            return Ok(register.index()..register.index() + 1);
        }
        ensure!(allocation.is_stack(), Layout, "{place} has no location");

        let (index, frame) = (allocation.index(), self.output.num_spillslots);
        let size = self.function.spillslot_size(class);
        let units = match self.function.multi_spillslot_named_by_last_slot() {
            true => (index + 1).checked_sub(size.max(1)).map(|start| start..start + size),
            false => index.checked_add(size).map(|end| index..end),
        };
        let Some(units) = units.filter(|units| units.end <= frame && index <= SpillSlot::MAX)
        else {
            fail!(Slot, "{place}: {allocation}, of {size} units, is outside the frame of {frame}");
        };
        ensure!(
            !size.is_power_of_two() || units.start.is_multiple_of(size),
            Slot,
            "{place}: {allocation} is not aligned to its {size} units"
        );
        self.locations.add_slot(index, class, units.clone());
        Ok(PReg::NUM_INDEX + units.start..PReg::NUM_INDEX + units.end)
    }

    /// The register of `allocation`, unless that stands for a fixed stack slot.
    fn real_register(&self, allocation: Allocation) -> Option<PReg> {
        let register = allocation.as_reg();
        register.filter(|&register| !self.fixed_slots.contains(register))
    }
}

/// An output that reuses an input takes on the input's constraint.
fn effective_constraint(operand: Operand, operands: &[Operand]) -> OperandConstraint {
    match operand.constraint() {
        OperandConstraint::Reuse(input) => operands.get(input).unwrap_or(&operand).constraint(),
        constraint => constraint,
    }
}

/// Cranelift may write a reused register before it has read the other inputs.
fn check_reuse(
    operands: &[Operand],
    allocations: &[Allocation],
    input: usize,
    output: Allocation,
    place: &dyn Display,
) -> Result {
    let is_use = |operand: &&Operand| operand.kind() == OperandKind::Use;
    let Some(reused) = operands.get(input).filter(is_use) else {
        fail!(InvalidFunction, "{place} reuses operand {input}, which is no input");
    };
    ensure!(
        allocations[input] == output,
        Reuse,
        "{place} must reuse the register of {}, which is in {}",
        reused.vreg(),
        allocations[input]
    );
    for (other, &allocation) in operands.iter().zip(allocations) {
        ensure!(
            allocation != output || !is_use(&other) || other.vreg() == reused.vreg(),
            Reuse,
            "{place} reuses {}, but shares its register with the input {}",
            reused.vreg(),
            other.vreg()
        );
    }
    Ok(())
}

/// A register's encoding has room for a fourth class, which cannot even be printed.
pub(crate) fn has_class(allocation: Allocation) -> bool {
    (allocation.as_reg()).is_none_or(|register| register.index() >> PReg::MAX_BITS < 3)
}
