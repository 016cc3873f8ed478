//! The measures that run the compiled code: executed overhead, instructions and time.
//!
//! Every run's output must equal that of backtracking's code.

use std::fs;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use strata_driver::map_in_parallel;
use strata_replay::contender::Contender;
use strata_replay::corpus::{Entry, Set};
use strata_replay::table::{Figure, Figures};

use crate::guest::{Workload, Workloads};
use crate::module::Module;
use crate::overhead::Executed;
use crate::report::{Comparison, Report};
use crate::{Measure, Plan, engine, valgrind};

const ROUNDS: usize = 9;

/// One program as one contender compiled it.
struct Build<'a> {
    entry: &'a Entry,
    contender: Contender,
    artifact: Vec<u8>,
}

pub fn measure(plan: &Plan, report: &mut Report) -> Result<()> {
    let mut overhead = Comparison::new(plan, "millions");
    let mut instructions = Comparison::new(plan, "millions");
    let mut time = Comparison::new(plan, "ms");
    let mut kinds =
        Figures::new(["moves", "(bt)", "loads", "(bt)", "stores", "(bt)", "all", "(bt)"]);

    for entry in plan.entries.iter().filter(|entry| entry.runs()) {
        eprintln!("running {}", entry.name);
        let (module, workloads) = (Module::open(entry)?, Workloads::of(entry)?);
        let builds = plan.contenders.iter().map(|&contender| Build::new(entry, &module, contender));
        let builds = builds.collect::<Result<Vec<_>>>()?;

        if plan.wants(Measure::Overhead) {
            let expected = workloads.counted.run(&engine::load(&builds[0].artifact)?)?.output;
            let counts = map_in_parallel(&builds, |build| {
                build.count(&workloads.counted, &expected).with_context(|| build.name())
            })?;
            overhead.row(entry, counts.iter().map(|count| count.overhead() as f64 / 1e6));
            instructions.row(entry, counts.iter().map(|count| count.instructions as f64 / 1e6));
            kinds.row(entry, shares(counts[plan.featured], counts[0]));
        }
        // A shape ends too soon to time.
        if plan.wants(Measure::RunTime) && entry.set != Set::Shapes {
            let times = best_times(&builds, &workloads.timed)?;
            time.row(entry, times.iter().map(|time| time.as_secs_f64() * 1e3));
        }
    }

    if plan.wants(Measure::Overhead) {
        report.compare("executed overhead", overhead);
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
        let mut build = Build { entry, contender, artifact: Vec::new() };
        build.artifact = build.cached("cwasm", || engine::precompile(&module.binary, contender))?;
        Ok(build)
    }

    fn name(&self) -> String {
        format!("{} under {}", self.entry.name, self.contender)
    }

    fn count(&self, workload: &Workload, expected: &[u8]) -> Result<Executed> {
        let json = self.cached("json", || {
            let trace = valgrind::trace(&self.artifact, workload)?;
            ensure!(trace.output == expected, "its output differs from backtracking's");
            let executed = Executed::classify(engine::load(&self.artifact)?.text(), &trace.counts)?;
            Ok(serde_json::to_vec(&executed)?)
        })?;
        Ok(serde_json::from_slice(&json)?)
    }

    /// What `make` gives. For regalloc2's allocators it is kept, since Strata has no part in it.
    fn cached(&self, extension: &str, make: impl FnOnce() -> Result<Vec<u8>>) -> Result<Vec<u8>> {
        if self.contender.effort().is_some() {
            return make();
        }
        let path = self.entry.derived().join(format!("{}.{extension}", self.contender));
        fs::read(&path).or_else(|_| {
            let bytes = make()?;
            strata_driver::write_file(&path, &bytes)?;
            Ok(bytes)
        })
    }
}

/// The best time of each build in interleaved runs.
fn best_times(builds: &[Build], workload: &Workload) -> Result<Vec<Duration>> {
    let modules = builds.iter().map(|build| engine::load(&build.artifact));
    let modules = modules.collect::<Result<Vec<_>>>()?;
    let mut best = vec![Duration::MAX; builds.len()];
    let mut expected = None;
    for _ in 0..ROUNDS {
        for ((build, module), best) in builds.iter().zip(&modules).zip(&mut best) {
            let run = workload.run(module).with_context(|| build.name())?;
            let expected = expected.get_or_insert_with(|| run.output.clone());
            ensure!(
                run.output == *expected,
                "{}: its output differs from backtracking's",
                build.name()
            );
            *best = run.time.min(*best);
        }
    }
    Ok(best)
}
