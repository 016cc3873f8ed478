//! Gives the operands of one instruction their registers.
//!
//! This is a puzzle without pairs: the fixed pieces go first, then those that span both
//! phases, and any free square will do for the rest.

use strata_core::ir::{Register, RegisterSet};

use crate::whole::function::{Inst, Operand};

/// A register for each operand, or none for a slot. Each takes the free register that
/// `rank` puts lowest; one that allows a slot takes only a register that `suits` it.
pub(super) fn place<Rank: Ord>(
    inst: &Inst,
    rank: impl Fn(&Operand, Register) -> Rank,
    suits: impl Fn(&Operand, Register) -> bool,
) -> Option<Vec<Option<Register>>> {
    // An input stands for the output that reuses it.
    let mut order: Vec<usize> = (0..inst.operands.len()).collect();
    order.retain(|&index| !inst.operands[index].is_def || inst.operands[index].tie.is_none());
    order.sort_by_key(|&index| {
        let it = &inst.operands[index];
        (it.allows_slot, !it.is_fixed(), !(it.is_early && lasts(it)), it.registers.len())
    });

    let attempt = |must_share: bool| {
        let mut placed: Vec<Option<Register>> = vec![None; inst.operands.len()];
        for &index in &order {
            let operand = &inst.operands[index];
            let (mut free, mut own) = (operand.registers, RegisterSet::EMPTY);
            for (other, register) in inst.operands.iter().zip(&placed) {
                match *register {
                    Some(register) if conflict(operand, other) => free.remove(register),
                    Some(register) if other.segment == operand.segment => own.insert(register),
                    _ => {}
                }
            }
            let choice = (free.favouring(own.only_if(must_share)).iter())
                .filter(|&register| !operand.allows_slot || suits(operand, register))
                .min_by_key(|&register| (rank(operand, register), !own.contains(register)));
            if choice.is_none() && !operand.allows_slot {
                return None;
            }
            placed[index] = choice;
            operand.tie.into_iter().for_each(|output| placed[output] = choice);
        }
        Some(placed)
    };
    // Where registers are scarce, the reads of one value cannot afford one each.
    attempt(false).or_else(|| attempt(true))
}

/// Whether the operand's register is taken in the late phase.
fn lasts(operand: &Operand) -> bool {
    operand.is_late || operand.tie.is_some()
}

fn conflict(one: &Operand, other: &Operand) -> bool {
    if one.segment != other.segment {
        return (one.is_early && other.is_early) || (lasts(one) && lasts(other));
    }
    // A reused register may be read again only under the same name, and only early.
    let is_reused = one.tie.is_some() || other.tie.is_some();
    is_reused && (one.value != other.value || (lasts(one) && lasts(other)))
}
