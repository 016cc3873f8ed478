//! `strata study`: captures every function, and has strata-lab measure each one.
//!
//! A function whose optimum is not proved is left out of every row, so that all rows
//! cover the same functions.

mod json;
mod table;
mod whole;

use std::fmt;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use indicatif::ProgressBar;
use regalloc2::Output;
use serde_json::{Value as Json, json};
use strata_adapter::Allocator;
use strata_capture::Capture;
use strata_cranelift::{Effort, Options};
use strata_driver::{Compiler, Input, map_in_parallel, write_file};
use strata_lab::study::{Gap, Measurement, Study, plot};

use crate::flags::{EffortFlag, TargetFlag};
use crate::{output, progress};

/// Measure the papers' algorithms, and Strata's own, against the optimum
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
    /// Measure whole allocators, with the target's registers, against a proved lower bound
    #[arg(long, conflicts_with_all = ["registers", "plot", "production_only"])]
    whole: bool,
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
    /// The functions with an optimum that was not proved.
    left_out: Vec<Name>,
    gap: Gap,
}

/// Names a function among those of several files.
struct Name {
    file: String,
    function: String,
}

impl Name {
    fn json(&self) -> Json {
        json!({ "file": self.file, "function": self.function })
    }
}

impl fmt::Display for Name {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} in {}", self.function, self.file)
    }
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
    let paths = Input::find(&args.paths)?;
    if let Some(path) = &args.plot {
        output::protect_inputs("--plot", path, &paths)?;
    }
    let study = if args.whole { study_whole } else { study_spilling };
    let failures = study(&args, &paths)?;
    Ok(if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Prints the report, and tells how many files failed.
fn study_spilling(args: &Args, paths: &[PathBuf]) -> Result<usize> {
    let mut registers = if args.production_only { Vec::new() } else { args.registers.clone() };
    registers.sort_unstable();
    registers.dedup();
    let (findings, failures) =
        examine_files(args, paths, |capture| Ok(examine(capture, args.effort.effort, &registers)?));
    if failures == paths.len() {
        return Ok(failures);
    }
    let (study, functions) = (Study { registers, measured: Vec::new() }, findings.len());
    let mut report = Report { study, functions, left_out: Vec::new(), gap: Gap::default() };
    for (name, Finding { measurement, gap }) in findings {
        report.gap += gap;
        match measurement {
            Some(measurement) => report.study.measured.push(measurement),
            None => report.left_out.push(name),
        }
    }

    // Neither output is lost because the other cannot be written.
    let print = if args.json { json::print } else { table::print };
    let printed = output::print(|out| print(&report, out));
    if let Some(path) = &args.plot {
        write_file(path, plot(&report.study).as_bytes())?;
    }
    printed?;
    Ok(failures)
}

/// The same for `--whole`.
fn study_whole(args: &Args, paths: &[PathBuf]) -> Result<usize> {
    let effort = args.effort.effort;
    let (findings, failures) = examine_files(args, paths, |it| Ok(whole::examine(it, effort)));
    if failures < paths.len() {
        let report = whole::Report::new(effort, findings);
        let print = if args.json { whole::Report::print_json } else { whole::Report::print_table };
        output::print(|out| print(&report, out))?;
    }
    Ok(failures)
}

/// What `examine` finds in each function, and how many files failed. A file that fails is
/// reported, and none of its functions counts.
fn examine_files<T: Send + Sync>(
    args: &Args,
    paths: &[PathBuf],
    examine: impl Fn(&Capture) -> Result<T> + Sync,
) -> (Vec<(Name, T)>, usize) {
    let examine_file = |path: &Path, bar: ProgressBar| -> Result<Vec<(Name, T)>> {
        bar.enable_steady_tick(Duration::from_millis(200));
        let input = Input::read(path)?;
        let compiler = Compiler::new(args.target.target.clone(), Options::new());
        let captures = compiler.captures(&input)?;
        bar.set_length(captures.iter().map(|capture| capture.insts.len() as u64).sum());
        map_in_parallel(&captures, |capture| {
            let (file, function) = (input.name.clone(), capture.name.clone());
            let finding =
                examine(capture).map_err(|error| anyhow!("{file}: {function}: {error}"))?;
            bar.inc(capture.insts.len() as u64);
            Ok((Name { file, function }, finding))
        })
    };
    let (mut findings, mut failures) = (Vec::new(), 0);
    for (done, path) in paths.iter().enumerate() {
        let message = format!("{} ({} of {})", path.display(), done + 1, paths.len());
        match examine_file(path, progress::bar(1, &message)) {
            Ok(found) => findings.extend(found),
            Err(error) => {
                output::report(&error);
                failures += 1;
            }
        }
    }
    (findings, failures)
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
