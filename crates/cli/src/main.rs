//! The `strata` command. Each subcommand is a module with `Args` and `run`.

mod capture;
mod compare;
mod compile;
mod explain;
mod filetest;
mod flags;
mod functions;
mod output;
mod progress;
mod reduce;
mod run;
mod study;

use std::process::ExitCode;

use clap::Parser;
use strata_driver::valgrind;

/// Strata, a register allocator for Cranelift and Wasmtime.
#[derive(Parser)]
#[command(name = "strata", version)]
enum Command {
    Compile(compile::Args),
    Run(run::Args),
    Compare(compare::Args),
    Filetest(filetest::Args),
    Study(study::Args),
    Functions(functions::Args),
    Explain(explain::Args),
    Capture(capture::Args),
    Reduce(reduce::Args),
    #[command(name = valgrind::CHILD, hide = true)]
    UnderValgrind,
}

fn main() -> ExitCode {
    let result = match Command::parse() {
        Command::Compile(args) => compile::run(args),
        Command::Run(args) => run::run(args),
        Command::Compare(args) => compare::run(args),
        Command::Filetest(args) => filetest::run(args),
        Command::Study(args) => study::run(args),
        Command::Functions(args) => functions::run(args),
        Command::Explain(args) => explain::run(args),
        Command::Capture(args) => capture::run(args),
        Command::Reduce(args) => reduce::run(args),
        Command::UnderValgrind => valgrind::child().map(|()| ExitCode::SUCCESS),
    };
    result.unwrap_or_else(|error| {
        if strata_driver::is_closed_pipe(&error) {
            return ExitCode::SUCCESS;
        }
        output::report(&error);
        ExitCode::FAILURE
    })
}
