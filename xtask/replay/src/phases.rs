//! Where Strata's time goes.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use strata_adapter::Allocator;
use strata_capture::Capture;
use strata_core::Stage;
use upstream::{Function, Output};

use crate::corpus::{Entry, Set};
use crate::recording::Part;
use crate::summary::Trial;
use crate::table::{Figure, Figures};

const ROUNDS: u32 = 3;
/// In the order of [`Stage`].
const STAGES: [&str; 7] =
    ["control flow", "lowering", "liveness", "spilling", "colouring", "resolution", "write-back"];

type Times = [Duration; STAGES.len()];

/// Each stage's share of the time on each module's sample.
pub fn table(trial: Trial, entries: &[Entry]) -> Result<Figures> {
    let mut allocator = Allocator::default();
    allocator.set_effort(trial.contender.effort().context("only Strata reports its stages")?);
    let mut output = Output::default();
    let mut table = Figures::new(["ns/inst"].into_iter().chain(STAGES));
    for entry in entries.iter().filter(|entry| entry.set != Set::Shapes) {
        let functions = trial.load(entry, Part::Sample)?;
        let mut best = vec![[Duration::MAX; STAGES.len()]; functions.len()];
        for _ in 0..ROUNDS {
            for (function, best) in functions.iter().zip(&mut best) {
                let times = time(&mut allocator, &function.capture, &mut output)?;
                best.iter_mut().zip(times).for_each(|(best, time)| *best = time.min(*best));
            }
        }
        let totals: Times =
            std::array::from_fn(|stage| best.iter().map(|times| times[stage]).sum());
        let whole: Duration = totals.iter().sum();
        let size: usize = functions.iter().map(|function| function.capture.insts.len()).sum();
        let speed = Figure::Amount(whole.as_nanos() as f64 / size as f64);
        let shares = totals.map(|total| Figure::Share(total.div_duration_f64(whole)));
        table.row(entry, [speed].into_iter().chain(shares));
    }
    Ok(table)
}

fn time(allocator: &mut Allocator, capture: &Capture, output: &mut Output) -> Result<Times> {
    let function: &dyn Function = std::hint::black_box(capture);
    let (mut times, mut start) = (Times::default(), Instant::now());
    allocator.allocate_in_stages(function, capture.env(), output, &mut |stage: Stage| {
        let end = Instant::now();
        times[stage as usize] += end - start;
        start = end;
    })?;
    Ok(times)
}
