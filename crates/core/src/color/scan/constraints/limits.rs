//! The last resort for a step whose operands are confined to the lower registers.
//!
//! A value may have a use in both phases, and an early use that is assigned first because it is
//! fixed or has a lower limit. *Merging* them saves a register, but takes a low one for both
//! phases. Either choice can be the only one that fits, so the combinations are tried in turn.

use alloc::vec::Vec;

use super::{Packing, Repair};
use crate::color::scan::state::Scan;
use crate::ir::{Operand, RegisterSet, Role, Step, Value};

/// Beyond this many, values share their choice with another.
const MAX_CHOICES: usize = 6;

impl Repair {
    #[cold]
    pub(super) fn assign_merged(&mut self, scan: &mut Scan<'_>, step: Step) -> Option<()> {
        let with_role = |is_wanted: fn(Role) -> bool| {
            let operands = scan.input.code.operands(step).iter();
            let mut values: Vec<Value> = operands
                .filter(|operand| is_wanted(operand.role))
                .map(|operand| operand.value)
                .collect();
            values.sort_unstable();
            values.dedup();
            values
        };
        let (early, mut candidates) =
            (with_role(|role| role == Role::Use), with_role(Role::spans_step));
        candidates.retain(|value| early.binary_search(value).is_ok());
        (1..1u32 << candidates.len().min(MAX_CHOICES)).find_map(|choices| {
            let chosen = candidates
                .iter()
                .enumerate()
                .filter(|(rank, _)| choices >> (rank % MAX_CHOICES) & 1 != 0);
            self.merged.clear();
            self.merged.extend(chosen.map(|(_, &value)| value));
            self.assign(scan, step, Packing::Tight)
        })
    }

    /// Those of `free` that `operand` can take without spoiling a merge, or else all.
    pub(super) fn leave_shareable(&self, free: RegisterSet, operand: Operand) -> RegisterSet {
        match operand.role {
            Role::Use if self.merged.contains(&operand.value) => free.favouring(!self.late),
            Role::Definition => {
                let awaited = self
                    .read
                    .iter()
                    .filter(|register| self.merged.contains(&self.contents[register.number()]));
                free.favouring(!awaited.collect::<RegisterSet>())
            }
            _ => free,
        }
    }
}
