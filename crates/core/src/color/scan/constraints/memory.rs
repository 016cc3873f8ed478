//! Assigns the operands that may or must be in memory. They take only what is left, so they
//! cannot fail.

use super::Repair;
use super::survivors::Survivor;
use crate::color::scan::state::Scan;
use crate::ir::{Constraint, Phase, Step};
use crate::liveness::After;

impl Repair {
    /// A use that may be in memory reads a register only if that costs nothing.
    pub(super) fn assign_memory_uses(&mut self, scan: &mut Scan<'_>, step: Step) {
        let code = scan.input.code;
        for (index, operand) in code.indexed_operands(step) {
            if operand.role.is_definition()
                || !matches!(operand.constraint, Constraint::Any | Constraint::Slot)
            {
                continue;
            }
            let Some(register) = scan.occupancy.register_of(operand.value) else {
                continue;
            };
            let survivor =
                self.survivors.iter_mut().find(|survivor| survivor.value == operand.value);
            if operand.constraint == Constraint::Slot {
                survivor.into_iter().for_each(|survivor| survivor.dirty = false);
                scan.spill(register, scan.point(step, Phase::Store));
            } else if let Some(survivor) = survivor {
                scan.result.operands[index] = Some(survivor.register);
            } else {
                let is_taken = |survivor: &Survivor| survivor.register == register;
                let is_free = !self.unavailable(operand.role).contains(register)
                    && !self.survivors.iter().any(is_taken);
                if is_free || self.can_share(operand, register) {
                    self.take(scan, index, operand, register);
                } else {
                    scan.spill(register, scan.point(step, Phase::Store));
                }
            }
        }
    }

    /// A result takes any register that is left, at any price, and those that are used go first.
    /// The plan has left room for them. A result in a slot is not always right: on riscv64
    /// Cranelift copies it there as an integer, and an `f32` loses its NaN box.
    pub(super) fn assign_memory_definitions(&mut self, scan: &mut Scan<'_>, step: Step) {
        let code = scan.input.code;
        for is_dead in [false, true] {
            for (index, operand) in code.indexed_operands(step) {
                if operand.role.is_definition()
                    && operand.constraint == Constraint::Any
                    && (scan.plan.afters[index] == After::Dead) == is_dead
                {
                    let allowed = if is_dead { scan.plan.usable } else { code.file.allocatable };
                    let free = allowed - self.unavailable(operand.role) - self.kept;
                    if let Some(register) = scan.choose(free, scan.segment(index), step) {
                        self.take(scan, index, operand, register);
                    }
                }
            }
        }
    }
}
