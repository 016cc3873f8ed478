//! Project tasks, run as `cargo xtask TASK`. Each task is one module.

mod bench;
mod corpus;
mod dist;
mod fuzz;
mod shell;
mod test;
mod vendor;
mod versions;

use anyhow::Result;
use clap::Parser;

/// Project tasks.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Runs the test suite; needs qemu-user.
    Test(test::Arguments),
    /// Measures Strata beside regalloc2's allocators.
    Bench(bench::Arguments),
    /// Builds the bench's programs under target/corpus; needs python3 with pip, npm and tar.
    Corpus,
    /// Runs the generated tests for as long as asked.
    Fuzz(fuzz::Arguments),
    /// Packs the last commit as an archive to install from.
    Dist(dist::Arguments),
    /// Copies the library crates to a folder, for workspaces that cannot list the facade.
    Vendor(vendor::Arguments),
    /// Builds several Wasmtimes and Wasmer with `cargo strata`, and runs the corpus under each.
    Versions(versions::Arguments),
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Test(arguments) => test::run(arguments),
        Task::Bench(arguments) => bench::run(arguments),
        Task::Corpus => corpus::run(),
        Task::Fuzz(arguments) => fuzz::run(arguments),
        Task::Dist(arguments) => dist::run(arguments),
        Task::Vendor(arguments) => vendor::run(arguments),
        Task::Versions(arguments) => versions::run(arguments),
    }
}
