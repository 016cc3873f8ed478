//! Moves values into their preferred registers before a branch, unless its arms can do so for less.
//!
//! What is left out of place is moved on every edge into the joins below, and there may be many. The
//! moves are made one after another, each into a free register, so a cycle goes through a spare one.

use super::state::Scan;
use crate::cost;
use crate::ir::{Phase, Point, Register, RegisterSet};
use crate::liveness::Analysed;

impl Scan<'_> {
    pub(super) fn settle(&mut self) {
        let point = Point::new(self.input.cfg[self.block].terminator(), Phase::Relocate);
        let occupied = self.occupancy.occupied().iter();
        let mut pending: RegisterSet = occupied.filter(|&it| self.pays_to_move(it)).collect();
        while let Some(first) = pending.first() {
            let occupied = self.occupancy.occupied();
            if let Some(from) = pending.iter().find(|&it| !pending.contains(self.preferred(it))) {
                pending.remove(from);
                if !occupied.contains(self.preferred(from)) {
                    self.relocate(point, from, self.preferred(from));
                }
                continue;
            }
            // Each waits for another, so one steps aside.
            let free = (self.plan.usable - occupied).favouring(!self.input.code.file.callee_saved);
            let (Some(spare), wanted) = (free.first(), self.preferred(first)) else { return };
            self.relocate(point, wanted, spare);
            pending.remove(wanted);
            pending.insert(spare);
        }
    }

    /// The register that the value in `register` prefers, or else that one.
    #[inline]
    fn preferred(&self, register: Register) -> Register {
        self.preferences.of(self.occupancy.segment(register)).unwrap_or(register)
    }

    /// Whether the value in `register` must move some time, and would cost no less to move in the arms.
    #[inline]
    fn pays_to_move(&self, register: Register) -> bool {
        let Analysed { cfg, liveness, .. } = self.input;
        let (segment, block) = (self.occupancy.segment(register), &cfg[self.block]);
        let must_move = self.preferred(register) != register
            && (self.preferences.worth_a_move(segment, block).is_some()
                || !self.preferences.allows(segment, register));
        must_move && {
            let bit = liveness.bit(self.occupancy.holder(register));
            let arms = cfg.successors(self.block).iter();
            let live = arms.filter(|&&arm| liveness.live_in.contains(arm, bit));
            live.map(|&arm| cost::edit_weight(&cfg[arm])).sum::<f32>() >= cost::weight(block)
        }
    }
}
