//! Finds a register for each *survivor*: a value that lives across a constrained step in one.
//!
//! A value stays where it is unless the operands or the clobbers displace it. It then takes
//! an input register that keeps it, or else a free one. In a tight assignment a value that
//! finds none is spilled.

use super::{Packing, Repair};
use crate::color::preferences::Segment;
use crate::color::scan::state::Scan;
use crate::ir::{Phase, Register, RegisterSet, Step, StepKind, Value};
use crate::liveness::{After, Analysed};

/// A value that lives across the step in another register than it had.
#[derive(Clone, Copy)]
pub(super) struct Survivor {
    pub value: Value,
    pub register: Register,
    pub dirty: bool,
    pub segment: Segment,
}

impl Repair {
    /// Fails if the assignment is loose and some value finds no register.
    pub(super) fn assign_survivors(
        &mut self,
        scan: &mut Scan<'_>,
        step: Step,
        packing: Packing,
    ) -> Option<()> {
        let Analysed { cfg, code, .. } = scan.input;
        let is_call = code.step(step).kind == StepKind::Call;
        let staying = scan.occupancy.occupied() - self.ending;
        let destroyed = self.late - self.intact;
        let is_displaced = |&register: &Register| {
            destroyed.contains(register) || !self.holds(register, scan.occupancy.holder(register))
        };
        let displaced: RegisterSet =
            (staying & (self.early | self.late)).iter().filter(is_displaced).collect();
        self.kept = staying - displaced;
        self.survivors.clear();
        for register in displaced.iter() {
            let value = scan.occupancy.holder(register);
            let dirty = scan.occupancy.dirty().contains(register);
            let segment = scan.occupancy.segment(register);
            // Moving a value away from a call costs as much as reloading it later, if at all. So it
            // is dropped if that takes no store, or only one before the loop.
            if is_call && (!dirty || cfg[scan.block].is_in_loop_after(code.block_of(value))) {
                scan.spill(register, scan.point(step, Phase::Store));
                continue;
            }
            if !self.assign_survivor(
                scan,
                step,
                Survivor { value, register, dirty, segment },
                packing,
            ) {
                if packing == Packing::Loose {
                    return None;
                }
                scan.spill(register, scan.point(step, Phase::Store));
            }
        }
        if is_call {
            return Some(());
        }
        for (index, operand) in code.indexed_operands(step) {
            let is_reloaded = scan.plan.afters[index] == After::InRegister
                && !operand.role.is_definition()
                && scan.occupancy.register_of(operand.value).is_none()
                && self.read.iter().any(|register| self.holds(register, operand.value));
            let survivor = Survivor {
                value: operand.value,
                register: Register::default(),
                dirty: false,
                segment: scan.segment(index),
            };
            if is_reloaded
                && !self.assign_survivor(scan, step, survivor, packing)
                && packing == Packing::Loose
            {
                return None;
            }
        }
        Some(())
    }

    fn assign_survivor(
        &mut self,
        scan: &Scan<'_>,
        step: Step,
        survivor: Survivor,
        packing: Packing,
    ) -> bool {
        let allocatable = scan.input.code.file.allocatable;
        let lasting = self.lasting(scan.input.code);
        let own = lasting.iter().find(|&register| self.holds(register, survivor.value));
        let found = own.or_else(|| {
            let allowed = if packing == Packing::Tight { allocatable } else { scan.plan.usable };
            let free = allowed - self.early - self.late - self.kept;
            scan.choose(free, survivor.segment, step)
        });
        let Some(register) = found else { return false };
        self.kept.insert(register);
        self.survivors.push(Survivor { register, ..survivor });
        true
    }
}
