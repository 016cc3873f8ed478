//! Every allocator against the bound, on one function.

use std::time::{Duration, Instant};

use strata_adapter::Effort;
use strata_capture::Capture;

use super::allocators::Allocator;
use super::bound::Bound;
use super::cost::{Cost, Prices};
use super::function::{Function, Refusal};
use crate::Budget;

/// The budget for each instruction, which is about half a millisecond's work.
const STEPS_PER_INST: u64 = 250_000;
/// The allocators' time follows the size of the live sets. So that it also follows the size
/// of the input, a function may have this many members for each instruction, and a few more.
const MEMBERS_PER_INST: usize = 100;
const SPARE_MEMBERS: usize = 50_000;

/// What one allocator made of one function.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    /// What its allocation costs.
    pub cost: Cost,
    /// How long it took.
    pub time: Duration,
}

impl Outcome {
    /// Runs `allocator`, and has the verifier check the result.
    pub fn new(
        allocator: Allocator,
        capture: &Capture,
        prices: &Prices,
        budget: Budget,
    ) -> Result<Self, Refusal> {
        let start = Instant::now();
        let mut output = allocator.run(capture, prices, budget)?;
        let time = start.elapsed();
        output.debug_locations.clear();
        strata_verify::verify(capture, capture.env(), &output)
            .map_err(|it| allocator.failure(it))?;
        Ok(Self { cost: prices.cost(capture, &output), time })
    }
}

/// One function's bound and allocations, with estimated frequencies.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// The bound.
    pub bound: Bound,
    /// How long that took.
    pub bound_time: Duration,
    /// One for each of [`Allocator::all`].
    pub outcomes: Vec<(Allocator, Outcome)>,
}

impl Comparison {
    /// Compares the allocators on `capture`, with Strata at `effort`.
    pub fn new(capture: &Capture, effort: Effort) -> Result<Self, Refusal> {
        capture.refuse_unused_values().map_err(|it| Allocator::Backtracking.failure(it))?;
        let prices =
            Prices::estimate(capture).map_err(|it| Allocator::Layered(effort).failure(it))?;
        let size: usize = Function::classes(capture, &prices)?.iter().map(Function::size).sum();
        if size > MEMBERS_PER_INST * capture.insts.len() + SPARE_MEMBERS {
            return Err(Refusal::TooLarge);
        }
        let (budget, start) = (Budget(STEPS_PER_INST * capture.insts.len() as u64), Instant::now());
        let (bound, bound_time) = (Bound::new(capture, &prices, budget)?, start.elapsed());
        let outcomes = Allocator::all(effort).into_iter().map(|allocator| {
            // The others stop when they converge, but `flow` spends all that it is given.
            let budget = if allocator == Allocator::Flow { Budget(budget.0 / 2) } else { budget };
            Ok((allocator, Outcome::new(allocator, capture, &prices, budget)?))
        });
        Ok(Self { bound, bound_time, outcomes: outcomes.collect::<Result<_, _>>()? })
    }
}
