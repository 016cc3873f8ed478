//! How many values fit in registers across one step.
//!
//! A step has two points, one for each phase. The capacity of a point is the
//! usable registers less what the operands (the papers' chads) and the clobbers
//! take there. A value that the step does not reference counts at both points. One
//! that it references and that stays in a register counts from [`Capacity::resumes`].
//!
//! Invariant: if both counts are within capacity, the operands and all those
//! values can be given registers at once.

use crate::ir::{Code, Constraint, Operand, RegisterSet, Role, Step};

/// The room that a step leaves for other values.
#[derive(Clone, Copy, Debug)]
pub struct Capacity {
    /// The room at the early point.
    pub early: u32,
    /// The room at the late point.
    pub late: u32,
    /// The registers that the step is certain to overwrite.
    destroyed: RegisterSet,
    /// Whether some operand is confined to the lower registers.
    confined: bool,
}

impl Capacity {
    /// The capacity of a plain step that reads `uses` distinct values and defines `definitions`.
    #[inline]
    pub fn plain(usable: u32, uses: u32, definitions: u32) -> Self {
        Self {
            early: usable.saturating_sub(uses),
            late: usable.saturating_sub(definitions),
            destroyed: RegisterSet::EMPTY,
            confined: false,
        }
    }

    /// The capacity of any step.
    pub fn of(code: &Code, step: Step, usable: RegisterSet) -> Self {
        let (mut taken_early, mut taken_late) = (RegisterSet::EMPTY, code.clobbers(step));
        let mut destroyed = taken_late;
        let (mut early, mut late, mut both, mut confined) = (0u32, 0u32, 0u32, false);
        for &Operand { constraint, role, .. } in code.operands(step) {
            match constraint {
                Constraint::Fixed(register) => {
                    if role != Role::Definition {
                        taken_early.insert(register);
                    }
                    if role != Role::Use {
                        taken_late.insert(register);
                    }
                    if !matches!(role, Role::Use | Role::LateUse) {
                        destroyed.insert(register);
                    }
                }
                Constraint::Register | Constraint::Below(_) => {
                    confined |= constraint != Constraint::Register;
                    match role {
                        Role::Use => early += 1,
                        Role::Definition => late += 1,
                        _ => both += 1,
                    }
                }
                // A result takes a register if it can: see `color::constraints`.
                Constraint::Any if role == Role::Definition => late += 1,
                _ => {}
            }
        }
        let count = |registers: RegisterSet| (registers & usable).len() as u32;
        let open = count(!(taken_early | taken_late)).saturating_sub(both);
        if confined {
            // Such operands may be unable to share a register between phases.
            let room = open.saturating_sub(early + late);
            return Self { early: room, late: room, destroyed, confined };
        }
        // A register that is taken in one phase only can serve an operand of the other.
        Self {
            early: open.saturating_sub(early.saturating_sub(count(taken_late - taken_early))),
            late: open.saturating_sub(late.saturating_sub(count(taken_early - taken_late))),
            destroyed,
            confined,
        }
    }

    /// How many of the step's two points pass before the value of `operand` needs a
    /// register besides the operand's own.
    #[inline]
    pub fn resumes(&self, operand: Operand) -> u32 {
        match (operand.role, operand.constraint) {
            (Role::Definition, Constraint::Any) => 2,
            (_, constraint) if !constraint.needs_register() => 0,
            (Role::TiedUse, _) => 0,
            (Role::Use, Constraint::Fixed(register)) => {
                if self.destroyed.contains(register) || self.confined { 0 } else { 1 }
            }
            (Role::Use, _) => u32::from(!self.confined),
            _ => 2,
        }
    }
}
