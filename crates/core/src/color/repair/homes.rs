//! Finds a *home* for each value that lives across a constrained step in a register.
//!
//! A value stays where it is unless the operands or the clobbers displace it. It then takes
//! an input register that keeps it, or else a free one. In a tight booking a value that
//! finds none is spilled.

use super::{Packing, Repair};
use crate::analysis::Fate;
use crate::color::Scan;
use crate::color::affinity::Wish;
use crate::model::{Register, RegisterSet, Step, StepKind, Value};

/// A value that lives across the step in another register than it had.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub value: Value,
    pub register: Register,
    pub unsaved: bool,
}

impl Repair {
    /// Fails if the booking is loose and some value finds no home.
    pub(super) fn book_homes(
        &mut self,
        scan: &mut Scan<'_>,
        step: Step,
        packing: Packing,
    ) -> Option<()> {
        let code = scan.input.code;
        let staying = scan.occupancy.occupied() - self.ending;
        let destroyed = self.late - self.intact;
        let is_displaced = |&register: &Register| {
            destroyed.contains(register) || !self.holds(register, scan.occupancy.holder(register))
        };
        let displaced: RegisterSet =
            (staying & (self.early | self.late)).iter().filter(is_displaced).collect();
        self.homes = staying - displaced;
        self.arrivals.clear();
        for register in displaced.iter() {
            let value = scan.occupancy.holder(register);
            let unsaved = scan.occupancy.unsaved().contains(register);
            // Moving a saved value away from a call costs as much as reloading it later, if at all.
            if !unsaved && code.step(step).kind == StepKind::Call {
                continue;
            }
            if !self.book_home(scan, step, value, unsaved, packing) {
                if packing == Packing::Loose {
                    return None;
                }
                scan.save(register, code.step(step).instruction);
            }
        }
        if code.step(step).kind == StepKind::Call {
            return Some(());
        }
        for (index, operand) in code.indexed_operands(step) {
            let is_reloaded = scan.plan.fates[index] == Fate::Stays
                && !operand.role.is_definition()
                && scan.occupancy.register_of(operand.value).is_none()
                && self.read.iter().any(|register| self.holds(register, operand.value));
            if is_reloaded
                && !self.book_home(scan, step, operand.value, false, packing)
                && packing == Packing::Loose
            {
                return None;
            }
        }
        Some(())
    }

    fn book_home(
        &mut self,
        scan: &Scan<'_>,
        step: Step,
        value: Value,
        unsaved: bool,
        packing: Packing,
    ) -> bool {
        let allocatable = scan.input.code.file.allocatable;
        let lasting = (self.read - (self.late - self.intact)) & allocatable;
        let own = lasting.iter().find(|&register| self.holds(register, value));
        let home = own.or_else(|| {
            let allowed = if packing == Packing::Tight { allocatable } else { scan.plan.usable };
            let free = allowed - self.early - self.late - self.homes;
            let wish = scan.affinities.wish(
                scan.input,
                value,
                scan.block,
                scan.affinities.crossing(scan.input, value, scan.block),
            );
            let wish = if wish == Wish::Anywhere {
                scan.affinities.home(value).map_or(wish, Wish::In)
            } else {
                wish
            };
            scan.hints.choose(free, scan.hints.lasting(wish), step)
        });
        let Some(register) = home else { return false };
        self.homes.insert(register);
        self.arrivals.push(Arrival { value, register, unsaved });
        true
    }
}
