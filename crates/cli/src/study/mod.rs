//! `strata study`: captures every function, and has strata-lab measure each one.
//!
//! A function whose optimum is not proved is left out of every row, so that all rows
//! cover the same functions.

mod json;
mod table;

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use indicatif::ProgressBar;
use regalloc2::Output;
use strata_adapter::Allocator;
use strata_capture::Capture;
use strata_cranelift::{Effort, Options};
use strata_driver::{Compiler, Input, map_in_parallel, write_file};
use strata_lab::study::{Gap, Measurement, Study, plot};

use crate::flags::{EffortFlag, TargetFlag};
use crate::{output, progress};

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
    if let Some(path) = &args.plot {
        output::protect_inputs("--plot", path, &paths)?;
    }
    let mut failures = 0;
    for (done, path) in paths.iter().enumerate() {
        let message = format!("{} ({} of {})", path.display(), done + 1, paths.len());
        if let Err(error) = add_file(&mut report, path, &args, &progress::bar(1, &message)) {
            output::report(&error);
            failures += 1;
        }
    }
    if failures == paths.len() {
        return Ok(ExitCode::FAILURE);
    }

    // Neither output is lost because the other cannot be written.
    let print = if args.json { json::print } else { table::print };
    let printed = output::print(|out| print(&report, out));
    if let Some(path) = &args.plot {
        write_file(path, plot(&report.study).as_bytes())?;
    }
    printed?;
    Ok(if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Adds all of a file's functions to `report`, or none.
fn add_file(report: &mut Report, path: &Path, args: &Args, bar: &ProgressBar) -> Result<()> {
    bar.enable_steady_tick(Duration::from_millis(200));
    let input = Input::read(path)?;
    let captures = Compiler::new(args.target.target.clone(), Options::new()).captures(&input)?;
    bar.set_length(captures.iter().map(|capture| capture.insts.len() as u64).sum());

    let findings = map_in_parallel(&captures, |capture| {
        let finding = examine(capture, args.effort.effort, &report.study.registers);
        bar.inc(capture.insts.len() as u64);
        finding.map_err(|error| anyhow!("{}: {}: {error}", input.name, capture.name))
    })?;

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
    capture: &Capture,
    effort: Effort,
    registers: &[usize],
) -> Result<Finding, strata_adapter::Error> {
    let mut allocator = Allocator::default();
    allocator.set_effort(effort);
    let inspection = allocator.inspect(capture, capture.env(), &mut Output::default())?;
    let cfg = inspection.cfg();
    let mut gap = Gap::default();
    for (_, class) in inspection.classes() {
        for solved in &class.solution.solved {
            gap.add_block(&solved.problem, &solved.outcomes, cfg[solved.block].frequency);
        }
    }
    let classes = inspection.classes().map(|(_, class)| class.analysed(cfg));
    Ok(Finding { measurement: Measurement::new(classes, registers).ok(), gap })
}
