//! How many callee-saved registers a function should use.
//!
//! Each one costs a save and a restore on every call of the function. What it
//! earns is one layer of the ranges that cross calls: the points are the calls in
//! scan order, a range covers those from the first that it crosses to the last,
//! and its weight is the loads and stores that it would need without a register.
//! Layers are stacked while they pay. A register also earns in each block that is short of it.
//!
//! Frequencies are [`hedged`](cost::hedged): a needless save costs two instructions, while a call
//! that was wrongly guessed rare can cost that for every value, many times over. In a loop there is
//! no bound on that, so no guess is trusted there. A register always pays if a loop is short of
//! it, or if a value that a loop defines or reads needs it to cross a call in a loop.

use super::solver::{Interval, StableSet};
use super::state::SpillState;
use crate::cfg::BlockData;
use crate::collections::{Buffer, Index, Span, Table, ones, select};
use crate::cost;
use crate::ir::{Block, Constraint, Register, RegisterSet, StepData, StepKind, Value};
use crate::liveness::{Analysed, FirstUse};

/// Weights count this many to a load on each call of the function.
const SCALE: f32 = 256.0;
/// What one more register saves at each step of a block that is short of one, in loads.
const SHORTAGE_COST: f32 = 0.05;
/// What a register must earn beyond its save, in loads, since its values must also be moved into it.
/// Much more leaves functions behind backtracking if their guarded calls are nearly always made.
const MARGIN: f32 = 0.3;
/// What it must earn in all.
const PRICE: f32 = cost::CALLEE_SAVE + MARGIN;

#[derive(Clone, Copy, Default)]
struct Range {
    /// The calls crossed are `first_call..end_call`; none if `end_call` is 0.
    first_call: u32,
    end_call: u32,
    /// How many calls came before the latest reference.
    referenced_at: u32,
    /// How often a reference follows a call in the same block, and what the reloads cost.
    crossings: f32,
    reloads: f32,
    /// How often it leaves a block after a call, and what reloads would cost
    /// in the blocks that use it before any.
    exits: f32,
    arrivals: f32,
    /// Whether it is defined in a fixed register, from which it would have to be moved.
    is_defined_fixed: bool,
    /// Whether a call that it crosses is in a loop.
    crosses_in_loop: bool,
    /// Whether a loop reads it where a register would save a whole load.
    is_read_in_loop: bool,
}

impl Range {
    fn cross(&mut self, first_call: u32, end_call: u32, is_in_loop: bool) {
        self.crosses_in_loop |= is_in_loop;
        self.first_call = select(self.end_call == 0, first_call, self.first_call);
        self.end_call = end_call;
    }

    fn weight(&self, definition: &BlockData) -> f32 {
        let stores = cost::hedged(definition).min(self.crossings + self.exits);
        let moves = if self.is_defined_fixed { stores * cost::MOVE } else { 0.0 };
        let later_reloads = (self.exits * cost::LOAD).min(self.arrivals);
        let weight = self.reloads + later_reloads + stores * cost::STORE - moves;
        let is_of_loop = definition.is_in_loop() | self.is_read_in_loop;
        weight.max(f32::from(self.crosses_in_loop & is_of_loop) * PRICE)
    }
}

#[derive(Default)]
pub(super) struct CalleeSaves {
    ranges: Table<Value, Range>,
    live_out: Buffer<u64>,
    intervals: Buffer<Interval>,
    /// The value of each interval, in order of their ends.
    order: Buffer<Value>,
    keys: Buffer<u64>,
    candidates: Buffer<u32>,
    stable_set: StableSet,
}

impl CalleeSaves {
    /// Returns the registers to use, with at `most` so many callee-saved ones, and marks the values
    /// that no layer took.
    pub fn choose(
        &mut self,
        input: Analysed<'_>,
        most: usize,
        state: &mut SpillState,
    ) -> RegisterSet {
        let file = input.code.file;
        let mut usable = file.allocatable - file.callee_saved;
        if input.pressure.fits_everywhere(usable.len()) {
            return usable;
        }
        let (shortages, has_calls) = survey(input, usable.len());
        self.candidates.clear();
        if has_calls && !file.preserved.is_empty() {
            self.measure_ranges(input, state);
            self.cut_intervals(input, state);
        }
        for _ in (file.preserved - file.callee_saved).iter() {
            self.stack_layer(state, 0.0);
        }
        for (register, saved) in file.callee_saved.iter().zip(shortages).take(most) {
            if !self.stack_layer(state, PRICE - saved) {
                break;
            }
            usable.insert(register);
        }
        usable
    }

    /// Takes one more layer if it earns `price`.
    fn stack_layer(&mut self, state: &mut SpillState, price: f32) -> bool {
        let weight = |index: u32| u64::from(self.intervals[index as usize].weight);
        let mut chosen = |index: u32, is_chosen: bool| {
            state.histories[self.order[index as usize]].is_unlayered = !is_chosen
        };
        let earned = self
            .stable_set
            .find(&self.intervals, &self.candidates, weight, |index| chosen(index, true));
        if earned < (price * SCALE) as u64 {
            self.candidates.iter().for_each(|&index| chosen(index, false));
            return false;
        }
        self.candidates.retain(|&index| state.histories[self.order[index as usize]].is_unlayered);
        true
    }

