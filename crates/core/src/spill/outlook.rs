//! What it is worth to have a value in a register as a block begins.
//!
//! The worth is the [`Forecast`] chance that the value is used before it would be spilled
//! anyway. A use sets it to 1. A call or a crowded block holds an auction, and marks every
//! value down by the bid of the best one that finds no room. Distance fades it a little,
//! so that of two sure uses the nearer wins.

use super::Analysed;
use super::forecast::{Chance, Chances, Forecast, chance, times};
use crate::collections::ones;
use crate::model::{Block, RegisterSet};

/// How many bits of an auction's price are worked out.
const PRICE_BITS: u32 = 4;
/// What each step of distance takes off a chance.
const FADE: Chance = 160;

pub(super) fn compute(
    input: Analysed<'_>,
    usable: RegisterSet,
    markdown: f32,
    outlook: &mut Forecast,
) {
    let Analysed { flow, code, liveness, .. } = input;
    let (registers, preserved) = (usable.len(), (usable & code.file.preserved).len());

    outlook.compute(flow, code, liveness, |block, chances| {
        cross(input, block, chances, registers, preserved, chance(markdown))
    });
}

#[inline]
fn cross(
    input: Analysed<'_>,
    block: Block,
    chances: &mut Chances,
    registers: usize,
    preserved: usize,
    markdown: Chance,
) {
    let demand = input.pressure.demand(block);
    let first_uses = input.pressure.first_uses(block);
    let whole = faded(input.code.steps(block).len());
    chances.update(|chance| times(chance, whole));

    if demand.calls > 0 {
        for first_use in first_uses.iter().filter(|first_use| first_use.calls_before > 0) {
            chances.set(first_use.bit, faded(first_use.steps_before.into()));
        }
        auction(markdown, chances, preserved);
    } else if (demand.passing + demand.peak) as usize > registers {
        ones(input.pressure.mentioned(block).iter().copied(), |bit| chances.set(bit, 0));
        auction(markdown, chances, registers.saturating_sub(demand.peak as usize));
    }
    for first_use in first_uses.iter().filter(|first_use| first_use.calls_before == 0) {
        chances.set(first_use.bit, faded(first_use.steps_before.into()));
    }
}

/// A sure use, this many steps ahead.
#[inline]
fn faded(steps: usize) -> Chance {
    Chance::MAX - steps.min(256) as Chance * FADE
}

/// Marks every value down if more than `room` bid.
#[inline]
fn auction(markdown: Chance, chances: &mut Chances, room: usize) {
    if room == 0 {
        return chances.update(|_| 0);
    }
    let mut price = 0;
    let least = 1 << (Chance::BITS - PRICE_BITS);
    if chances.count_above(least / 4) <= room {
        return;
    }
    for step in (0..PRICE_BITS).rev().map(|bit| least << bit) {
        if chances.count_above(price + step) > room {
            price += step;
        }
    }

    chances.update(|chance| chance - times(chance.min(price + least / 2), markdown));
}
