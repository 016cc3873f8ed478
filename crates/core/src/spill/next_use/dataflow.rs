//! Carries the probabilities of a next use back through the graph.
//!
//! A branch averages its arms by frequency, and a jump renames parameters to arguments.
//! The caller says what a block's own steps do. Each block has a row of 16-bit probabilities
//! over the columns of the live sets, so that most of the work is vector arithmetic. A
//! column that is not live holds 0.
//!
//! A header's row counts one trip round its loop. Loops are swept twice, so that the
//! second sweep finds those rows at the end of the back edges. Once a header has its entry set, its
//! back edges are told which values that leaves out.

use crate::cfg::{Cfg, TRIPS};
use crate::collections::{Bit, BitMatrix, Buffer, Index, Table, select};
use crate::cost;
use crate::ir::Block;
use crate::liveness::{Analysed, Liveness, MAX_COLUMNS};

/// A probability, in 65536ths.
pub(super) type Probability = u16;
/// A cache line of probabilities. Most rows need no more, so loops over a row are easy to predict.
type Lanes = [Probability; LANES];
const LANES: usize = 32;

/// The part of its worth that a use after a loop has within it. A loop may make more trips than were
/// estimated, and then pays on each for a value that it only carries.
const EXIT_SHARE: f32 = 1.0 / 3.0;

/// `fraction`, which is from 0 to 1, as a probability.
#[inline]
pub(super) fn probability(fraction: f32) -> Probability {
    (fraction * 65536.0) as Probability
}

#[inline]
pub(super) fn times(first: Probability, second: Probability) -> Probability {
    ((u32::from(first) * u32::from(second)) >> 16) as Probability
}

/// The probabilities at some place, by column.
#[derive(Clone, Copy)]
pub(in crate::spill) struct Row<'a>(&'a [Lanes]);

impl Row<'_> {
    #[inline]
    pub fn probability(self, bit: Bit) -> f32 {
        self.0
            .as_flattened()
            .get(bit.index())
            .map_or(0.0, |&probability| f32::from(probability) / 65536.0)
    }
}

/// The probabilities at the place that is being worked on.
pub(super) struct Probabilities {
    /// Twice what any row needs, so that [`Bit::NONE`] falls beyond the row.
    lines: [Lanes; 2 * MAX_COLUMNS / LANES],
    len: usize,
}

impl Default for Probabilities {
    fn default() -> Self {
        Self { lines: [[0; _]; _], len: 0 }
    }
}

impl Probabilities {
    /// Does nothing for [`Bit::NONE`].
    #[inline]
    pub fn set(&mut self, bit: Bit, probability: Probability) {
        *self.entry(bit) = probability;
    }

    #[inline]
    pub fn set_if(&mut self, condition: bool, bit: Bit, probability: Probability) {
        self.set(select(condition, bit, Bit::NONE), probability);
    }

    #[inline(always)]
    pub fn update(&mut self, change: impl Fn(Probability) -> Probability) {
        for lanes in &mut self.lines[..self.len] {
            lanes.iter_mut().for_each(|lane| *lane = change(*lane));
        }
    }

    /// How many probabilities are above `bound`.
    #[inline]
    pub fn count_above(&self, bound: Probability) -> usize {
        let count = |lanes: &Lanes| lanes.iter().map(|&lane| u16::from(lane > bound)).sum::<u16>();
        self.row().iter().map(|lanes| usize::from(count(lanes))).sum()
    }

    #[inline]
    fn entry(&mut self, bit: Bit) -> &mut Probability {
        &mut self.lines.as_flattened_mut()[bit.index() % (2 * MAX_COLUMNS)]
    }

    #[inline]
    fn row(&self) -> &[Lanes] {
        &self.lines[..self.len]
    }

    /// Starts a row of zeros that has these `columns`.
    #[inline]
    fn reset(&mut self, columns: usize) {
        self.len = columns.div_ceil(LANES);
        self.lines[0] = [0; _];
        if self.len > 1 {
            self.lines[..self.len].fill([0; _]);
        }
    }

    #[inline(always)]
    fn merge(&mut self, row: &[Lanes], merge: impl Fn(Probability, Probability) -> Probability) {
        for (own, &other) in self.lines[..self.len].iter_mut().zip(row) {
            own.iter_mut().zip(other).for_each(|(own, other)| *own = merge(*own, other));
        }
    }
}

#[derive(Default)]
pub(in crate::spill) struct NextUses {
    /// The rows, one after another. Each ends with the last column that its block uses.
    rows: Buffer<Lanes>,
    /// Each block's row. A block that only jumps has its successor's.
    bounds: Table<Block, (u32, u32)>,
    probabilities: Probabilities,
}

impl NextUses {
    /// Takes every value to be used again for certain, everywhere.
    pub fn assume_certain(&mut self, cfg: &Cfg, liveness: &Liveness) {
        self.rows.reset(liveness.width() * 64 / LANES, [Probability::MAX; _]);
        self.bounds.reset(cfg.block_count(), (0, self.rows.len() as u32));
    }