    fn measure_ranges(&mut self, input: Analysed<'_>, state: &mut SpillState) {
        let Analysed { cfg, code, liveness, pressure } = input;
        self.ranges.reset(code.value_count(), Range::default());
        self.live_out.resize(liveness.width(), 0);
        for block in liveness.active_blocks() {
            let (data, frequency) = (cfg[block], cost::hedged(&cfg[block]));
            for &FirstUse { value, follows_call, is_fixed, .. } in pressure.first_uses(block) {
                let range = &mut self.ranges[value];
                range.is_read_in_loop |= data.is_in_loop() & !is_fixed;
                // Only a loop leads back to a use that comes before all the value's calls.
                let is_reloaded =
                    (range.end_call > 0) | data.is_in_loop_after(code.block_of(value));
                range.arrivals +=
                    frequency * cost::reload(is_fixed) * f32::from(is_reloaded & !follows_call);
            }
            for &argument in code.arguments(block) {
                self.ranges[argument].arrivals += frequency * cost::LOAD;
            }
            if pressure.demand(block).calls > 0 || data.dominator == Block::NONE {
                state.owners.advance(code, liveness, block);
                self.measure_block(input, block, frequency, state);
            }
        }
        state.owners.reset(liveness);
    }

    fn measure_block(
        &mut self,
        input: Analysed<'_>,
        block: Block,
        frequency: f32,
        state: &SpillState,
    ) {
        let Analysed { cfg, code, liveness, .. } = input;
        let Some((_, &StepData { calls_before: first_call, .. })) =
            code.indexed_steps(block).next()
        else {
            return;
        };
        let is_in_loop = cfg[block].is_in_loop();
        for operand in code.operands_at(code.operand_span_of(block)) {
            let (range, step) = (&mut self.ranges[operand.value], code.step(operand.step));
            let is_fixed = matches!(operand.constraint, Constraint::Fixed(_));
            let is_result = operand.role.is_definition();
            let calls = step.calls_before + u32::from(is_result & (step.kind == StepKind::Call));
            let since = core::mem::replace(&mut range.referenced_at, calls).max(first_call);
            range.is_defined_fixed |= is_result & is_fixed;
            // A result with no fixed register takes a preserved one, as if it crossed its own call.
            let since = select(is_result, select(is_fixed, calls, step.calls_before), since);
            if since < calls {
                range.cross(since, calls, is_in_loop);
                range.crossings += frequency;
                range.reloads += frequency * cost::reload(is_fixed);
            }
        }
        let calls = first_call + input.pressure.demand(block).calls;
        if calls > first_call {
            liveness.live_out(cfg, code, block, &mut self.live_out);
            ones(self.live_out.iter().copied(), |bit| {
                let range = &mut self.ranges[state.owners[bit]];
                let since = range.referenced_at.max(first_call);
                if since < calls {
                    range.cross(since, calls, is_in_loop);
                    range.exits += frequency;
                }
            });
        }
    }

    fn cut_intervals(&mut self, input: Analysed<'_>, state: &mut SpillState) {
        self.keys.clear();
        for (value, range) in (0..).zip(self.ranges.iter()) {
            self.keys.push_if(range.end_call > 0, u64::from(range.end_call) << 32 | value);
        }
        self.keys.sort_unstable();
        self.order.refill(self.keys.iter().map(|&key| Value::new(key as u32 as usize)));
        self.intervals.refill(self.order.iter().map(|&value| {
            let range = &self.ranges[value];
            let weight = range.weight(&input.cfg[input.code.block_of(value)]) * SCALE;
            state.histories[value].is_unlayered = true;
            Interval { start: range.first_call, end: range.end_call, weight: weight as u32 }
        }));
        self.candidates.extend(0..self.intervals.len() as u32);
    }
}

/// For each register beyond the `free` ones, what it would save in the blocks that are short of it;
/// and whether any block has a call.
fn survey(input: Analysed<'_>, free: usize) -> ([f32; Register::COUNT], bool) {
    let Analysed { cfg, code, liveness, pressure } = input;
    let (mut shortages, mut has_calls) = ([0.0f32; Register::COUNT], false);
    let (mut nests, mut idle) = (cfg.cycles().iter().peekable(), 0);
    for block in liveness.active_blocks() {
        while let Some(&nest) = nests.next_if(|nest| nest.start <= block) {
            idle = count_idle(input, nest);
        }
        let (demand, is_in_loop) = (pressure.demand(block), cfg[block].is_in_loop());
        has_calls |= demand.calls > 0;
        let passing = demand.passing.saturating_sub(select(is_in_loop, idle, 0));
        if let Some(beyond) = ((passing + demand.peak) as usize).checked_sub(free + 1) {
            let saved = code.steps(block).len() as f32 * SHORTAGE_COST * cost::hedged(&cfg[block]);
            shortages[beyond.min(Register::COUNT - 1)] += select(is_in_loop, PRICE, saved);
        }
    }
    for beyond in (1..Register::COUNT).rev() {
        shortages[beyond - 1] += shortages[beyond];
    }
    (shortages, has_calls)
}

/// How many values pass a `nest` of loops that never references them. They can be spilled around it
/// for no more than a callee-save costs, so they make none of its blocks short.
fn count_idle(Analysed { cfg, liveness, pressure, .. }: Analysed<'_>, nest: Span<Block>) -> u32 {
    let blocks = nest.iter().filter(|&block| cfg[block].is_in_loop());
    let idle_in = |word: usize| {
        let live = liveness.live_in[(nest.start, word)];
        blocks.clone().fold(live, |idle, block| idle & !pressure.referenced[(block, word)])
    };
    (0..liveness.width()).map(|word| idle_in(word).count_ones()).sum()
}
