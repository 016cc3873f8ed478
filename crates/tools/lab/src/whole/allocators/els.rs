//! Sarkar and Barik's extended linear scan (section 2.2 of the survey).
//!
//! It spills whole values, and only where more are live than there are registers. The
//! hottest such point goes first, and loses the values that cost least for the crowding
//! that they relieve. Spills that turn out needless are taken back, last first. One scan
//! then assigns registers, and would rather move a value than spill another.

use std::cmp::Reverse;

use strata_core::ir::RegisterSet;

use super::saves;
use crate::Budget;
use crate::whole::function::{Function, InstId, Operand, SegmentId};
use crate::whole::rewrite::{Assignment, Home, Plan};
use crate::whole::webs::{WebId, Webs};

/// A point with more values than registers.
struct Crowd {
    weight: u64,
    values: Vec<WebId>,
    /// How many more of them must be spilled; negative once there is room.
    excess: isize,
}

pub(super) fn allocate(function: &Function, webs: &Webs, _: Budget) -> Result<Assignment, InstId> {
    let values = Webs::values(function);
    saves::with_fewest(function, |usable| {
        let is_spilled =
            spill(&values, &values.spill_costs(function), crowds(function, &values, usable));
        let home = |segment: SegmentId, _| match is_spilled[values.of[segment]] {
            true => Home::Slot,
            false => Home::AnyRegister,
        };
        Plan { usable, home: &home }.rewrite(function, webs)
    })
}

/// The crowded points, hottest first. An operand takes a register even if it is spilled.
fn crowds(function: &Function, values: &Webs, usable: RegisterSet) -> Vec<Crowd> {
    let mut crowds = Vec::new();
    for (index, inst) in function.insts.iter().enumerate() {
        let mut add =
            |mut live: Vec<SegmentId>, is_present: fn(&Operand) -> bool, room: RegisterSet| {
                let operands = inst.operands.iter().filter(|it| is_present(it) && !it.allows_slot);
                let mut operands: Vec<SegmentId> = operands.map(|it| it.segment).collect();
                operands.sort_unstable();
                operands.dedup();
                live.retain(|segment| !operands.contains(segment));
                let excess = (live.len() + operands.len()) as isize - room.len() as isize;
                if excess > 0 {
                    let values = live.into_iter().map(|segment| values.of[segment]).collect();
                    crowds.push(Crowd { weight: inst.weight, values, excess });
                }
            };
        add(inst.live.clone(), |it| it.is_early, usable);
        add(function.crossing(index).collect(), |it| it.is_late, usable - inst.clobbers);
    }
    crowds.sort_by_key(|crowd| Reverse(crowd.weight));
    crowds
}

fn spill(values: &Webs, costs: &[u64], mut crowds: Vec<Crowd>) -> Vec<bool> {
    let mut places = vec![Vec::new(); values.members.len()];
    let mut relief = vec![0.0; values.members.len()];
    for (index, crowd) in crowds.iter().enumerate() {
        for &value in &crowd.values {
            places[value].push(index);
            relief[value] += crowd.weight.max(1) as f64;
        }
    }
    let (mut is_spilled, mut stack) = (vec![false; values.members.len()], Vec::new());
    for index in 0..crowds.len() {
        while crowds[index].excess > 0 {
            let price = |&value: &WebId| costs[value] as f64 / relief[value];
            let kept = crowds[index].values.iter().copied().filter(|&value| !is_spilled[value]);
            let Some(value) = kept.min_by(|one, other| price(one).total_cmp(&price(other))) else {
                break;
            };
            is_spilled[value] = true;
            places[value].iter().for_each(|&place| crowds[place].excess -= 1);
            stack.push(value);
        }
    }
    for value in stack.into_iter().rev() {
        if places[value].iter().all(|&place| crowds[place].excess < 0) {
            is_spilled[value] = false;
            places[value].iter().for_each(|&place| crowds[place].excess += 1);
        }
    }
    is_spilled
}
