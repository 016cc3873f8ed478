//! A backward analysis of chances: how likely is something to happen to a value?
//!
//! A branch averages its arms by frequency, and a jump renames parameters to arguments.
//! The client says what a block's own steps do. Each block keeps a short list of the
//! likeliest values at its entry, so the work is linear however many are live.
//!
//! A header's list counts one trip round its loop. Loops are swept twice, so that the
//! second sweep finds those lists at the end of the back edges.

use alloc::vec::Vec;

use super::Flow;
use crate::collections::{Lists, Table};
use crate::knob;
use crate::model::{Block, Code, Value};

/// Lesser chances are dropped.
const NEGLIGIBLE: f32 = 1e-4;

#[derive(Clone, Copy)]
pub(crate) struct Prospect {
    pub value: Value,
    pub chance: f32,
}

/// The chances at one place.
#[derive(Default)]
pub(crate) struct Chances {
    prospects: Vec<Prospect>,
    /// Valid only if the prospect there names the value.
    places: Table<Value, u32>,
}

impl Chances {
    #[inline]
    pub fn of(&self, value: Value) -> f32 {
        let prospect = self.prospects.get(self.places[value] as usize);
        prospect
            .filter(|prospect| prospect.value == value)
            .map_or(0.0, |prospect| prospect.chance)
    }

    #[inline]
    pub fn entry(&mut self, value: Value) -> &mut f32 {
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

    /// The values that have a chance. Only the chances may be changed.
    #[inline]
    pub fn all(&mut self) -> &mut [Prospect] {
        &mut self.prospects
    }

    #[inline]
    pub fn clear(&mut self) {
        self.prospects.clear();
    }

    #[inline]
    fn load(&mut self, prospects: &[Prospect], scale: f32) {
        self.prospects.clear();
        self.prospects.extend(prospects.iter().zip(0..).map(
            |(&Prospect { value, chance }, place)| {
                self.places[value] = place;
                Prospect {
                    value,
                    chance: (chance * scale).min(1.0),
                }
            },
        ));
    }
}

#[derive(Default)]
pub(crate) struct Forecast {
    at_entry: Lists<Block, Prospect>,
    chances: Chances,
}

impl Forecast {
    /// Gives every value no chance anywhere.
    pub fn reset(&mut self, flow: &Flow, code: &Code) {
        self.at_entry.reset(flow.block_count());
        self.chances.places.reset(code.value_count(), 0);
        self.chances.clear();
    }

    /// `cross` turns the chances at the exit of a block with steps into those at its
    /// entry. About `most` values are kept there.
    pub fn compute(
        &mut self,
        flow: &Flow,
        code: &Code,
        most: usize,
        mut cross: impl FnMut(Block, &mut Chances),
    ) {
        for block in flow.backward_sweeps() {
            let (has_steps, is_header) = (!code.steps(block).is_empty(), flow.is_header(block));
            if let &[next] = flow.successors(block)
                && !(has_steps || is_header || (next > block && flow.is_header(next)))
                && code.arguments(block).is_empty()
            {
                self.at_entry.share(block, next);
                continue;
            }
            self.look_past(flow, code, block);
            if has_steps {
                cross(block, &mut self.chances);
            }
            // What the first sweep found has come round again: count it once.
            for first in if is_header {
                &self.at_entry[block]
            } else {
                &[]
            } {
                let chance = self.chances.entry(first.value);
                *chance = first
                    .chance
                    .max(*chance - first.chance * (1.0 - 1.0 / knob!(trips, 4.0)));
            }
            self.publish(code, block, most);
        }
    }

    /// The values that have a chance as `block` begins.
    #[inline]
    pub fn at_entry(&self, block: Block) -> &[Prospect] {
        &self.at_entry[block]
    }

    /// The chances at the place that was last looked at.
    #[inline]
    pub fn chances(&self) -> &Chances {
        &self.chances
    }

    /// Looks at the entry of `block`.
    #[inline]
    pub fn look_into(&mut self, block: Block) {
        self.chances.load(&self.at_entry[block], 1.0);
    }

    /// Looks at the exit of `block`.
    pub fn look_past(&mut self, flow: &Flow, code: &Code, block: Block) {
        match *flow.successors(block) {
            [] => self.chances.clear(),
            [next] => {
                let trips = if next > block && flow.is_header(next) {
                    knob!(trips, 4.0)
                } else {
                    1.0
                };
                if code.arguments(block).is_empty() {
                    return self.chances.load(&self.at_entry[next], trips);
                }
                self.chances.clear();
                for prospect in &self.at_entry[next] {
                    let chance = self
                        .chances
                        .entry(code.incoming(prospect.value, next, block));
                    *chance = (*chance + prospect.chance * trips).min(1.0);
                }
            }
            ref arms @ [first, ref others @ ..] => {
                let scale = 1.0 / arms.iter().map(|&arm| flow[arm].frequency).sum::<f32>();
                self.chances
                    .load(&self.at_entry[first], flow[first].frequency * scale);
                for &arm in others {
                    let odds = flow[arm].frequency * scale;
                    for prospect in &self.at_entry[arm] {
                        *self.chances.entry(prospect.value) += prospect.chance * odds;
                    }
                }
            }
        }
    }

    #[inline]
    fn publish(&mut self, code: &Code, block: Block, most: usize) {
        let first_result = code.parameters(block).end;
        let prospects = &mut self.chances.prospects;
        prospects.retain(|prospect| prospect.value < first_result && prospect.chance > NEGLIGIBLE);
        if prospects.len() > most + most / 4 {
            // Positive floats order as their bits do.
            prospects.select_nth_unstable_by_key(most, |prospect| {
                (!prospect.chance.to_bits(), prospect.value)
            });
            prospects.truncate(most);
        }
        self.at_entry.extend(prospects.iter().copied());
        self.at_entry.finish(block);
    }
}
