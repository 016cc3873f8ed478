//! Chooses how many callee-saved registers to use, for methods that take all registers to be free.

use strata_core::ir::{Register, RegisterSet};

use crate::whole::function::{Function, InstId};
use crate::whole::rewrite::Assignment;

/// No register is given up to save less than one part in this many.
const NEGLIGIBLE: u64 = 500;

/// The registers that need no save, and `count` that do. There is always at least one.
pub(super) fn usable(function: &Function, count: usize) -> RegisterSet {
    let volatile = function.registers - function.optional;
    let count = count.max(usize::from(volatile.is_empty()));
    volatile | function.optional.iter().take(count).collect()
}

/// The `usable` registers, those that need a save last.
pub(super) fn in_order(function: &Function, usable: RegisterSet) -> Vec<Register> {
    (usable - function.optional).iter().chain((usable & function.optional).iter()).collect()
}

/// Allocates with all the registers, and then with fewer for as long as that is no worse.
pub(super) fn with_fewest(
    function: &Function,
    mut allocate: impl FnMut(RegisterSet) -> Result<Assignment, InstId>,
) -> Result<Assignment, InstId> {
    let mut best = allocate(function.registers)?;
    let mut count = function.optional.len();
    while !best.saved.is_empty() && count > 0 && function.save_cost > best.cost / NEGLIGIBLE {
        count = count.min(best.saved.len()) - 1;
        match allocate(usable(function, count))? {
            fewer if fewer.cost <= best.cost => best = fewer,
            _ => break,
        }
    }
    Ok(best)
}
