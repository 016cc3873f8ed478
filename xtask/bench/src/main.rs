//! Measures Strata beside regalloc2's allocators. docs/performance.md gives the methods.

mod compiling;
mod counting;
mod engine;
mod guest;
mod module;
mod plot;
mod profile;
mod replayed;
mod report;
mod running;
mod search;
mod valgrind;
mod weighing;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Parser, Subcommand, ValueEnum};
use strata_replay::contender::Contender;
use strata_replay::corpus::{Entry, Selection};
use strata_replay::target::Target;

use report::Report;

/// Measures Strata beside regalloc2's allocators, and prints the results as Markdown.
///
/// Ratios are to backtracking, and a column headed (bt) is backtracking's own figure.
#[derive(Parser)]
#[command(bin_name = "cargo xtask bench")]
struct Arguments {
    #[command(subcommand)]
    task: Option<Task>,
    #[command(flatten)]
    selection: Selection,
    /// Only these measures.
    #[arg(long, short, value_delimiter = ',')]
    measures: Vec<Measure>,
    /// Only these allocators, beside backtracking.
    #[arg(long, short, global = true, value_delimiter = ',')]
    allocators: Vec<Contender>,
    /// Takes allocator time and sizes on whole modules, not on samples of their functions.
    #[arg(long)]
    whole: bool,
    /// Replaces the tables and the plot in the manual.
    #[arg(long, conflicts_with_all = ["programs", "allocators"])]
    write_docs: bool,
}

#[derive(Subcommand)]
enum Task {
    /// Only records allocator inputs and block counts, for strata-replay.
    Profile,
    /// Records WASI programs that need no input, as the replay's set `files`.
    Record {
        /// WebAssembly modules, binary or text.
        #[arg(required = true)]
        files: Vec<PathBuf>,
    },
    /// Looks for random programs on which Strata loses to backtracking.
    Search(search::Arguments),
    /// Compiles every module for both targets, with the verifier and regalloc2's checker on.
    Check,
    #[command(name = valgrind::CHILD, hide = true)]
    UnderValgrind,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Measure {
    /// Executed overhead and instructions, under Valgrind.
    Overhead,
    /// Wall-clock time of the compiled programs.
    RunTime,
    /// Allocator time, code size and frame size on x86-64.
    #[value(name = "compile-x86_64")]
    CompileX86_64,
    /// The same on aarch64.
    CompileAarch64,
    /// aarch64's loads, stores and moves, weighted by block counts.
    Aarch64,
    /// The blocks with most executed overhead.
    Hottest,
    /// The hot path of each shape.
    Shapes,
    /// Each stage's share of Strata's time.
    Phases,
    /// Executed overhead with each technique left out in turn.
    Techniques,
    /// Peak memory, and heap allocations once warm.
    Memory,
    /// Throughput on two threads.
    Threads,
    /// Growth of time and memory up to a million instructions.
    Scaling,
    /// The search for losses, on its held-out seeds.
    Search,
}

/// What this run measures.
struct Plan {
    entries: Vec<Entry>,
    measures: Vec<Measure>,
    /// Backtracking is first.
    contenders: Vec<Contender>,
    /// The position of the contender in tables that have room for only one.
    featured: usize,
    whole: bool,
}

impl Plan {
    fn new(arguments: &Arguments) -> Result<Plan> {
        let chosen = |contender: &Contender| {
            *contender == Contender::Backtracking
                || arguments.allocators.is_empty()
                || arguments.allocators.contains(contender)
        };
        let contenders: Vec<_> =
            Contender::value_variants().iter().copied().filter(chosen).collect();
        let default = contenders.iter().position(|&contender| contender == Contender::Default);
        Ok(Plan {
            entries: arguments.selection.entries()?,
            measures: arguments.measures.clone(),
            featured: default.unwrap_or(1.min(contenders.len() - 1)),
            contenders,
            whole: arguments.whole,
        })
    }

    fn wants(&self, measure: Measure) -> bool {
        self.measures.is_empty() || self.measures.contains(&measure)
    }

    fn wants_any(&self, measures: &[Measure]) -> bool {
        measures.iter().any(|&measure| self.wants(measure))
    }
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    match &arguments.task {
        Some(Task::UnderValgrind) => valgrind::child(),
        Some(Task::Profile) => record(&Plan::new(&arguments)?),
        Some(Task::Record { files }) => {
            files.iter().try_for_each(|file| profile::record_file(file, &arguments.selection))
        }
        Some(Task::Search(search)) => {
            let contender = arguments.allocators.first().copied().unwrap_or(Contender::Default);
            search::run(search, contender, &arguments.selection)
        }
        Some(Task::Check) => compiling::check(&Plan::new(&arguments)?),
        None => {
            let plan = Plan::new(&arguments)?;
            let report = measure(&plan)?;
            if arguments.write_docs { report.write_docs(&plan) } else { Ok(()) }
        }
    }
}

fn record(plan: &Plan) -> Result<()> {
    let record = |entry: &Entry| {
        profile::record(entry).with_context(|| format!("cannot profile {}", entry.name))
    };
    strata_driver::map_in_parallel(&plan.entries, record).map(drop)
}

fn measure(plan: &Plan) -> Result<Report> {
    use Measure::{
        Aarch64, Hottest, Memory, Overhead, Phases, RunTime, Shapes, Techniques, Threads,
    };

    let mut report = Report::default();
    if plan.wants_any(&[Overhead, RunTime]) {
        running::measure(plan, &mut report)?;
    }
    for (measure, target) in
        [(Measure::CompileX86_64, Target::X86_64), (Measure::CompileAarch64, Target::Aarch64)]
    {
        if plan.wants(measure) {
            compiling::measure(plan, target, &mut report)?;
        }
    }
    if plan.wants_any(&[Aarch64, Hottest, Shapes, Phases, Techniques, Memory, Threads]) {
        record(plan)?;
    }
    replayed::measure(plan, &mut report)?;
    if plan.wants(Measure::Search) {
        eprintln!("searching for losses");
        let targets = search::compare(search::HELD_OUT, plan.contenders[plan.featured])?;
        report.section("search", strata_replay::losses::summary(&targets));
    }
    report.summarise(plan);
    Ok(report)
}