    /// `cross` turns the probabilities at the exit of a block with steps into those at its entry.
    pub(super) fn compute(
        &mut self,
        input: Analysed<'_>,
        repeats_loops: bool,
        mut cross: impl FnMut(Block, &mut Probabilities),
    ) {
        let Analysed { cfg, code, liveness, .. } = input;
        self.rows.clear();
        self.bounds.reset(cfg.block_count(), (0, 0));
        for block in cfg
            .backward_sweeps(repeats_loops)
            .filter(|&block| liveness.extent(block).is_some_and(|extent| extent > 0))
        {
            let (has_steps, is_header) = (!code.steps(block).is_empty(), cfg.is_header(block));
            if let &[next] = cfg.successors(block)
                && !(has_steps || is_header || (next > block && cfg.is_header(next)))
                && code.arguments(block).is_empty()
            {
                self.bounds[block] = self.bounds[next];
                continue;
            }
            self.look_past(input, block);
            if has_steps {
                cross(block, &mut self.probabilities);
                // Parameters keep their probabilities, for the edges to rename.
                for bit in liveness.bits(code.results(block)) {
                    self.probabilities.set(bit, 0);
                }
            }
            let (start, end) = self.bounds[block];
            if start == end {
                self.bounds[block] =
                    (self.rows.len() as u32, (self.rows.len() + self.probabilities.len) as u32);
                self.probabilities.row().iter().for_each(|&lanes| self.rows.push(lanes));
                continue;
            }
            let row = &mut self.rows[start as usize..end as usize];
            if is_header {
                // What the first sweep found has come round again: count it once.
                let again = probability(1.0 - 1.0 / f32::from(TRIPS));
                self.probabilities.merge(row, |second, first| {
                    first.max(second.saturating_sub(times(first, again)))
                });
            }
            row.copy_from_slice(self.probabilities.row());
        }
    }

    /// Tells the back edges of `header` that a register is worth nothing to what is not `resident`
    /// in its entry set.
    pub fn narrow(&mut self, input: Analysed<'_>, header: Block, resident: &BitMatrix<Block>) {
        let (start, end) = self.bounds[header];
        let row = self.rows[start as usize..end as usize].as_flattened_mut();
        for (column, probability) in row.iter_mut().enumerate() {
            *probability *= u16::from(resident.contains(header, Bit::new(column)));
        }
        // The other latches share the header's row, or look at it when their own turn comes.
        for &latch in input.cfg.later_predecessors(header) {
            if input.code.steps(latch).is_empty() && !input.code.arguments(latch).is_empty() {
                self.look_past(input, latch);
                let (start, end) = self.bounds[latch];
                self.rows[start as usize..end as usize].copy_from_slice(self.probabilities.row());
            }
        }
    }

    /// The probabilities as `block` begins.
    #[inline]
    pub fn at_entry(&self, block: Block) -> Row<'_> {
        Row(row(&self.rows, self.bounds[block]))
    }

    /// The probabilities as `block` ends.
    #[inline]
    pub fn at_exit(&mut self, input: Analysed<'_>, block: Block) -> Row<'_> {
        self.look_past(input, block);
        Row(self.probabilities.row())
    }

    #[inline(always)]
    fn look_past(&mut self, input: Analysed<'_>, block: Block) {
        let Analysed { cfg, code, liveness, pressure } = input;
        let probabilities = &mut self.probabilities;
        probabilities.reset(liveness.extent(block).unwrap_or(0));
        let arms = cfg.successors(block);
        let &[next] = arms else {
            for &arm in arms {
                let is_exit = cfg[arm].header != cfg[block].header;
                let odds = probability(cfg[arm].share * select(is_exit, EXIT_SHARE, 1.0));
                probabilities.merge(row(&self.rows, self.bounds[arm]), |sum, other| {
                    sum.saturating_add(times(other, odds))
                });
            }
            return;
        };
        let (row, trips) = (
            row(&self.rows, self.bounds[next]),
            if next > block && cfg.is_header(next) { TRIPS } else { 1 },
        );
        if trips == 1 {
            probabilities.merge(row, |_, other| other);
        } else {
            probabilities.merge(row, |_, other| other.min(Probability::MAX / TRIPS) * TRIPS);
        }
        let arguments = code.arguments(block);
        if arguments.is_empty() {
            return;
        }
        liveness.bits(code.parameters(next)).for_each(|parameter| probabilities.set(parameter, 0));
        for (&argument, parameter) in arguments.iter().zip(code.parameters(next).iter()) {
            let Some(&passed) = row.as_flattened().get(liveness.bit(parameter).index()) else {
                continue;
            };
            let passed = passed.saturating_mul(trips);
            // If it is copied anyway, a load only takes the place of a move into the parameter's
            // register. But it comes on top of a store to its slot.
            let is_copied =
                !input.may_share_slot(argument, parameter) & !pressure.is_dead_parameter(parameter);
            let copied = Probability::MAX - times(passed, probability(cost::MOVE / cost::LOAD));
            let probability = probabilities.entry(liveness.bit(argument));
            *probability = probability.saturating_add(select(is_copied, copied, passed));
        }
    }
}

#[inline]
fn row(rows: &[Lanes], (start, end): (u32, u32)) -> &[Lanes] {
    &rows[start as usize..end as usize]
}
