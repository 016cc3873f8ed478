//! Measures Strata beside regalloc2's allocators. docs/performance.md gives the methods.

mod cache;
mod compiling;
mod counting;
mod engine;
mod guest;
mod manual;
mod module;
mod plot;
mod profile;
mod replayed;
mod report;
mod running;
mod search;
mod shapes;
mod sizes;
mod summary;
mod valgrind;
mod weighing;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Parser, Subcommand, ValueEnum};
use strata_replay::contender::Contender;
use strata_replay::corpus::{Entry, Selection};
use strata_replay::target::Target;
use strata_replay::{growth, losses};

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
    /// Replaces the measured tables in the manual, and all that follows from them.
    #[arg(long, conflicts_with_all = ["programs", "allocators", "whole"])]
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
    /// Compiles every module for x86-64 and aarch64, with the verifier and regalloc2's checker on.
    Check,
    #[command(name = valgrind::CHILD, hide = true)]
    UnderValgrind,
    #[command(name = growth::CHILD, hide = true)]
    AllocateUnderValgrind(growth::Child),
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Measure {
    /// All the counts and sizes, which a busy machine does not disturb.
    Exact,
    /// All the others.
    Timed,
    /// Nothing, so that --write-docs only derives the summaries again.
    None,
    /// Executed overhead, moves and instructions on x86-64, under Valgrind.
    Overhead,
    /// Jumps in edge blocks, and the overhead of the other targets, by block counts.
    Weighted,
    /// Code size and frame size on every target.
    Sizes,
    /// The code size of whole modules on aarch64.
    WholeSizes,
    /// The blocks with most executed overhead.
    Hottest,
    /// Executed overhead with each technique left out in turn.
    Techniques,
    /// The overhead and code size of each shape.
    Shapes,
    /// The search for losses, on its held-out seeds.
    Search,
    /// Growth of the allocator's own instructions, under Valgrind.
    Growth,
    /// Wall-clock time of the compiled programs.
    RunTime,
    /// Allocator time on x86-64, also with the verifier.
    #[value(name = "time-x86_64")]
    TimeX86_64,
    /// Allocator time on aarch64.
    TimeAarch64,
    /// Each stage's share of Strata's time.
    Phases,
    /// Peak memory, and reuse of buffers.
    Memory,
    /// Throughput on two threads.
    Threads,
    /// Growth of time and memory.
    Scaling,
}

impl Measure {
    fn group(self) -> Measure {
        use Measure::{Memory, Phases, RunTime, Scaling, Threads, TimeAarch64, TimeX86_64};
        match self {
            RunTime | TimeX86_64 | TimeAarch64 | Phases | Memory | Threads | Scaling => Self::Timed,
            _ => Self::Exact,
        }
    }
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
        self.measures.is_empty()
            || [measure, measure.group()].iter().any(|it| self.measures.contains(it))
    }

    /// Backtracking and the featured contender.
    fn featured_pair(&self) -> [Contender; 2] {
        [Contender::Backtracking, self.contenders[self.featured]]
    }

    fn wants_any(&self, measures: &[Measure]) -> bool {
        measures.iter().any(|&measure| self.wants(measure))
    }
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    match &arguments.task {
        Some(Task::UnderValgrind) => valgrind::child(),
        Some(Task::AllocateUnderValgrind(child)) => child.run(),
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
            let sections = measure(&Plan::new(&arguments)?)?.sections;
            println!("## summary\n\n{}", summary::summary(&sections));
            if arguments.write_docs { manual::write(&sections) } else { Ok(()) }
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
    use Measure::{Hottest, Memory, Overhead, Phases, RunTime, Techniques, Threads, Weighted};

    let mut report = Report::default();
    if plan.wants_any(&[Overhead, RunTime]) {
        running::measure(plan, &mut report)?;
    }
    if plan.wants(Measure::Sizes) {
        sizes::measure(plan, &mut report)?;
    }
    if plan.wants(Measure::WholeSizes) {
        sizes::measure_whole(plan, &mut report)?;
    }
    for (measure, target) in
        [(Measure::TimeX86_64, Target::X86_64), (Measure::TimeAarch64, Target::Aarch64)]
    {
        if plan.wants(measure) {
            compiling::measure(plan, target, &mut report)?;
        }
    }
    if plan.wants_any(&[Weighted, Hottest, Phases, Techniques, Memory, Threads]) {
        record(plan)?;
    }
    replayed::measure(plan, &mut report)?;
    if plan.wants(Measure::Shapes) {
        report.section("shapes", shapes::table(plan)?);
    }
    if plan.wants(Measure::Search) {
        eprintln!("searching for losses");
        for (name, seeds) in [("search", search::HELD_OUT), ("kernels", search::HELD_OUT_KERNELS)] {
            let targets = search::compare(seeds, plan.contenders[plan.featured])?;
            report.section(name, losses::summary(&targets));
        }
    }
    Ok(report)
}
