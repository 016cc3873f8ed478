//! A backward analysis of chances: how likely is something to happen to a value?
//!
//! A branch averages its arms by frequency, and a jump renames parameters to arguments.
//! The client says what a block's own steps do. Each block has a row of 16-bit chances
//! over the columns of the live sets, so that most of the work is vector arithmetic. A
//! column that is not live holds 0.
//!
//! A header's row counts one trip round its loop. Loops are swept twice, so that the
//! second sweep finds those rows at the end of the back edges.

use alloc::vec::Vec;

use super::frequency::TRIPS;
use super::{Flow, Liveness};
use crate::collections::{Bit, Index, Table};
use crate::model::{Block, Code};

/// A probability, in 65536ths.
pub(crate) type Chance = u16;
/// As many chances as the narrowest vector unit takes at once.
type Lanes = [Chance; 8];

/// `fraction`, which is from 0 to 1, as a chance.
#[inline]
pub(crate) fn chance(fraction: f32) -> Chance {
    (fraction * 65536.0) as Chance
}

#[inline]
pub(crate) fn times(first: Chance, second: Chance) -> Chance {
    ((u32::from(first) * u32::from(second)) >> 16) as Chance
}

#[inline]
fn read(row: &[Lanes], bit: Bit) -> f32 {
    row.as_flattened()
        .get(bit.index())
        .map_or(0.0, |&chance| f32::from(chance) / 65536.0)
}

/// The chances at one place.
#[derive(Default)]
pub(crate) struct Chances(Vec<Lanes>);

impl Chances {
    #[inline]
    pub fn of(&self, bit: Bit) -> f32 {
        read(&self.0, bit)
    }

    /// Sets the chance of `bit`, unless that is [`Bit::NONE`], and returns what it was.
    #[inline]
    pub fn set(&mut self, bit: Bit, chance: Chance) -> Chance {
        self.0
            .as_flattened_mut()
            .get_mut(bit.index())
            .map_or(0, |entry| core::mem::replace(entry, chance))
    }

    #[inline]
    pub fn update(&mut self, change: impl Fn(Chance) -> Chance) {
        self.0
            .iter_mut()
            .for_each(|lanes| *lanes = lanes.map(&change));
    }

    /// How many chances are above `bound`.
    #[inline]
    pub fn count_above(&self, bound: Chance) -> usize {
        let add = |counts: Lanes, lanes: &Lanes| {
            core::array::from_fn(|lane| counts[lane] + u16::from(lanes[lane] > bound))
        };
        self.0
            .iter()
            .fold(Lanes::default(), add)
            .iter()
            .sum::<u16>()
            .into()
    }

    #[inline]
    fn merge(&mut self, row: &[Lanes], merge: impl Fn(Chance, Chance) -> Chance) {
        for (own, other) in self.0.iter_mut().zip(row) {
            *own = core::array::from_fn(|lane| merge(own[lane], other[lane]));
        }
    }
}

#[derive(Default)]
pub(crate) struct Forecast {
    /// The rows, one after another. The first is all zeros.
    rows: Vec<Lanes>,
    /// Where each block's row starts. A block that only jumps has its successor's.
    starts: Table<Block, usize>,
    chances: Chances,
    passed: Vec<Chance>,
}

impl Forecast {
    /// Gives every value no chance anywhere.
    pub fn reset(&mut self, flow: &Flow, liveness: &Liveness) {
        self.rows.clear();
        self.rows.resize(
            liveness.column_count().div_ceil(Lanes::default().len()),
            Lanes::default(),
        );
        self.chances.0.clone_from(&self.rows);
        self.starts.reset(flow.block_count(), 0);
    }

    /// Gives every value the same chance everywhere, in place of [`compute`](Self::compute).
    pub fn assume(&mut self, fraction: f32) {
        self.rows.as_flattened_mut().fill(chance(fraction));
    }

    /// `cross` turns the chances at the exit of a block with steps into those at its entry.
    pub fn compute(
        &mut self,
        flow: &Flow,
        code: &Code,
        liveness: &Liveness,
        mut cross: impl FnMut(Block, &mut Chances),
    ) {
        let width = self.chances.0.len();
        for block in flow.backward_sweeps().take_while(|_| width > 0) {
            let (has_steps, is_header) = (!code.steps(block).is_empty(), flow.is_header(block));
            if let &[next] = flow.successors(block)
                && !(has_steps || is_header || (next > block && flow.is_header(next)))
                && code.arguments(block).is_empty()
            {
                self.starts[block] = self.starts[next];
                continue;
            }
            self.look_past(flow, code, liveness, block);
            if has_steps {
                cross(block, &mut self.chances);
                for bit in liveness.bits(code.results(block)) {
                    self.chances.set(bit, 0);
                }
            }
            if self.starts[block] == 0 {
                self.starts[block] = self.rows.len();
                self.rows.extend_from_slice(&self.chances.0);
                continue;
            }
            let row = &mut self.rows[self.starts[block]..][..width];
            if is_header {
                // What the first sweep found has come round again: count it once.
                let again = chance(1.0 - 1.0 / f32::from(TRIPS));
                self.chances.merge(row, |second, first| {
                    first.max(second.saturating_sub(times(first, again)))
                });
            }
            row.copy_from_slice(&self.chances.0);
        }
    }

    /// The chance of column `bit` as `block` begins.
    #[inline]
    pub fn at_entry(&self, block: Block, bit: Bit) -> f32 {
        read(
            &self.rows[self.starts[block]..][..self.chances.0.len()],
            bit,
        )
    }

    /// The chances at the exit that was last looked at.
    #[inline]
    pub fn at_exit(&self) -> &Chances {
        &self.chances
    }

    /// Looks at the exit of `block`.
    #[inline]
    pub fn look_past(&mut self, flow: &Flow, code: &Code, liveness: &Liveness, block: Block) {
        let row = |block: Block| &self.rows[self.starts[block]..];
        let arms = flow.successors(block);
        let &[next] = arms else {
            self.chances.update(|_| 0);
            for &arm in arms {
                let odds = chance(flow[arm].share);
                self.chances.merge(row(arm), |sum, other| {
                    sum.saturating_add(times(other, odds))
                });
            }
            return;
        };
        if next > block && flow.is_header(next) {
            self.chances
                .merge(row(next), |_, other| other.min(Chance::MAX / TRIPS) * TRIPS);
        } else {
            self.chances.merge(row(next), |_, other| other);
        }
        let arguments = code.arguments(block);
        if !arguments.is_empty() {
            self.passed.clear();
            self.passed.extend(
                liveness
                    .bits(code.parameters(next))
                    .map(|bit| self.chances.set(bit, 0)),
            );
            for (&argument, &passed) in arguments.iter().zip(&self.passed) {
                if let Some(chance) = self
                    .chances
                    .0
                    .as_flattened_mut()
                    .get_mut(liveness.bit(argument).index())
                {
                    *chance = chance.saturating_add(passed);
                }
            }
        }
    }
}
