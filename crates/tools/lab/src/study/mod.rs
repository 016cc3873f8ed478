//! The layered paper's evaluation, on real functions.
//!
//! Each algorithm solves the same problems, spill everywhere without holes, and
//! its cost is set against the optimum. [`Measurement`] does that for one function,
//! [`Study`] adds functions up, and [`plot`] draws the result. [`Gap`] holds the
//! production spill phase to the optimum of its own, different, problems.

mod algorithm;
mod gap;
mod measurement;
mod plot;

use std::time::Duration;

pub use algorithm::{Algorithm, Form};
pub use gap::{Costs, Gap};
pub use measurement::Measurement;
pub use plot::plot;

/// The measurements of many functions.
#[derive(Debug)]
pub struct Study {
    /// The register counts.
    pub registers: Vec<usize>,
    /// The functions whose every optimum was proved.
    pub measured: Vec<Measurement>,
}

/// How one algorithm did with one count of registers.
#[derive(Clone, Debug)]
pub struct Row {
    /// The algorithm.
    pub algorithm: Algorithm,
    /// The registers of each class.
    pub registers: usize,
    /// The total weight of its spills.
    pub cost: u64,
    /// That over the optimum's total, or 1 if nothing had to be spilled.
    pub cost_ratio: f64,
    /// The same ratio for each function that had to spill, in rising order.
    pub ratios: Vec<f64>,
    /// Its running time.
    pub time: Duration,
}

impl Row {
    /// The least ratio that `percent` of the functions stay within.
    pub fn percentile(&self, percent: usize) -> f64 {
        let rank = (self.ratios.len() * percent).div_ceil(100);
        self.ratios.get(rank.saturating_sub(1)).copied().unwrap_or(1.0)
    }

    /// How many functions got an optimal answer.
    pub fn optimal_functions(&self) -> usize {
        self.ratios.partition_point(|&ratio| ratio <= 1.0)
    }
}

impl Study {
    /// A row for each register count and each algorithm of `form`, in that order.
    pub fn rows(&self, form: Form) -> Vec<Row> {
        let row =
            |registers| form.algorithms().iter().map(move |&it| self.row(form, it, registers));
        self.registers.iter().copied().flat_map(row).collect()
    }

    fn row(&self, form: Form, algorithm: Algorithm, registers: usize) -> Row {
        let (mut cost, mut least, mut time, mut ratios) = (0, 0, Duration::ZERO, Vec::new());
        for function in &self.measured {
            let result = function.result(form, algorithm, registers);
            let optimum = function.result(form, Algorithm::Optimal, registers).cost;
            if optimum > 0 {
                cost += result.cost;
                least += optimum;
                time += result.time;
                ratios.push(ratio(result.cost as f64, optimum as f64));
            }
        }
        ratios.sort_by(f64::total_cmp);
        let cost_ratio = ratio(cost as f64, least as f64);
        Row { algorithm, registers, cost, cost_ratio, ratios, time }
    }
}

/// `cost` over `optimum`, which is 1 if both are nothing.
pub fn ratio(cost: f64, optimum: f64) -> f64 {
    if cost == optimum { 1.0 } else { cost / optimum }
}
