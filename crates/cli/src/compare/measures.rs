//! The rows and columns of a comparison.

use std::ops::AddAssign;
use std::time::Duration;

use strata_cranelift::Allocator;
use strata_driver::{Executed, Stats};
use strata_explain::WeightedEdits;

use super::timing::Timing;

/// The columns. Ratios are to the one at `BASELINE`.
pub const ALLOCATORS: [Allocator; 3] =
    [Allocator::Layered, Allocator::Backtracking, Allocator::SinglePass];
pub const LAYERED: usize = 0;
pub const BASELINE: usize = 1;
pub const SINGLE_PASS: usize = 2;

/// One allocator's figures. Those that were not asked for are `None`.
#[derive(Clone, Copy, Default)]
pub struct Column {
    pub stats: Stats,
    pub weighted: Option<WeightedEdits>,
    pub timing: Option<Timing>,
    pub executed: Option<Executed>,
}

impl Column {
    /// A callee-save is a store and a load for each call.
    fn weighted_overhead(&self) -> Option<f64> {
        Some(self.weighted?.total() + 2.0 * self.stats.callee_saves as f64)
    }
}

/// Adds the figures of another file. Only one file is ever run.
impl AddAssign for Column {
    fn add_assign(&mut self, other: Self) {
        self.stats += other.stats;
        if let (Some(sum), Some(other)) = (&mut self.weighted, other.weighted) {
            *sum += other;
        }
    }
}

/// Each allocator's figures; `None` where one of regalloc2's failed.
pub type Columns = [Option<Column>; ALLOCATORS.len()];

/// One row of the comparison.
pub struct Measure {
    pub label: &'static str,
    pub key: &'static str,
    pub value: fn(&Column) -> Option<Value>,
}

#[derive(Clone, Copy)]
pub enum Value {
    Time(Duration),
    Count(u64),
    Estimate(f64),
}

impl Measure {
    const fn new(
        label: &'static str,
        key: &'static str,
        value: fn(&Column) -> Option<Value>,
    ) -> Self {
        Self { label, key, value }
    }

    pub fn is_in(&self, columns: &Columns) -> bool {
        columns.iter().flatten().any(|column| (self.value)(column).is_some())
    }

    /// The ratio to the baseline, unless one side is missing or the baseline is zero.
    pub fn ratio(&self, columns: &Columns, column: usize) -> Option<f64> {
        let amount = |column: usize| match (self.value)(columns[column].as_ref()?)? {
            Value::Time(time) => Some(time.as_secs_f64()),
            Value::Count(count) => Some(count as f64),
            Value::Estimate(estimate) => Some(estimate),
        };
        let (value, baseline) = (amount(column)?, amount(BASELINE)?);
        (baseline > 0.0).then(|| value / baseline)
    }
}

pub const RUN_TIME: Measure =
    Measure::new("run time", "run_seconds", |it| Some(Value::Time(it.timing?.median)));

#[rustfmt::skip]
pub const EXECUTED: [Measure; 5] = [
    Measure::new("executed instructions", "executed_instructions", |it| Some(Value::Count(it.executed?.instructions))),
    Measure::new("executed overhead", "executed_overhead", |it| Some(Value::Count(it.executed?.overhead()))),
    Measure::new("executed moves", "executed_moves", |it| Some(Value::Count(it.executed?.moves))),
    Measure::new("executed loads", "executed_loads", |it| Some(Value::Count(it.executed?.loads))),
    Measure::new("executed stores", "executed_stores", |it| Some(Value::Count(it.executed?.stores))),
];

#[rustfmt::skip]
pub const WEIGHTED: [Measure; 4] = [
    Measure::new("weighted overhead", "weighted_overhead", |it| it.weighted_overhead().map(Value::Estimate)),
    Measure::new("weighted moves", "weighted_moves", |it| Some(Value::Estimate(it.weighted?.moves))),
    Measure::new("weighted loads", "weighted_loads", |it| Some(Value::Estimate(it.weighted?.loads))),
    Measure::new("weighted stores", "weighted_stores", |it| Some(Value::Estimate(it.weighted?.stores))),
];

#[rustfmt::skip]
pub const STATIC: [Measure; 7] = [
    Measure::new("allocator time", "allocator_seconds", |it| Some(Value::Time(it.stats.time))),
    Measure::new("moves", "moves", |it| Some(Value::Count(it.stats.moves))),
    Measure::new("loads", "loads", |it| Some(Value::Count(it.stats.loads))),
    Measure::new("stores", "stores", |it| Some(Value::Count(it.stats.stores))),
    Measure::new("callee-saves", "callee_saves", |it| Some(Value::Count(it.stats.callee_saves))),
    Measure::new("frame size", "frame_size", |it| Some(Value::Count(it.stats.frame_size))),
    Measure::new("code size", "code_size", |it| Some(Value::Count(it.stats.code_size))),
];

/// The most telling first.
pub const GROUPS: [&[Measure]; 4] = [&[RUN_TIME], &EXECUTED, &WEIGHTED, &STATIC];
