//! Times several builds of one program against each other.
//!
//! The builds take turns, so that whatever slows the machine for a while slows them all,
//! and each round starts with a different one.

use std::time::Duration;

use anyhow::{Context, Result};

use super::executable::{Executable, Run};

/// The times of each named build, by round. Every `run` must give the `expected` output.
/// Before each round, `goes_on` is told how many are done.
pub fn time_in_rounds(
    builds: &[(String, Executable)],
    expected: &Run,
    mut run: impl FnMut(&Executable) -> Result<Run>,
    mut goes_on: impl FnMut(usize) -> bool,
) -> Result<Vec<Vec<Duration>>> {
    let mut times = vec![Vec::new(); builds.len()];
    for round in (0..).take_while(|&round| goes_on(round)) {
        for turn in (round..round + builds.len()).map(|turn| turn % builds.len()) {
            let (name, executable) = &builds[turn];
            let checked = run(executable).and_then(|run| run.ensure_same(expected).map(|()| run));
            times[turn].push(checked.with_context(|| name.clone())?.time);
        }
    }
    Ok(times)
}

/// The time that a `share` of `times` lie below. There must be at least one.
pub fn quantile(times: &[Duration], share: f64) -> Duration {
    let mut sorted = times.to_vec();
    sorted.sort();
    let rank = share * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[rank.floor() as usize], sorted[rank.ceil() as usize]);
    below + (above - below).mul_f64(rank.fract())
}

/// Each round's time over the baseline's in the same round, from least to greatest.
pub fn round_ratios(times: &[Duration], baseline: &[Duration]) -> Vec<f64> {
    let mut ratios: Vec<f64> =
        times.iter().zip(baseline).map(|(time, &base)| time.div_duration_f64(base)).collect();
    ratios.sort_by(f64::total_cmp);
    ratios
}
