//! Sums up run times, and tells a difference from noise.
//!
//! The two runs of a round meet much the same machine, so each round gives one ratio. The sign
//! test then gives a confidence interval for the median ratio, whatever shape the noise has.

use std::time::Duration;

use strata_driver::{quantile, round_ratios};

/// The chance of calling a difference real when there is none.
const SIGNIFICANCE: f64 = 0.01;
/// Where the code happens to lie in memory moves a time by this share, in every round alike.
const LEAST_DIFFERENCE: f64 = 0.01;
/// A shorter run is mostly page faults and calls to the host.
const SHORTEST: Duration = Duration::from_millis(1);

#[derive(Clone, Copy, Debug)]
pub struct Timing {
    pub rounds: usize,
    pub median: Duration,
    /// Half the distance between the quartiles.
    pub spread: Duration,
    pub verdict: Verdict,
}

/// How the times compare with the baseline's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Differs,
    WithinNoise,
    TooShort,
    TooFewRounds,
}

impl Timing {
    /// Both have a time for each round, and there is at least one.
    pub fn new(times: &[Duration], baseline: &[Duration]) -> Self {
        let median = quantile(times, 0.5);
        let spread = quantile(times, 0.75).saturating_sub(quantile(times, 0.25)) / 2;
        Self { rounds: times.len(), median, spread, verdict: verdict(times, baseline) }
    }
}

fn verdict(times: &[Duration], baseline: &[Duration]) -> Verdict {
    let medians = [times, baseline].map(|times| quantile(times, 0.5));
    if medians.iter().all(|&median| median < SHORTEST) {
        return Verdict::TooShort;
    }
    let Some(outliers) = outliers_allowed(times.len()) else {
        return Verdict::TooFewRounds;
    };
    let ratios = round_ratios(times, baseline);
    let (low, high) = (ratios[outliers], ratios[ratios.len() - 1 - outliers]);
    // The ratio that is shown must agree.
    let shown = medians[0].div_duration_f64(medians[1]);
    let is_faster = high < 1.0 && shown < 1.0 - LEAST_DIFFERENCE;
    let is_slower = low > 1.0 && shown > 1.0 + LEAST_DIFFERENCE;
    if is_faster || is_slower { Verdict::Differs } else { Verdict::WithinNoise }
}

/// How many of `rounds` may point the other way while a difference is still significant.
fn outliers_allowed(rounds: usize) -> Option<usize> {
    let (mut exactly, mut at_most) = (0.5_f64.powi(rounds as i32), 0.0);
    let is_significant = |&outliers: &usize| {
        at_most += exactly;
        exactly *= (rounds - outliers) as f64 / (outliers + 1) as f64;
        2.0 * at_most <= SIGNIFICANCE
    };
    (0..rounds).take_while(is_significant).last()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn timing(times: &[u64], baseline: &[u64]) -> Timing {
        let micros = |all: &[u64]| all.iter().copied().map(Duration::from_micros).collect();
        let (times, baseline): (Vec<_>, Vec<_>) = (micros(times), micros(baseline));
        Timing::new(&times, &baseline)
    }

    #[test]
    fn the_sign_test_has_its_tabulated_critical_values() {
        let allowed = [7, 8, 12, 20, 99].map(outliers_allowed);
        assert_eq!(allowed, [None, Some(0), Some(1), Some(3), Some(36)]);
    }

    #[test]
    fn an_outlier_moves_neither_median_nor_spread() {
        let Timing { median, spread, .. } = timing(&[30, 10, 9000, 20, 40], &[1; 5]);
        assert_eq!((median.as_micros(), spread.as_micros()), (30, 10));
    }

    #[test]
    fn only_a_steady_difference_is_real() {
        let drifting: Vec<u64> = (1..=9).map(|round| round * 10_000).collect();
        let scaled = |percent: u64| drifting.iter().map(|it| it * percent / 100).collect();
        let (mut faster, slower): (Vec<_>, Vec<_>) = (scaled(95), scaled(105));
        assert_eq!(timing(&faster, &drifting).verdict, Verdict::Differs);
        assert_eq!(timing(&slower, &drifting).verdict, Verdict::Differs);
        assert_eq!(timing(&faster[..7], &drifting[..7]).verdict, Verdict::TooFewRounds);
        faster[0] *= 2;
        assert_eq!(timing(&faster, &drifting).verdict, Verdict::WithinNoise);
        assert_eq!(timing(&[9_950; 9], &[10_000; 9]).verdict, Verdict::WithinNoise);
        assert_eq!(timing(&[50; 9], &[100; 9]).verdict, Verdict::TooShort);
    }
}
