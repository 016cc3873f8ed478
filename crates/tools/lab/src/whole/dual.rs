//! A lower bound on a [`Program`] of any size, by Lagrangian relaxation.
//!
//! Put a price of zero or more on each row, and drop the rows. Each variable is then
//! cheapest at one of its limits, and that cost is a lower bound whatever the prices are.
//! It is computed in integers, so it rests on no rounding and on no convergence.
//!
//! Good prices are found by the primal-dual hybrid gradient method, with Halpern's
//! anchoring and restarts. In the limit they give the optimum of the linear relaxation.

use super::program::{Program, Solution};
use crate::Budget;

/// The iterations of the first run. Each run is a quarter longer than the one before.
const FIRST_RUN: usize = 32;
/// Some 20,000 iterations in all, after which rounding hides what progress is left.
const LAST_RUN: usize = 4000;
/// The step of a price, as a share of its row's weight.
const PRICE_STEP: f32 = 0.5;
/// The search ends within this share of the optimum, or of the heaviest row if that is more.
const TOLERANCE: f64 = 0.004;
const TOLERANCE_OF_HEAVIEST: f64 = 0.0001;
/// The bits that a price keeps after the binary point.
const FRACTION_BITS: u32 = 20;

/// Solves `program` as well as `budget` allows, at one step for each coefficient visited.
pub(super) fn solve(program: &Program, mut budget: Budget) -> Solution {
    let mut search = Search::new(program);
    let heaviest = program.rows.iter().map(|row| row.weight).max().unwrap_or(0) as f64;
    let (mut bound, mut length) = (lagrangian(program, &search.prices), FIRST_RUN);
    loop {
        let slack = (bound as f64 * TOLERANCE).max(heaviest * TOLERANCE_OF_HEAVIEST).max(0.5);
        let is_converged = search.estimate() <= bound as f64 + slack;
        if is_converged || length > LAST_RUN || budget.spend(length * program.terms.len()).is_err()
        {
            return Solution { bound, values: search.values, prices: search.prices, is_converged };
        }
        search.run(length);
        bound = bound.max(lagrangian(program, &search.prices));
        length += length / 4;
    }
}

/// The least cost with the rows replaced by `prices`, rounded up as costs are whole.
fn lagrangian(program: &Program, prices: &[f32]) -> u64 {
    let mut reduced: Vec<i128> =
        program.costs.iter().map(|&cost| i128::from(cost) << FRACTION_BITS).collect();
    let mut total = 0;
    for (row, &price) in program.rows.iter().zip(prices) {
        let price = i128::from((price * (1 << FRACTION_BITS) as f32) as u64);
        total += price * i128::from(row.least);
        program.terms[row.plus.clone()].iter().for_each(|&column| reduced[column] -= price);
        program.terms[row.minus.clone()].iter().for_each(|&column| reduced[column] += price);
    }
    for (cost, &(low, high)) in reduced.into_iter().zip(&program.limits) {
        total += cost * i128::from(if cost < 0 { high } else { low });
    }
    (total.max(0) as u128).div_ceil(1 << FRACTION_BITS) as u64
}

struct Search<'a> {
    program: &'a Program,
    values: Vec<f32>,
    prices: Vec<f32>,
    /// Scaled as Pock and Chambolle do, and by weight, so that cold blocks settle as soon as hot.
    value_steps: Vec<f32>,
    price_steps: Vec<f32>,
}

impl<'a> Search<'a> {
    fn new(program: &'a Program) -> Self {
        let (mut loads, mut price_steps) = (vec![0.0; program.costs.len()], Vec::new());
        for row in &program.rows {
            let terms = &program.terms[row.plus.start..row.minus.end];
            let scale = PRICE_STEP * row.weight.max(1) as f32;
            terms.iter().for_each(|&column| loads[column] += scale);
            price_steps.push(scale / terms.len() as f32);
        }
        Self {
            program,
            values: program.limits.iter().map(|&(low, _)| low as f32).collect(),
            prices: vec![0.0; program.rows.len()],
            value_steps: loads.into_iter().map(|load: f32| 1.0 / load.max(PRICE_STEP)).collect(),
            price_steps,
        }
    }

