//! What it is worth to have a value in a register as a block begins.
//!
//! The worth is the probability that the value is used before it would be spilled anyway: Belady's
//! next-use distance, in a form that averages over branches. A use sets it to 1, or to the part of
//! a load that a register saves there, and distance lowers it a little. Where more values want a
//! register than there is room for, at a call or under pressure, each is lowered by the *cut-off*:
//! the probability of the best one that finds none. [`dataflow`] carries it back through the graph.

mod dataflow;

use crate::collections::{ones, select};
use crate::cost;
use crate::ir::{Block, RegisterSet};
use crate::liveness::Analysed;
pub(super) use dataflow::{NextUses, Row};
use dataflow::{Probabilities, Probability, probability, times};

/// How many bits of the cut-off are worked out. Each takes a pass over the row, and more gain nothing.
const CUTOFF_BITS: u32 = 2;
/// A value with less than this probability does not compete for a register.
const NEGLIGIBLE: f32 = 1.0 / 64.0;
/// The part of the cut-off that comes off each value. Not all, since the guess may be wrong.
const CUTOFF_SHARE: f32 = 0.7;
/// What each step of distance takes off, in 65536ths: enough that of two sure uses the nearer wins.
const DECAY: Probability = 160;
/// The steps after which one block lowers it no further, well before it would reach 0.
const MAX_DISTANCE: usize = u8::MAX as usize;

pub(super) fn compute(
    input: Analysed<'_>,
    usable: RegisterSet,
    repeats_loops: bool,
    next_uses: &mut NextUses,
) {
    let (registers, preserved) = (usable.len(), (usable & input.code.file.preserved).len());
    next_uses.compute(input, repeats_loops, |block, probabilities| {
        cross(input, block, probabilities, registers, preserved)
    });
}

#[inline]
fn cross(
    input: Analysed<'_>,
    block: Block,
    probabilities: &mut Probabilities,
    registers: usize,
    preserved: usize,
) {
    let demand = input.pressure.demand(block);
    let first_uses = input.pressure.first_uses(block);
    let whole = at_distance(input.code.steps(block).len());
    probabilities.update(|probability| times(probability, whole));

    if demand.calls > 0 {
        for first_use in first_uses {
            probabilities.set_if(
                first_use.follows_call,
                first_use.bit,
                at_distance(first_use.steps_before.into()),
            );
        }
        cut_off(probabilities, preserved);
    } else if (demand.passing + demand.peak) as usize > registers {
        ones(input.pressure.referenced.row(block), |bit| probabilities.set(bit, 0));
        cut_off(probabilities, registers.saturating_sub(demand.peak as usize));
    }
    for first_use in first_uses {
        let [whole, part] = [false, true].map(|it| probability(cost::reload(it) / cost::LOAD));
        let worth = times(
            at_distance(first_use.steps_before.into()),
            select(first_use.is_copied, part, whole),
        );
        probabilities.set_if(!first_use.follows_call, first_use.bit, worth);
    }
}

/// A sure use, this many steps ahead.
#[inline]
fn at_distance(steps: usize) -> Probability {
    Probability::MAX - steps.min(MAX_DISTANCE) as Probability * DECAY
}

/// Lowers every probability if more than `room` values want a register.
#[inline]
fn cut_off(probabilities: &mut Probabilities, room: usize) {
    if room == 0 {
        return probabilities.update(|_| 0);
    }
    if probabilities.count_above(probability(NEGLIGIBLE)) <= room {
        return;
    }
    let (mut cutoff, least) = (0, 1 << (Probability::BITS - CUTOFF_BITS));
    for step in (0..CUTOFF_BITS).rev().map(|bit| least << bit) {
        if probabilities.count_above(cutoff + step) > room {
            cutoff += step;
        }
    }
    let share = probability(CUTOFF_SHARE);
    probabilities
        .update(|probability| probability - times(probability.min(cutoff + least / 2), share));
}
