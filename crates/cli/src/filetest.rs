//! `strata filetest`: compiles, verifies and executes Cranelift's test files.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use strata_filetest::{Outcome, Runner, Settings};

use crate::flags::{AllocatorFlags, TargetFlag};
use crate::{output, progress};

/// Compile, verify and execute Cranelift's .clif test files
#[derive(clap::Args)]
pub struct Args {
    /// Test files, or folders to search for them
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    target: TargetFlag,
    #[command(flatten)]
    allocator: AllocatorFlags,
    /// Rewrite the target's golden allocations where they differ
    #[arg(long)]
    bless: bool,
    /// Processor time after which a file's code counts as hanging
    #[arg(
        long,
        value_name = "SECONDS",
        default_value_t = Settings::TIMEOUT,
        value_parser = clap::value_parser!(u32).range(1..)
    )]
    timeout: u32,
}

pub fn run(args: Args) -> Result<ExitCode> {
    args.allocator.warn_of_ignored_effort();
    let runner = Runner::new(Settings {
        target: args.target.target.triple().architecture,
        allocator: args.allocator.allocator,
        effort: args.allocator.effort(),
        bless: args.bless,
        timeout: args.timeout,
    })?;
    let files = strata_driver::find_files(&args.paths, &["clif"])?;
    let bar = progress::bar(files.len() as u64, "testing");
    let summary = runner.check_files(&files, |path, outcome| {
        bar.inc(1);
        let (verdict, messages) = match outcome {
            Outcome::Passed(notes) => ("pass", &notes[..]),
            Outcome::Failed(reason) => ("FAIL", std::slice::from_ref(reason)),
            Outcome::Skipped(reason) => ("skip", std::slice::from_ref(reason)),
        };
        messages.iter().try_for_each(|message| {
            let message = message.replace('\n', "\n    ");
            let line = format!("{verdict} {}: {message}", path.display());
            bar.suspend(|| output::print(|out| writeln!(out, "{line}")))
        })
    })?;
    drop(bar);
    output::print(|out| writeln!(out, "{summary}"))?;
    Ok(if summary.failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
