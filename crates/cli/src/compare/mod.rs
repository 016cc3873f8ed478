//! `strata compare`: compiles each file with all three allocators, and runs it if asked.
//!
//! The results are gathered first, and then printed as a table or as JSON.

mod compiling;
mod json;
mod measures;
mod results;
mod running;
mod table;
mod timing;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use strata_cranelift::Options;
use strata_driver::{Compiler, Input, Target, valgrind};

use crate::flags::{EffortFlag, TargetFlag, WasiFlags};
use crate::{output, progress};
use measures::{ALLOCATORS, LAYERED};
use results::FileComparison;

/// Compare Strata with regalloc2's two allocators
#[derive(clap::Args)]
pub struct Args {
    /// CLIF, WebAssembly or capture files, folders of them, or - for standard input
    #[arg(required_unless_present = "arguments", value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// Run one WASI program under each allocator, check that the outputs agree, and time it
    #[arg(long)]
    run: bool,
    /// As --run, and also count the instructions executed, exactly; needs Valgrind
    #[arg(long)]
    count: bool,
    /// How many rounds to time [default: 9, and more for up to five seconds]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1000))]
    rounds: Option<u16>,
    #[command(flatten)]
    wasi: WasiFlags,
    #[command(flatten)]
    target: TargetFlag,
    #[command(flatten)]
    effort: EffortFlag,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// The program's arguments
    #[arg(last = true, value_name = "ARGS")]
    arguments: Vec<String>,
}

pub fn run(mut args: Args) -> Result<ExitCode> {
    args.run |= args.count;
    if args.run {
        ensure!(
            args.paths.len() == 1,
            "--run takes one FILE, with the program's arguments after `--`"
        );
    } else {
        ensure!(
            args.wasi.is_empty() && args.rounds.is_none(),
            "--dir, --env and --rounds need --run"
        );
        // With no program to take them, the words after `--` are files.
        args.paths.extend(args.arguments.drain(..).map(PathBuf::from));
    }
    let mut target = args.target.target.clone();
    if args.count {
        target = target.for_valgrind()?;
        valgrind::ensure_installed()?;
    }
    let paths =
        if args.run { vec![Input::find_one(&args.paths[0])?] } else { Input::find(&args.paths)? };

    let mut status = ExitCode::SUCCESS;
    let mut files = Vec::new();
    for (done, path) in paths.iter().enumerate() {
        match compare(&args, &target, path, &format!("{} of {}", done + 1, paths.len())) {
            Ok(file) => files.push(file),
            Err(error) => {
                output::report(&error);
                status = ExitCode::FAILURE;
            }
        }
    }
    if files.is_empty() {
        return Ok(status);
    }
    let print = if args.json { json::print } else { table::print };
    output::print(|out| print(&files, out))?;
    Ok(status)
}

/// `place` says how far along the files this one is.
fn compare(args: &Args, target: &Target, path: &Path, place: &str) -> Result<FileComparison> {
    let compilers = ALLOCATORS.map(|allocator| {
        let options = Options::new().allocator(allocator).effort(args.effort.effort);
        Compiler::new(target.clone(), options)
    });
    let input = Input::read(path)?;
    let invocation = args.wasi.invocation(&input.name, &args.arguments)?;
    if args.run {
        compilers[LAYERED].runnable(&input)?;
    }
    let steps = compilers[LAYERED].function_names(&input)?.len() * ALLOCATORS.len();
    let bar = progress::bar(steps as u64, &format!("{} ({place})", input.name));
    let (mut file, builds) = compiling::compare(&input, &compilers, !args.run, &bar)?;
    drop(bar);
    if args.run {
        let (target, rounds) = (target.clone(), args.rounds.map(usize::from));
        let plan = running::Plan { target, invocation, rounds, count: args.count };
        running::measure(&plan, &builds, &mut file).with_context(|| input.name.clone())?;
    }
    Ok(file)
}
