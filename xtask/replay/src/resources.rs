//! Memory, heap traffic and throughput on two threads, on the large modules.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;

use crate::contender::{Contender, Runner};
use crate::corpus::{Entry, Set};
use crate::heap;
use crate::recording::{Part, Recorded};
use crate::summary::Trial;
use crate::table::{Figure, Figures};

const ROUNDS: u32 = 12;
/// How long one thread works, in all, on each module.
const THREAD_TIME: Duration = Duration::from_secs(3);

fn large(entries: &[Entry]) -> impl Iterator<Item = &Entry> {
    entries.iter().filter(|entry| entry.set == Set::Large)
}

/// The peak of the heap while a new allocator does each module's largest function.
pub fn memory(trial: Trial, entries: &[Entry]) -> Result<Figures> {
    let (ours, other) = (trial.contender.to_string(), Contender::SinglePass.to_string());
    let mut table = Figures::new(["instructions", "backtracking, MB", &ours, &other]);
    for entry in large(entries) {
        let largest = trial.load(entry, Part::Largest)?;
        let peak = |contender: Contender| {
            let (result, usage) = heap::measure(|| contender.start().allocate_all(&largest));
            result.map(|()| usage.peak as u64)
        };
        let baseline = peak(Contender::Backtracking)?;
        table.row(
            entry,
            [
                Figure::Amount(largest[0].capture.insts.len() as f64),
                Figure::Amount(baseline as f64 / 1e6),
                Figure::ratio(peak(trial.contender)?, baseline),
                Figure::ratio(peak(Contender::SinglePass)?, baseline),
            ],
        );
    }
    Ok(table)
}

/// How well buffers are reused: heap allocations on a second pass over each sample, and how much
/// slower its small functions are once the allocator has seen the module's largest.
pub fn reuse(trial: Trial, entries: &[Entry]) -> Result<Figures> {
    let mut table = Figures::new([
        "functions",
        "heap allocations",
        "(bt)",
        "slowdown after the largest",
        "(bt)",
    ]);
    for entry in large(entries) {
        let (mut functions, largest) =
            (trial.load(entry, Part::Sample)?, trial.load(entry, Part::Largest)?);
        let mut row = vec![Figure::Amount(functions.len() as f64)];
        for mut runner in trial.sides().map(Contender::start) {
            runner.allocate_all(&functions)?;
            let (result, usage) = heap::measure(|| runner.allocate_all(&functions));
            result?;
            row.push(Figure::Amount(usage.allocations as f64));
        }
        functions.retain(|function| function.capture.insts.len() < 200);
        for contender in trial.sides() {
            let mut runners = [contender.start(), contender.start()];
            runners[1].allocate_all(&largest)?;
            let [fresh, used] = best_of(|side| runners[side].allocate_all(&functions))?;
            row.push(Figure::Ratio(used.div_duration_f64(fresh)));
        }
        table.row(entry, row);
    }
    Ok(table)
}

/// The throughput of two threads that share out a module's sample, over that of one.
pub fn threads(trial: Trial, entries: &[Entry]) -> Result<Figures> {
    let mut table = Figures::new(trial.sides());
    for entry in large(entries) {
        let mut functions = trial.load(entry, Part::Sample)?;
        // Largest first, so that neither thread is left to finish alone.
        functions.sort_by_key(|function| Reverse(function.capture.insts.len()));
        let mut row = Vec::new();
        for contender in trial.sides() {
            let mut runners = [contender.start(), contender.start()];
            runners.iter_mut().try_for_each(|runner| runner.allocate_all(&functions))?;
            // Totals, since the best time of one thread needs less luck than that of two.
            let mut totals = [Duration::ZERO; 2];
            while totals[0] < THREAD_TIME {
                for (last, total) in totals.iter_mut().enumerate() {
                    *total += share_out(&mut runners[..=last], &functions)?;
                }
            }
            row.push(Figure::Ratio(totals[0].div_duration_f64(totals[1])));
        }
        table.row(entry, row);
    }
    Ok(table)
}

/// How long a thread for each of the `runners` takes to empty one queue of `functions`.
fn share_out(runners: &mut [Runner], functions: &[Recorded]) -> Result<Duration> {
    let (next, start) = (AtomicUsize::new(0), Instant::now());
    let work = |runner: &mut Runner| -> Result<()> {
        while let Some(function) = functions.get(next.fetch_add(1, Ordering::Relaxed)) {
            runner.allocate(&function.capture)?;
        }
        Ok(())
    };
    thread::scope(|scope| {
        let threads: Vec<_> =
            runners.iter_mut().map(|runner| scope.spawn(|| work(runner))).collect();
        threads.into_iter().try_for_each(|thread| thread.join().expect("the allocator panicked"))
    })?;
    Ok(start.elapsed())
}

/// The best times of `work(0)` and `work(1)`, run by turns.
fn best_of(mut work: impl FnMut(usize) -> Result<()>) -> Result<[Duration; 2]> {
    let mut best = [Duration::MAX; 2];
    for _ in 0..ROUNDS {
        for (side, best) in best.iter_mut().enumerate() {
            let start = Instant::now();
            work(side)?;
            *best = start.elapsed().min(*best);
        }
    }
    Ok(best)
}
