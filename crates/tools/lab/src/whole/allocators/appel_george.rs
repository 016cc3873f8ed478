//! Appel and George: optimal spilling, then colouring (section 2.3 of the survey).
//!
//! An integer program decides where each value is in a register, with all registers
//! alike, and how many callee-saved ones to pay for. Colouring then moves values between
//! registers as it must. A program too large for an exact answer is solved in fractions
//! and rounded.

use super::saves;
use crate::Budget;
use crate::whole::function::{Function, InstId};
use crate::whole::relaxation::{Detail, Relaxation};
use crate::whole::rewrite::{Assignment, Home, Plan};
use crate::whole::webs::Webs;

/// A value is given a register if this much of it has one. Colouring evicts any excess.
const THRESHOLD: f32 = 0.4;

pub(super) fn allocate(
    function: &Function,
    webs: &Webs,
    budget: Budget,
) -> Result<Assignment, InstId> {
    let relaxation = Relaxation::new(function, Detail::Spills, budget);
    let solution = relaxation.solve(budget);
    let home = |segment, point| match relaxation.residence(&solution, segment, point) >= THRESHOLD {
        true => Home::AnyRegister,
        false => Home::Slot,
    };
    let saved = (solution.values[relaxation.saves] + 1.0 - THRESHOLD) as usize;
    Plan { usable: saves::usable(function, saved), home: &home }.rewrite(function, webs)
}
