//! What it is worth to have a value in a register as a block begins.
//!
//! The worth is the [`Forecast`] chance that the value is used before it would be spilled
//! anyway. A use sets it to 1. A call or a crowded block holds an auction, and marks every
//! value down by the bid of the best one that finds no room. Distance fades it a little,
//! so that of two sure uses the nearer wins.

use alloc::vec::Vec;

use super::Analysed;
use crate::analysis::{Chances, Forecast};
use crate::knob;
use crate::model::{Block, RegisterSet, Value};

#[derive(Default)]
pub(super) struct Auctioneer {
    bids: Vec<u32>,
    registers: usize,
    preserved: usize,
}

impl Auctioneer {
    pub fn compute(&mut self, input: Analysed<'_>, usable: RegisterSet, outlook: &mut Forecast) {
        self.registers = usable.len();
        self.preserved = (usable & input.code.file.preserved).len();
        outlook.reset(input.flow, input.code);
        let most = self.registers;
        outlook.compute(input.flow, input.code, most, |block, chances| {
            self.cross(input, block, chances)
        });
    }

    #[inline]
    fn cross(&mut self, input: Analysed<'_>, block: Block, chances: &mut Chances) {
        let demand = input.pressure.demand(block);
        let first_uses = input.pressure.first_uses(block);
        let fade = |steps: usize| 1.0 / (1.0 + steps as f32 * knob!(fade, 0.002));
        let whole = fade(input.code.steps(block).len());
        chances
            .all()
            .iter_mut()
            .for_each(|prospect| prospect.chance *= whole);

        if chances.all().len() + demand.peak as usize > self.registers {
            let (room, mentioned) = (
                self.registers.saturating_sub(demand.peak as usize),
                input.pressure.mentioned(block),
            );
            self.auction(chances, room, |value| {
                !input.liveness.bit(value).is_in(mentioned)
            });
        }
        if demand.calls > 0 {
            for first_use in first_uses
                .iter()
                .filter(|first_use| first_use.calls_before > 0)
            {
                *chances.entry(first_use.value) = fade(first_use.steps_before.into());
            }
            self.auction(chances, self.preserved, |_| true);
        }
        for first_use in first_uses
            .iter()
            .filter(|first_use| first_use.calls_before == 0)
        {
            *chances.entry(first_use.value) = fade(first_use.steps_before.into());
        }
    }

    /// Marks every value down if too many bid for `room` registers.
    fn auction(&mut self, chances: &mut Chances, room: usize, is_bidder: impl Fn(Value) -> bool) {
        if room == 0 {
            return chances.clear();
        }
        let prospects = chances.all();
        if prospects.len() <= room {
            return;
        }
        // Positive floats order as their bits do.
        self.bids.clear();
        self.bids.extend(
            prospects
                .iter()
                .filter(|prospect| is_bidder(prospect.value))
                .map(|prospect| prospect.chance.to_bits()),
        );
        let Some(losers) = self.bids.len().checked_sub(room + 1) else {
            return;
        };
        let price = f32::from_bits(*self.bids.select_nth_unstable(losers).1);
        for prospect in prospects {
            prospect.chance -= prospect.chance.min(price) * knob!(markdown, 0.7);
        }
    }
}
