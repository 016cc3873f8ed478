//! The quick loop for tuning: `cargo run --release -p strata-replay -- --help`.

use std::io::{self, Write};
use std::time::Instant;

use anyhow::{Result, bail, ensure};
use clap::{Parser, Subcommand};
use strata_replay::corpus::{Entry, Selection, Set};
use strata_replay::hottest::{self, Grain, Order};
use strata_replay::losses::{self, Measure};
use strata_replay::recording::Part;
use strata_replay::summary::Trial;
use strata_replay::{growth, phases, resources, scaling, techniques};
use strata_shapes::{FAMILIES, Family};

/// Compares Strata with backtracking on the functions that `cargo xtask bench profile` recorded.
///
/// Ratios are to backtracking, and a column headed (bt) is backtracking's own figure.
#[derive(Parser)]
struct Arguments {
    #[command(subcommand)]
    report: Option<Report>,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    trial: Trial,
}

#[derive(Subcommand)]
enum Report {
    /// Edits and callee-saves, weighted by how often each block ran (the default).
    Executed,
    /// Allocator time, static edit counts and slots, on a sample of every module.
    Static {
        /// Each function's time is the best of this many.
        #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u32).range(1..))]
        rounds: u32,
    },
    /// The functions with most executed overhead, as shares of backtracking's in their program.
    Functions(Ranking),
    /// The same for blocks.
    Blocks(Ranking),
    /// The share of programs that lose, and the worst [default programs: seeds].
    Losses {
        /// How many to list.
        #[arg(default_value_t = 20)]
        rows: usize,
        /// What to sort by.
        #[arg(long, default_value = "instructions")]
        by: Measure,
    },
    /// Prints both allocations of one function of the program chosen with --programs.
    Show {
        /// Any part of its name [default: the hottest function].
        function: Option<String>,
        /// Leaves out blocks that ran less than this share as often as the hottest.
        #[arg(long, default_value_t = 0.0)]
        hot: f64,
        /// Prints it as a capture file instead.
        #[arg(long)]
        capture: bool,
    },
    /// Runs only the chosen allocator, for a profiler. All the work is inside `spin`.
    Spin {
        /// How often to allocate each function.
        #[arg(default_value_t = 1)]
        times: u32,
        /// Which functions.
        #[arg(long, default_value = "sample")]
        part: Part,
    },
    /// Each stage's share of Strata's time.
    Phases,
    /// Executed overhead with each technique left out in turn.
    Techniques,
    /// Peak memory, and reuse of buffers, on the large modules.
    Memory,
    /// Throughput on two threads.
    Threads,
    /// Time and memory on generated functions of up to a million instructions.
    Scaling(Shapes),
    /// The allocator's own instructions on the same functions, under Valgrind.
    Growth {
        #[command(flatten)]
        shapes: Shapes,
        /// Goes on to a million instructions, which takes ten times as long.
        #[arg(long)]
        million: bool,
    },
    #[command(name = growth::CHILD, hide = true)]
    UnderValgrind(growth::Child),
}

#[derive(clap::Args)]
struct Shapes {
    /// Only these shapes.
    #[arg(value_parser = FAMILIES.iter().map(|family| family.name).collect::<Vec<_>>())]
    shapes: Vec<String>,
}

impl Shapes {
    fn families(&self) -> Vec<&'static Family> {
        let chosen = |name| self.shapes.is_empty() || self.shapes.iter().any(|it| it == name);
        FAMILIES.iter().filter(|family| chosen(family.name)).collect()
    }
}

#[derive(clap::Args)]
struct Ranking {
    /// How many to list.
    #[arg(default_value_t = 30)]
    rows: usize,
    /// What to sort by.
    #[arg(long, default_value = "overhead")]
    by: Order,
}

fn main() -> Result<()> {
    let Arguments { report, mut selection, trial } = Arguments::parse();
    if matches!(report, Some(Report::Losses { .. })) && selection.programs.is_empty() {
        selection.programs.push(Set::Seeds.name().to_owned());
    }
    let entries = || selection.entries();
    let rank = |grain, Ranking { rows, by }| -> Result<String> {
        // Reading the code of held-out programs would be tuning on them.
        let mut entries = entries()?;
        entries.retain(|entry| entry.set == Set::Tuning || !selection.programs.is_empty());
        Ok(hottest::list(trial, &entries, grain, by, rows)?.to_string())
    };
    let text = match report.unwrap_or(Report::Executed) {
        Report::Executed => trial.executed(&entries()?)?.to_string(),
        Report::Static { rounds } => {
            let (modules, sizes) = trial.sampled(&entries()?, rounds)?;
            format!("{modules}\n{sizes}")
        }
        Report::Functions(ranking) => rank(Grain::Functions, ranking)?,
        Report::Blocks(ranking) => rank(Grain::Blocks, ranking)?,
        Report::Losses { rows, by } => {
            let entries = entries()?.into_iter().filter(Entry::runs);
            let programs =
                entries.map(|entry| trial.compare(&entry)).collect::<Result<Vec<_>>>()?;
            let worst = losses::worst(&programs, by, rows);
            format!("{worst}\n{}", losses::summary(&[(trial.target, programs)]))
        }
        Report::Show { function, hot, capture } => {
            let [entry] = &entries()?[..] else { bail!("choose one module with --programs") };
            let function = hottest::find(trial, entry, &function.unwrap_or_default())?;
            match capture {
                true => function.capture.to_string(),
                false => hottest::show(trial, &function, hot)?,
            }
        }
        Report::Spin { times, part } => load_and_spin(trial, &entries()?, part, times)?,
        Report::Phases => phases::table(trial, &entries()?)?.to_string(),
        Report::Techniques => techniques::table(trial.target, &entries()?)?.to_string(),
        Report::Memory => {
            let peaks = resources::memory(trial, &entries()?)?;
            format!("{peaks}\n{}", resources::reuse(trial, &entries()?)?)
        }
        Report::Threads => resources::threads(trial, &entries()?)?.to_string(),
        Report::Scaling(shapes) => scaling::table(trial.contender, &shapes.families())?.to_string(),
        Report::Growth { shapes, million } => {
            let sizes = if million { growth::ALL_SIZES } else { growth::USUAL_SIZES };
            let rows =
                shapes.families().into_iter().map(|it| growth::row(trial.contender, it, sizes));
            growth::table(sizes, rows.collect::<Result<_>>()?).to_string()
        }
        Report::UnderValgrind(child) => return child.run(),
    };
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

fn load_and_spin(trial: Trial, entries: &[Entry], part: Part, times: u32) -> Result<String> {
    /// A name for `valgrind --toggle-collect`.
    #[inline(never)]
    fn spin(mut work: impl FnMut() -> Result<()>, times: u32) -> Result<()> {
        (0..times).try_for_each(|_| work())
    }

    let mut functions = Vec::new();
    for entry in entries.iter().filter(|entry| part != Part::Hot || entry.runs()) {
        functions.extend(trial.load(entry, part)?);
    }
    let size: usize = functions.iter().map(|function| function.capture.insts.len()).sum();
    ensure!(size > 0 && times > 0, "there is nothing to allocate");
    let (mut runner, start) = (trial.contender.start(), Instant::now());
    spin(|| runner.allocate_all(&functions), times)?;
    let each = start.elapsed().as_nanos() / (size as u128 * u128::from(times));
    Ok(format!("{} functions, {size} instructions, {each} ns each\n", functions.len()))
}
