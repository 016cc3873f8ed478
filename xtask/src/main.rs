//! Project tasks, run as `cargo xtask TASK`. Each task is one module.

mod bench;
mod shell;

use anyhow::Result;
use clap::Parser;

/// Project tasks.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Measures Strata beside regalloc2's allocators.
    Bench(bench::Arguments),
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Bench(arguments) => bench::run(arguments),
    }
}
