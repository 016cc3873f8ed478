//! `strata study`.

mod json;
mod table;

use std::io::{self, BufWriter, Write};
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use anyhow::{Result, anyhow, ensure};
use indicatif::ProgressBar;
use regalloc2::Output;
use strata_adapter::Allocator;
use strata_capture::Capture;
use strata_cranelift::Options;
use strata_driver::{Compiler, Input, write_file};
use strata_lab::study::{Gap, Measurement, Study, plot};

use crate::flags::{EffortFlag, TargetFlag};
use crate::progress;

/// Measure the papers' spilling algorithms, and Strata's own, against the optimum
#[derive(clap::Args)]
pub struct Args {
    /// CLIF, WebAssembly or capture files, folders of them, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    target: TargetFlag,
    /// The register counts to try, for each class
    #[arg(
        long,
        default_value = "2,4,8,16",
        value_name = "N,N,..",
        value_delimiter = ',',
        value_parser = register_count
    )]
    registers: Vec<usize>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Draw the result as SVG
    #[arg(long, value_name = "OUT.svg")]
    plot: Option<PathBuf>,
    /// Measure Strata's own spill phase alone, which is quick
    #[arg(long, conflicts_with_all = ["registers", "plot"])]
    production_only: bool,
    #[command(flatten)]
    effort: EffortFlag,
}

fn register_count(text: &str) -> Result<usize, &'static str> {
    let count = text.trim().parse::<NonZero<usize>>();
    count.map(NonZero::get).map_err(|_| "a register count is a whole number, 1 or more")
}

struct Report {
    study: Study,
    functions: usize,
    left_out: Vec<LeftOut>,
    gap: Gap,
}

/// A function with an optimum that was not proved.
struct LeftOut {
    file: String,
    function: String,
}

/// What was learnt of one function.
struct Finding {
    measurement: Option<Measurement>,
    gap: Gap,
}

pub fn run(args: Args) -> Result<ExitCode> {
    ensure!(
        args.plot.as_deref() != Some(Path::new("-")),
        "--plot needs a file: standard output has the report"
    );
    let mut registers = if args.production_only { Vec::new() } else { args.registers.clone() };
    registers.sort_unstable();
    registers.dedup();
    let study = Study { registers, measured: Vec::new() };
    let mut report = Report { study, functions: 0, left_out: Vec::new(), gap: Gap::default() };

    let paths = Input::find(&args.paths)?;
    let mut failures = 0;
    for (done, path) in paths.iter().enumerate() {
        let message = format!("{} ({} of {})", path.display(), done + 1, paths.len());
        if let Err(error) = add_file(&mut report, path, &args, &progress::bar(1, &message)) {
            crate::report(&error);
            failures += 1;
        }
    }
    if failures == paths.len() {
        return Ok(ExitCode::FAILURE);
    }

    // Neither output is lost because the other cannot be written.
    let print = if args.json { json::print } else { table::print };
    let mut out = BufWriter::new(io::stdout().lock());
    let printed = print(&report, &mut out).and_then(|()| out.flush());
    if let Some(path) = &args.plot {
        write_file(path, plot(&report.study).as_bytes())?;
    }
    match printed {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ if failures > 0 => Ok(ExitCode::FAILURE),
        _ => Ok(ExitCode::SUCCESS),
    }
}

/// Adds all of a file's functions to `report`, or none.
fn add_file(report: &mut Report, path: &Path, args: &Args, bar: &ProgressBar) -> Result<()> {
    bar.enable_steady_tick(std::time::Duration::from_millis(200));
    let input = Input::read(path)?;
    let captures = Compiler::new(args.target.target.clone(), Options::new()).captures(&input)?;
    bar.set_length(captures.iter().map(|capture| capture.insts.len() as u64).sum());

    let findings = in_parallel(&captures, |allocator: &mut Allocator, capture| {
        allocator.set_effort(args.effort.effort);
        let finding = examine(allocator, capture, &report.study.registers);
        bar.inc(capture.insts.len() as u64);
        finding.map_err(|error| anyhow!("{}: {}: {error}", input.name, capture.name))
    });
    let findings = findings.into_iter().collect::<Result<Vec<Finding>>>()?;

    for (finding, capture) in findings.into_iter().zip(captures) {
        report.functions += 1;
        report.gap += finding.gap;
        match finding.measurement {
            Some(measurement) => report.study.measured.push(measurement),
            None => {
                report.left_out.push(LeftOut { file: input.name.clone(), function: capture.name })
            }
        }
    }
    Ok(())
}

fn examine(
    allocator: &mut Allocator,
    capture: &Capture,
    registers: &[usize],
) -> Result<Finding, strata_adapter::Error> {
    let inspection = allocator.inspect(capture, capture.env(), &mut Output::default())?;
    let flow = inspection.flow();
    let mut gap = Gap::default();
    for (_, class) in inspection.classes() {
        for solved in &class.solution.solved {
            gap.add_block(&solved.problem, &solved.outcomes, flow[solved.block].frequency);
        }
    }
    let classes = inspection.classes().map(|(_, class)| class.analysed(flow));
    Ok(Finding { measurement: Measurement::new(classes, registers).ok(), gap })
}

/// Maps `items` in order, on a thread for each core. Each thread has its own state.
fn in_parallel<T: Sync, S: Default, R: Send>(
    items: &[T],
    map: impl Fn(&mut S, &T) -> R + Sync,
) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let work = || {
        let mut state = S::default();
        let take = || {
            let index = next.fetch_add(1, Ordering::Relaxed);
            Some((index, map(&mut state, items.get(index)?)))
        };
        std::iter::from_fn(take).collect::<Vec<_>>()
    };
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    let mut results: Vec<(usize, R)> = thread::scope(|scope| {
        let threads: Vec<_> = (0..cores.min(items.len())).map(|_| scope.spawn(work)).collect();
        let join = |thread: thread::ScopedJoinHandle<'_, _>| {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        threads.into_iter().flat_map(join).collect()
    });
    results.sort_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}
