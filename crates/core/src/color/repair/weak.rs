//! Books the *weak* operands, which may or must be in memory. They take only what is left,
//! so they cannot fail.

use super::Repair;
use super::homes::Arrival;
use crate::analysis::Fate;
use crate::color::Scan;
use crate::model::{Constraint, Step};

impl Repair {
    /// A use that may be in memory reads a register only if that costs nothing.
    pub(super) fn book_weak_uses(&mut self, scan: &mut Scan<'_>, step: Step) {
        let code = scan.input.code;
        for (index, operand) in code.indexed_operands(step) {
            if operand.role.is_definition()
                || !matches!(operand.constraint, Constraint::Anywhere | Constraint::Slot)
            {
                continue;
            }
            let Some(register) = scan.occupancy.register_of(operand.value) else {
                continue;
            };
            let arrival = self.arrivals.iter_mut().find(|arrival| arrival.value == operand.value);
            if operand.constraint == Constraint::Slot {
                arrival.into_iter().for_each(|arrival| arrival.unsaved = false);
                scan.save(register, code.step(step).instruction);
            } else if let Some(arrival) = arrival {
                scan.result.operands[index] = Some(arrival.register);
            } else {
                let is_taken = |arrival: &Arrival| arrival.register == register;
                let is_free = !self.unavailable(operand.role).contains(register)
                    && !self.arrivals.iter().any(is_taken);
                if is_free || self.can_share(operand, register) {
                    self.take(scan, index, operand, register);
                } else {
                    scan.save(register, code.step(step).instruction);
                }
            }
        }
    }

    pub(super) fn book_weak_definitions(&mut self, scan: &mut Scan<'_>, step: Step) {
        for (index, operand) in scan.input.code.indexed_operands(step) {
            if operand.role.is_definition()
                && operand.constraint == Constraint::Anywhere
                && scan.plan.fates[index] != Fate::Leaves
            {
                let free = scan.plan.usable - self.unavailable(operand.role) - self.homes;
                if let Some(register) = scan.hints.choose(free, scan.hint(step, index), step) {
                    self.take(scan, index, operand, register);
                }
            }
        }
    }
}