    /// Each iteration reflects the point in its gradient step, and draws it back towards
    /// where the run began. The last takes the plain step.
    fn run(&mut self, length: usize) {
        let Self { program, values, prices, value_steps, price_steps } = self;
        let (first_values, first_prices) = (values.clone(), prices.clone());
        let costs: Vec<f32> = program.costs.iter().map(|&cost| cost as f32).collect();
        let limits: Vec<_> = program.limits.iter().map(|it| (it.0 as f32, it.1 as f32)).collect();
        let (mut reduced, mut reflected) = (costs.clone(), values.clone());
        let charge = |reduced: &mut [f32], row: usize, price: f32| {
            if price != 0.0 {
                let row = &program.rows[row];
                program.terms[row.plus.clone()].iter().for_each(|&it| reduced[it] -= price);
                program.terms[row.minus.clone()].iter().for_each(|&it| reduced[it] += price);
            }
        };
        prices.iter().enumerate().for_each(|(row, &price)| charge(&mut reduced, row, price));

        for iteration in 1..=length {
            let pull = 1.0 / (iteration + 1) as f32;
            let advance = |first: f32, old: f32, stepped: f32| match iteration == length {
                true => stepped,
                false => pull * first + (1.0 - pull) * (2.0 * stepped - old),
            };
            for (column, value) in values.iter_mut().enumerate() {
                let (low, high) = limits[column];
                let stepped = (*value - value_steps[column] * reduced[column]).max(low).min(high);
                reflected[column] = 2.0 * stepped - *value;
                *value = advance(first_values[column], *value, stepped);
            }
            reduced.copy_from_slice(&costs);
            for (row, price) in prices.iter_mut().enumerate() {
                let rise = price_steps[row] * shortfall(program, row, &reflected);
                *price = advance(first_prices[row], *price, (*price + rise).max(0.0));
                charge(&mut reduced, row, *price);
            }
        }
    }

    /// About what the values would cost once made feasible.
    fn estimate(&self) -> f64 {
        let Self { program, values, .. } = self;
        let costs = values.iter().zip(&program.costs).map(|(&value, &cost)| (value, cost));
        let repairs = (program.rows.iter().enumerate())
            .map(|(index, row)| (shortfall(program, index, values).max(0.0), row.weight));
        costs.chain(repairs).map(|(amount, weight)| f64::from(amount) * weight as f64).sum()
    }
}

/// By how much `values` miss a row.
fn shortfall(program: &Program, row: usize, values: &[f32]) -> f32 {
    let row = &program.rows[row];
    let plus: f32 = program.terms[row.plus.clone()].iter().map(|&it| values[it]).sum();
    let minus: f32 = program.terms[row.minus.clone()].iter().map(|&it| values[it]).sum();
    row.least as f32 - plus + minus
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Covers of intervals, whose relaxations have whole optima.
    #[test]
    fn the_bound_rises_to_the_optimum_and_never_past_it() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut program = Program::default();
            let columns: Vec<_> = (0..30).map(|_| program.column(random.u64(1..20), 2)).collect();
            for _ in 0..25 {
                let interval = &columns[random.usize(..24)..][..random.usize(2..6)];
                program.require(interval, &[], random.i32(1..4), 20);
            }
            let optimum = program.solve_exactly().unwrap().bound;
            let bounds = [0, 5_000, u64::MAX].map(|steps| solve(&program, Budget(steps)).bound);
            assert!(bounds.is_sorted() && bounds[2] <= optimum, "{bounds:?} for {optimum}");
            assert!(100 * bounds[2] >= 98 * optimum, "{bounds:?} for {optimum}");
        }
    }
}
