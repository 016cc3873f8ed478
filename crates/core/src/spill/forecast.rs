//! Carries the chances of the [`outlook`](super::outlook) back through the graph.
//!
//! A branch averages its arms by frequency, and a jump renames parameters to arguments.
//! The outlook says what a block's own steps do. Each block has a row of 16-bit chances
//! over the columns of the live sets, so that most of the work is vector arithmetic. A
//! column that is not live holds 0.
//!
//! A header's row counts one trip round its loop. Loops are swept twice, so that the
//! second sweep finds those rows at the end of the back edges.

use alloc::vec::Vec;

use crate::analysis::{Flow, Liveness, TRIPS, touch_few};
use crate::collections::{Bit, Index, Table};
use crate::model::{Block, Code};

/// A probability, in 65536ths.
pub(super) type Chance = u16;
/// As many chances as the narrowest vector unit takes at once.
type Lanes = [Chance; 8];

/// `fraction`, which is from 0 to 1, as a chance.
#[inline]
pub(super) fn chance(fraction: f32) -> Chance {
    (fraction * 65536.0) as Chance
}

#[inline]
pub(super) fn times(first: Chance, second: Chance) -> Chance {
    ((u32::from(first) * u32::from(second)) >> 16) as Chance
}

/// The chances at some place, by column.
#[derive(Clone, Copy)]
pub(super) struct Row<'a>(&'a [Lanes]);

impl Row<'_> {
    #[inline]
    pub fn chance(self, bit: Bit) -> f32 {
        self.0.as_flattened().get(bit.index()).map_or(0.0, |&chance| f32::from(chance) / 65536.0)
    }
}

/// The chances at the place that is being worked on.
#[derive(Default)]
pub(super) struct Chances(Vec<Lanes>);

impl Chances {
    /// Does nothing for [`Bit::NONE`].
    #[inline]
    pub fn set(&mut self, bit: Bit, chance: Chance) {
        if let Some(entry) = self.0.as_flattened_mut().get_mut(bit.index()) {
            *entry = chance;
        }
    }

    #[inline]
    pub fn update(&mut self, change: impl Fn(Chance) -> Chance) {
        self.0.iter_mut().for_each(|lanes| *lanes = lanes.map(&change));
    }

    /// How many chances are above `bound`.
    #[inline]
    pub fn count_above(&self, bound: Chance) -> usize {
        let add = |counts: Lanes, lanes: &Lanes| {
            core::array::from_fn(|lane| counts[lane] + u16::from(lanes[lane] > bound))
        };
        self.0.iter().fold(Lanes::default(), add).iter().sum::<u16>().into()
    }

    #[inline]
    fn merge(&mut self, row: &[Lanes], merge: impl Fn(Chance, Chance) -> Chance) {
        for (own, other) in self.0.iter_mut().zip(row) {
            *own = core::array::from_fn(|lane| merge(own[lane], other[lane]));
        }
    }
}

#[derive(Default)]
pub(super) struct Forecast {
    /// The rows, one after another. Each ends with the last column that its block uses.
    rows: Vec<Lanes>,
    /// Each block's row. A block that only jumps has its successor's.
    bounds: Table<Block, (u32, u32)>,
    chances: Chances,
}

impl Forecast {
    /// Gives every value the same chance everywhere.
    pub fn reset(&mut self, flow: &Flow, liveness: &Liveness, chance: Chance) {
        self.rows.clear();
        self.rows
            .resize(if chance == 0 { 0 } else { lanes_for(liveness.width() * 64) }, [chance; _]);
        self.chances.0.clear();
        self.bounds.reset(flow.block_count(), (0, self.rows.len() as u32));
    }

    /// `cross` turns the chances at the exit of a block with steps into those at its entry.
    pub fn compute(
        &mut self,
        flow: &Flow,
        code: &Code,
        liveness: &Liveness,
        mut cross: impl FnMut(Block, &mut Chances),
    ) {
        self.reset(flow, liveness, 0);
        let mut scout = flow.scout_joins();
        for block in flow
            .backward_sweeps()
            .filter(|&block| liveness.extent(block).is_some_and(|extent| extent > 0))
        {
            scout.precede(block, |join| {
                flow.touch(join);
                touch_few(row(&self.rows, self.bounds[join]), |lanes| lanes[0]);
                liveness.touch_bits(code.parameters(join));
            });
            let (has_steps, is_header) = (!code.steps(block).is_empty(), flow.is_header(block));
            if let &[next] = flow.successors(block)
                && !(has_steps || is_header || (next > block && flow.is_header(next)))
                && code.arguments(block).is_empty()
            {
                self.bounds[block] = self.bounds[next];
                continue;
            }
            self.look_past(flow, code, liveness, block);
            if has_steps {
                cross(block, &mut self.chances);
                // Parameters keep their chances, for the edges to rename.
                for bit in liveness.bits(code.results(block)) {
                    self.chances.set(bit, 0);
                }
            }
            let (start, end) = self.bounds[block];
            if start == end {
                self.bounds[block] =
                    (self.rows.len() as u32, (self.rows.len() + self.chances.0.len()) as u32);
                self.rows.extend_from_slice(&self.chances.0);
                continue;
            }
            let row = &mut self.rows[start as usize..end as usize];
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

    /// The chances as `block` begins.
    #[inline]
    pub fn at_entry(&self, block: Block) -> Row<'_> {
        Row(row(&self.rows, self.bounds[block]))
    }

    /// The chances as `block` ends.
    #[inline]
    pub fn at_exit(
        &mut self,
        flow: &Flow,
        code: &Code,
        liveness: &Liveness,
        block: Block,
    ) -> Row<'_> {
        self.look_past(flow, code, liveness, block);
        Row(&self.chances.0)
    }

    #[inline]
    fn look_past(&mut self, flow: &Flow, code: &Code, liveness: &Liveness, block: Block) {
        let chances = &mut self.chances;
        chances.0.clear();
        chances.0.resize(lanes_for(liveness.extent(block).unwrap_or(0)), Lanes::default());
        let arms = flow.successors(block);
        let &[next] = arms else {
            for &arm in arms {
                let odds = chance(flow[arm].share);
                chances.merge(row(&self.rows, self.bounds[arm]), |sum, other| {
                    sum.saturating_add(times(other, odds))
                });
            }
            return;
        };
        let (row, trips) = (
            row(&self.rows, self.bounds[next]),
            if next > block && flow.is_header(next) { TRIPS } else { 1 },
        );
        if trips == 1 {
            chances.merge(row, |_, other| other);
        } else {
            chances.merge(row, |_, other| other.min(Chance::MAX / TRIPS) * TRIPS);
        }
        let arguments = code.arguments(block);
        if arguments.is_empty() {
            return;
        }
        liveness.bits(code.parameters(next)).for_each(|parameter| chances.set(parameter, 0));
        for (&argument, parameter) in arguments.iter().zip(liveness.bits(code.parameters(next))) {
            if let Some(&passed) = row.as_flattened().get(parameter.index())
                && let Some(chance) =
                    chances.0.as_flattened_mut().get_mut(liveness.bit(argument).index())
            {
                *chance = chance.saturating_add(passed.saturating_mul(trips));
            }
        }
    }
}

#[inline]
fn row(rows: &[Lanes], (start, end): (u32, u32)) -> &[Lanes] {
    &rows[start as usize..end as usize]
}

#[inline]
fn lanes_for(columns: usize) -> usize {
    columns.div_ceil(Lanes::default().len())
}
