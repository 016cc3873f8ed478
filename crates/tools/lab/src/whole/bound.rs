//! The least that any correct allocation of a function can cost.

use strata_capture::Capture;
use upstream::PReg;

use super::cost::{Cost, Prices};
use super::function::{Function, Refusal};
use super::program::{Column, Solution};
use super::relaxation::{Detail, Relaxation};
use crate::Budget;

/// A proved lower bound on [`Prices::cost`], over all outputs that the verifier accepts.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    /// The total is the bound. It is shared among the kinds as in the relaxation's
    /// solution, so a kind by itself bounds nothing.
    pub cost: Cost,
    /// If not, the budget ran out, and a larger one may give a higher bound.
    pub is_converged: bool,
}

impl Bound {
    /// Bounds `capture`, spending up to `budget` on each class.
    pub fn new(capture: &Capture, prices: &Prices, budget: Budget) -> Result<Self, Refusal> {
        let mut bound = Self { cost: Cost::default(), is_converged: true };
        let mut unavoidable = prices.saved_for_calls(capture);
        for function in Function::classes(capture, prices)? {
            let relaxation = Relaxation::new(&function, Detail::Moves, budget);
            let solution = relaxation.solve(budget);
            bound.cost += by_kind(&relaxation, &solution);
            bound.is_converged &= solution.is_converged;
            let needed = (function.registers - function.optional).iter();
            unavoidable
                .union_from(needed.map(|it| PReg::new(it.number(), function.class)).collect());
        }
        bound.cost.saves += prices.saves(capture, unavoidable);
        Ok(bound)
    }
}

fn by_kind(relaxation: &Relaxation<'_>, solution: &Solution) -> Cost {
    let weight = |column: Column| relaxation.program.costs[column] as f64;
    let cost = |&column: &Column| f64::from(solution.values[column]) * weight(column);
    let (mut written, mut loads) = (0.0, 0.0);
    for (writes, before) in &relaxation.writes {
        // A write is a load to the extent that no register had the value.
        let (count, missing) = (solution.sum(writes), (1.0 - solution.sum(before)).max(0.0));
        written += f64::from(count) * weight(writes[0]);
        loads += f64::from(count.min(missing)) * weight(writes[0]);
    }
    let (stores, saves) =
        (relaxation.stores.iter().map(cost).sum::<f64>(), cost(&relaxation.saves));
    let mut rest = solution.bound;
    let scale = rest as f64 / (written + stores + saves).max(f64::MIN_POSITIVE);
    let [loads, stores, saves] = [loads, stores, saves].map(|amount| {
        let share = ((amount * scale).round() as u64).min(rest);
        rest -= share;
        share
    });
    Cost { moves: rest, loads, stores, saves }
}
