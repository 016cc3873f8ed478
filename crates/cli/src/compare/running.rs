//! The figures that take running the program.
//!
//! The first run, of backtracking's code, records what the program reads and what it does. Every
//! other run is given the same, and must do the same.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use strata_driver::{
    Executable, Executed, Invocation, Recording, Run, Target, map_in_parallel, time_in_rounds,
    valgrind,
};

use super::compiling::Builds;
use super::measures::{ALLOCATORS, BASELINE, SINGLE_PASS};
use super::results::FileComparison;
use super::timing::Timing;
use crate::{output, progress};

/// Just enough for the sign test.
const LEAST_ROUNDS: usize = 9;
const MOST_ROUNDS: usize = 99;
/// No round beyond the least starts after this long.
const PATIENCE: Duration = Duration::from_secs(5);

/// How to run a program.
pub struct Plan {
    pub target: Target,
    pub invocation: Invocation,
    pub rounds: Option<usize>,
    /// Whether to count instructions too.
    pub count: bool,
}

/// One allocator's code.
struct Build {
    column: usize,
    artifact: Vec<u8>,
    executable: Executable,
}

/// A program whose first run is recorded.
struct Trial<'a> {
    plan: &'a Plan,
    recording: Recording,
    expected: Run,
}

/// Adds the figures to `file`.
pub fn measure(plan: &Plan, compiled: &Builds, file: &mut FileComparison) -> Result<()> {
    let mut builds = Vec::new();
    for (column, compiled) in compiled.iter().enumerate() {
        if let Some(compiled) = compiled {
            let artifact = compiled.artifact()?;
            // SAFETY: Wasmtime has just made it.
            let executable = unsafe { Executable::load(&artifact, &plan.target)? };
            builds.push(Build { column, artifact, executable });
        }
    }
    if let Some(error) = &file.errors[BASELINE] {
        bail!("there is nothing to compare with, for backtracking fails on {error}");
    }
    let trial = Trial::record(plan, &builds[BASELINE].executable)?;
    for build in std::mem::take(&mut builds) {
        match trial.replay(&build.executable) {
            // Its frames are so large that it may run out of stack where the others do not.
            Err(error) if build.column == SINGLE_PASS => {
                file.errors[SINGLE_PASS] = Some(format!("{}: {error:#}", file.name));
            }
            run => {
                (run.and_then(|run| run.ensure_same(&trial.expected)))
                    .with_context(|| build.disagreement())?;
                builds.push(build);
            }
        }
    }

    let times = trial.time(&builds)?;
    let counts = if plan.count { trial.count(&builds)? } else { Vec::new() };
    for (position, build) in builds.iter().enumerate() {
        if let Some(column) = &mut file.total[build.column] {
            column.timing = Some(Timing::new(&times[position], &times[BASELINE]));
            column.executed = counts.get(position).copied();
        }
    }
    file.exit_status = Some(trial.expected.status);
    Ok(())
}

impl Build {
    fn disagreement(&self) -> String {
        format!("a run with {} does not agree with backtracking's first", ALLOCATORS[self.column])
    }
}

impl<'a> Trial<'a> {
    fn record(plan: &'a Plan, baseline: &Executable) -> Result<Self> {
        let (expected, recording) = baseline.record(&plan.invocation)?;
        let trial = Self { plan, recording, expected };
        // Otherwise an allocator would be blamed.
        (trial.replay(baseline).and_then(|again| again.ensure_same(&trial.expected))).context(
            "two runs of the same code do not agree, as when a program changes files that it reads",
        )?;
        let Run { status, .. } = trial.expected;
        if status != 0 {
            let complaint = trial.expected.complaint();
            output::warn(&format!("the program exits with status {status}{complaint}"));
        }
        Ok(trial)
    }

    fn replay(&self, executable: &Executable) -> Result<Run> {
        executable.replay(&self.plan.invocation, &self.recording)
    }

    fn time(&self, builds: &[Build]) -> Result<Vec<Vec<Duration>>> {
        let (least, most) = self.plan.rounds.map_or((LEAST_ROUNDS, MOST_ROUNDS), |it| (it, it));
        let (bar, start) = (progress::bar(100, "timing"), Instant::now());
        let goes_on = |done: usize| {
            let patience = start.elapsed().div_duration_f64(PATIENCE);
            let share = patience.clamp(done as f64 / most as f64, done as f64 / least as f64);
            bar.set_position((100.0 * share) as u64);
            share < 1.0
        };
        let named: Vec<_> =
            builds.iter().map(|it| (it.disagreement(), it.executable.clone())).collect();
        time_in_rounds(&named, &self.expected, |executable| self.replay(executable), goes_on)
    }

    fn count(&self, builds: &[Build]) -> Result<Vec<Executed>> {
        let bar = progress::bar(builds.len() as u64, "counting under Valgrind");
        bar.tick();
        map_in_parallel(builds, |build| {
            let Plan { target, invocation, .. } = self.plan;
            // SAFETY: Wasmtime has just made it.
            let trace =
                unsafe { valgrind::trace(&build.artifact, target, invocation, &self.recording)? };
            trace.run.ensure_same(&self.expected).with_context(|| build.disagreement())?;
            bar.inc(1);
            trace.executed(&build.artifact)
        })
    }
}
