//! The measures that run the compiled code: executed overhead, instructions and time.
//!
//! Every run's output must equal that of backtracking's code.

use std::time::Duration;

use anyhow::{Context, Result};
use strata_driver::{
    Executable, Executed, Run, map_in_parallel, quantile, round_ratios, time_in_rounds,
};
use strata_replay::contender::Contender;
use strata_replay::corpus::{Entry, Set};
use strata_replay::table::{Figure, Figures};

use crate::cache::cached;
use crate::guest::{Workload, Workloads};
use crate::module::Module;
use crate::report::{Comparison, Report};
use crate::{Measure, Plan, engine, valgrind};

/// Rounds of timed runs: enough that a few disturbed ones leave the median alone.
const ROUNDS: usize = 31;

/// One program as one contender compiled it.
struct Build<'a> {
    entry: &'a Entry,
    contender: Contender,
    artifact: Vec<u8>,
}

pub fn measure(plan: &Plan, report: &mut Report) -> Result<()> {
    let mut overhead = Comparison::new(plan, "millions");
    let mut moves = Comparison::new(plan, "millions");
    let mut instructions = Comparison::new(plan, "millions");
    let mut time = Comparison::new(plan, "ms");
    let mut kinds =
        Figures::new(["moves", "(bt)", "loads", "(bt)", "stores", "(bt)", "all", "(bt)"]);

    for entry in plan.entries.iter().filter(|entry| entry.runs() && entry.set != Set::Shapes) {
        eprintln!("running {}", entry.name);
        let (module, workloads) = (Module::open(entry)?, Workloads::of(entry)?);
        let builds = plan.contenders.iter().map(|&contender| Build::new(entry, &module, contender));
        let builds = builds.collect::<Result<Vec<_>>>()?;

        if plan.wants(Measure::Overhead) {
            let expected = workloads.counted.run(&engine::load(&builds[0].artifact)?)?;
            let counts = map_in_parallel(&builds, |build| {
                build.count(&workloads.counted, &expected).with_context(|| build.name())
            })?;
            overhead.row(entry, counts.iter().map(|count| count.overhead() as f64 / 1e6));
            moves.row(entry, counts.iter().map(|count| count.moves as f64 / 1e6));
            instructions.row(entry, counts.iter().map(|count| count.instructions as f64 / 1e6));
            kinds.row(entry, shares(counts[plan.featured], counts[0]));
        }
        if plan.wants(Measure::RunTime) {
            let times = run_times(&builds, &workloads.timed)?;
            time.row(entry, times.iter().map(|time| time.as_secs_f64() * 1e3));
        }
    }

    if plan.wants(Measure::Overhead) {
        report.compare("executed overhead", overhead);
        report.compare("executed moves", moves);
        report.section("executed overhead by kind", kinds);
        report.compare("executed instructions", instructions);
    }
    if plan.wants(Measure::RunTime) {
        report.compare("run time", time);
    }
    Ok(())
}

/// Each kind for each side, as a share of the instructions that backtracking's code runs.
fn shares(ours: Executed, theirs: Executed) -> impl Iterator<Item = Figure> {
    let kinds = |count: Executed| [count.moves, count.loads, count.stores, count.overhead()];
    let pairs = kinds(ours).into_iter().zip(kinds(theirs));
    pairs.flat_map(move |pair| {
        <[u64; 2]>::from(pair).map(|count| Figure::share(count, theirs.instructions))
    })
}

impl<'a> Build<'a> {
    fn new(entry: &'a Entry, module: &Module, contender: Contender) -> Result<Self> {
        let compile = || engine::precompile(&module.binary, contender);
        Ok(Build { entry, contender, artifact: cached(entry, contender, "cwasm", compile)? })
    }

    fn name(&self) -> String {
        format!("{} under {}", self.entry.name, self.contender)
    }

    fn count(&self, workload: &Workload, expected: &Run) -> Result<Executed> {
        let json = cached(self.entry, self.contender, "json", || {
            let trace = valgrind::trace(&self.artifact, workload)?;
            trace.run.ensure_same(expected).context("it does not do what backtracking's does")?;
            Ok(serde_json::to_vec(&trace.executed(&self.artifact)?)?)
        })?;
        Ok(serde_json::from_slice(&json)?)
    }
}

/// The time of each build, from interleaved runs.
fn run_times(builds: &[Build], workload: &Workload) -> Result<Vec<Duration>> {
    let expected = workload.run(&engine::load(&builds[0].artifact)?)?;
    let load = |it: &Build| Ok((it.name(), Executable::Module(engine::load(&it.artifact)?)));
    let builds = builds.iter().map(load).collect::<Result<Vec<_>>>()?;
    let (invocation, recording) = (workload.invocation(), workload.recording());
    let run = |executable: &Executable| executable.replay(&invocation, &recording);
    let times = time_in_rounds(&builds, &expected, run, |done| done < ROUNDS)?;
    Ok(times.iter().map(|ours| paired_time(ours, &times[0])).collect())
}

/// The baseline's median time, scaled by the median of each round's ratio. The runs of a round
/// meet much the same machine, so its drift cancels, which it does not between best times.
fn paired_time(times: &[Duration], baseline: &[Duration]) -> Duration {
    let ratios = round_ratios(times, baseline);
    quantile(baseline, 0.5).mul_f64(ratios[ratios.len() / 2])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drift_and_one_lucky_run_leave_the_ratio_alone() {
        let baseline = [4, 20, 10, 40, 10].map(Duration::from_secs);
        let times = [5, 10, 5, 20, 5].map(Duration::from_secs);
        assert_eq!(paired_time(&baseline, &baseline), Duration::from_secs(10));
        assert_eq!(paired_time(&times, &baseline), Duration::from_secs(5));
    }
}
