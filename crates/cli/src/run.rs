//! `strata run`: runs a WASI program, and exits as it does.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use strata_driver::{Compiler, Input, Trapped};

use crate::flags::{AllocatorFlags, TargetFlag, WasiFlags};
use crate::output;

/// What a shell reports for an abort, and Wasmtime for a trap.
const TRAP_STATUS: u8 = 134;

/// Run a WASI program and exit with its status
#[derive(clap::Args)]
pub struct Args {
    /// A WebAssembly module or component, as text or binary, or - for standard input
    #[arg(value_name = "FILE")]
    path: PathBuf,
    #[command(flatten)]
    target: TargetFlag,
    #[command(flatten)]
    allocator: AllocatorFlags,
    /// First put every function through Strata's verifier and regalloc2's checker
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    wasi: WasiFlags,
    /// The program's arguments; put -- before them if any starts with a dash
    #[arg(value_name = "ARGS")]
    arguments: Vec<String>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    args.allocator.warn_of_ignored_effort();
    let input = Input::read(&Input::find_one(&args.path)?)?;
    let compiler = Compiler::new(args.target.target, args.allocator.options()).check(args.check);
    match compiler.run(&input, &args.wasi.invocation(&input.name, &args.arguments)?) {
        Ok(status) => Ok(u8::try_from(status).map_or(ExitCode::FAILURE, ExitCode::from)),
        Err(error) if error.is::<Trapped>() => {
            output::report(&error);
            Ok(ExitCode::from(TRAP_STATUS))
        }
        Err(error) => Err(error),
    }
}
