//! What it is worth to have a value in a register as a block begins.
//!
//! The worth is the chance that the value is used before it would be spilled
//! anyway. It flows backward: a use sets it to 1, a branch averages its arms, and
//! a call or a crowded block marks every value down by the bid of the best value
//! that finds no room there. Only a few more values than there are registers can
//! matter, so each block keeps a short list.
//!
//! A header's list counts one trip round its loop. Loops are swept twice, so that
//! the second sweep finds those lists at the end of the back edges.

use alloc::vec::Vec;

use super::Analysed;
use crate::collections::{Index, Lists, Span, Table};
use crate::knob;
use crate::model::{Block, RegisterSet, Value};

/// Lesser chances are dropped.
const NEGLIGIBLE: f32 = 1e-4;

#[derive(Clone, Copy)]
pub(super) struct Prospect {
    pub value: Value,
    pub chance: f32,
}

/// A sparse map from values to chances.
#[derive(Default)]
struct Board {
    prospects: Vec<Prospect>,
    /// Valid only if the prospect there names the value.
    places: Table<Value, u32>,
}

impl Board {
    #[inline]
    fn chance(&self, value: Value) -> f32 {
        let prospect = self.prospects.get(self.places[value] as usize);
        prospect
            .filter(|prospect| prospect.value == value)
            .map_or(0.0, |prospect| prospect.chance)
    }

    #[inline]
    fn entry(&mut self, value: Value) -> &mut f32 {
        let place = &mut self.places[value];
        if self
            .prospects
            .get(*place as usize)
            .is_none_or(|prospect| prospect.value != value)
        {
            *place = self.prospects.len() as u32;
            self.prospects.push(Prospect { value, chance: 0.0 });
        }
        &mut self.prospects[*place as usize].chance
    }
}

#[derive(Default)]
pub(super) struct Outlook {
    at_entry: Lists<Block, Prospect>,
    board: Board,
    bids: Vec<u32>,
    outermost_loops: Vec<Span<Block>>,
    registers: usize,
    preserved: usize,
}

impl Outlook {
    pub fn compute(&mut self, input: Analysed<'_>, usable: RegisterSet) {
        let flow = input.flow;
        self.at_entry.reset(flow.block_count());
        self.board.places.reset(input.code.value_count(), 0);
        self.registers = usable.len();
        self.preserved = (usable & input.code.file.preserved).len();

        for block in flow.blocks() {
            let Some(latch) = flow
                .predecessors(block)
                .last()
                .filter(|&&latch| latch >= block)
            else {
                continue;
            };
            match self.outermost_loops.last_mut() {
                Some(outer) if outer.contains(block) => outer.end = outer.end.max(latch.next()),
                _ => self.outermost_loops.push(Span::new(block, latch.next())),
            }
        }
        let mut end = Block::new(flow.block_count());
        while let Some(span) = self.outermost_loops.pop() {
            self.sweep(input, Span::new(span.end, end));
            self.sweep(input, span);
            end = span.end;
        }
        self.sweep(input, Span::new(Block::new(1), end));
    }

    /// The values that are worth a register as `block` begins.
    pub fn at_entry(&self, block: Block) -> &[Prospect] {
        &self.at_entry[block]
    }

    /// Makes [`chance`](Self::chance) answer for the entry of `block`.
    pub fn look_into(&mut self, block: Block) {
        self.board.prospects.clear();
        for prospect in &self.at_entry[block] {
            *self.board.entry(prospect.value) = prospect.chance;
        }
    }

    /// Makes [`chance`](Self::chance) answer for the exit of `block`.
    pub fn look_past(&mut self, Analysed { flow, code, .. }: Analysed<'_>, block: Block) {
        self.board.prospects.clear();
        if let Some(join) = flow.join_after(block) {
            let trips = if join > block && flow.is_header(join) {
                knob!(trips, 8.0)
            } else {
                1.0
            };
            for prospect in &self.at_entry[join] {
                let chance = self.board.entry(code.incoming(prospect.value, join, block));
                *chance = (*chance + prospect.chance * trips).min(1.0);
            }
            return;
        }
        let arms = flow.successors(block);
        let total: f32 = arms.iter().map(|&arm| flow[arm].frequency).sum();
        for &arm in arms {
            let odds = flow[arm].frequency / total;
            for prospect in &self.at_entry[arm] {
                *self.board.entry(prospect.value) += prospect.chance * odds;
            }
        }
    }

    #[inline]
    pub fn chance(&self, value: Value) -> f32 {
        self.board.chance(value)
    }

    fn sweep(&mut self, input: Analysed<'_>, blocks: Span<Block>) {
        let Analysed { flow, code, .. } = input;
        for block in blocks.iter().rev() {
            if let &[next] = flow.successors(block)
                && code.steps(block).is_empty()
                && code.arguments(block).is_empty()
                && !(next > block && flow.is_header(next))
                && !flow.is_header(block)
            {
                self.at_entry.share(block, next);
                continue;
            }
            self.look_past(input, block);
            self.cross(input, block);
            // What the first sweep found has come round again: count it once.
            for first in if flow.is_header(block) {
                &self.at_entry[block]
            } else {
                &[]
            } {
                let chance = self.board.entry(first.value);
                *chance = first
                    .chance
                    .max(*chance - first.chance * (1.0 - 1.0 / knob!(trips, 8.0)));
            }
            self.publish(input, block);
        }
    }

    /// Turns the chances at the exit of `block` into those at its entry.
    fn cross(&mut self, input: Analysed<'_>, block: Block) {
        let demand = input.pressure.demand(block);
        let first_uses = input.pressure.first_uses(block);
        let fade = |steps: usize| 1.0 / (1.0 + steps as f32 * knob!(fade, 0.002));
        let whole = fade(input.code.steps(block).len());
        self.board
            .prospects
            .iter_mut()
            .for_each(|prospect| prospect.chance *= whole);

        let mentioned = input.pressure.mentioned(block);
        if self.board.prospects.len() + demand.peak as usize > self.registers {
            let room = self.registers.saturating_sub(demand.peak as usize);
            self.auction(room, |value| !input.liveness.bit(value).is_in(mentioned));
        }
        if demand.calls > 0 {
            for first_use in first_uses
                .iter()
                .filter(|first_use| first_use.calls_before > 0)
            {
                *self.board.entry(first_use.value) = fade(first_use.steps_before.into());
            }
            self.auction(self.preserved, |_| true);
        }
        for first_use in first_uses
            .iter()
            .filter(|first_use| first_use.calls_before == 0)
        {
            *self.board.entry(first_use.value) = fade(first_use.steps_before.into());
        }
    }

    /// Marks down the values that bid for `room` registers, if there are too many.
    fn auction(&mut self, room: usize, is_bidder: impl Fn(Value) -> bool) {
        let prospects = &mut self.board.prospects;
        if room == 0 {
            prospects
                .iter_mut()
                .for_each(|prospect| prospect.chance = 0.0);
            return;
        }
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

    fn publish(&mut self, input: Analysed<'_>, block: Block) {
        let first_result = input.code.parameters(block).end;
        let prospects = &mut self.board.prospects;
        prospects.retain(|prospect| prospect.value < first_result && prospect.chance > NEGLIGIBLE);
        let most = self.registers + self.registers / 4;
        if prospects.len() > most + 4 {
            prospects.select_nth_unstable_by_key(most, |prospect| {
                (!prospect.chance.to_bits(), prospect.value)
            });
            prospects.truncate(most);
        }
        self.at_entry.extend(prospects.iter().copied());
        self.at_entry.finish(block);
    }
}
