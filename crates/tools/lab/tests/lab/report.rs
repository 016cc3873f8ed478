//! The study's arithmetic.

use std::time::Duration;

use strata_core::spill::solver::{Interval, Outcome, Problem};
use strata_lab::study::{Algorithm, Gap, Row};

#[test]
fn the_gap_weighs_blocks_by_frequency() {
    let intervals = [1000, 3000].map(|weight| Interval { start: 0, end: 1, weight });
    let problem = Problem { capacities: vec![1], intervals: intervals.to_vec() };
    let (mut total, mut worse) = (Gap::default(), Gap::default());
    total.add_block(&problem, &[Outcome::Spilled, Outcome::Exact], 3.0);
    worse.add_block(&problem, &[Outcome::Layer(0), Outcome::Spilled], 1.0);
    total += worse;
    assert_eq!((total.blocks, total.optimal_blocks), (2, 1));
    assert_eq!((total.kept_exactly, total.kept_by_layers), (1, 1));
    assert_eq!((total.weighted.ratio(), total.unweighted.ratio()), (1.5, 2.0));
}

#[test]
fn percentiles_are_ratios_that_some_function_has() {
    let row = Row {
        algorithm: Algorithm::Nl,
        registers: 1,
        cost: 0,
        cost_ratio: 1.0,
        ratios: (1..=15).map(f64::from).collect(),
        time: Duration::ZERO,
    };
    assert_eq!([50, 90, 100].map(|percent| row.percentile(percent)), [8.0, 14.0, 15.0]);
    assert_eq!(row.optimal_functions(), 1);
}
