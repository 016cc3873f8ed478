//! Executes random programs under Strata and under a reference. Internal to the project.

mod campaign;
mod clif;
#[cfg(test)]
mod tests;
mod wasm;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use clap::{Parser, ValueEnum};
use strata_cranelift::{Allocator, Effort};
use strata_driver::Target;
use target_lexicon::{Architecture, HOST};

use campaign::Campaign;

/// Executes random programs under Strata and under a reference
#[derive(Parser)]
struct Arguments {
    kind: Kind,
    /// Any that filetests execute on; for wasm, only the host or pulley64 [default: the host]
    #[arg(long)]
    target: Option<Target>,
    /// The first seed
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many seeds to run [default: 1000, unless --seconds is given]
    #[arg(long)]
    count: Option<u64>,
    /// Start no seed after this long
    #[arg(long)]
    seconds: Option<u64>,
    /// The allocator to test
    #[arg(long, default_value = "layered")]
    allocator: Allocator,
    /// fast, default or best
    #[arg(long, default_value = "default", value_parser = effort)]
    effort: Effort,
    /// [default: one for each core]
    #[arg(long)]
    threads: Option<NonZeroUsize>,
    /// Where failing inputs are kept
    #[arg(long, default_value = "target/differential")]
    failures: PathBuf,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    /// Random CLIF against cranelift-interpreter
    Clif,
    /// wasm-smith modules against the backtracking allocator
    Wasm,
}

fn effort(name: &str) -> Result<Effort> {
    Ok(match name {
        "fast" => Effort::Fast,
        "default" => Effort::Default,
        "best" => Effort::Best,
        _ => bail!("expected fast, default or best"),
    })
}

fn main() -> Result<ExitCode> {
    let arguments = Arguments::parse();
    let Arguments { allocator, effort, seed, .. } = arguments;
    let count =
        arguments.count.unwrap_or(if arguments.seconds.is_some() { u64::MAX } else { 1000 });
    let campaign = Campaign {
        seeds: seed..seed.saturating_add(count),
        duration: arguments.seconds.map(Duration::from_secs),
        threads: arguments.threads.or(thread::available_parallelism().ok()).map_or(1, usize::from),
        folder: arguments.failures,
    };
    let architecture = arguments.target.unwrap_or_default().triple().architecture;
    let on_failure = |description| println!("FAIL {description}");

    let start = Instant::now();
    let report = match arguments.kind {
        Kind::Clif => {
            campaign.run(clif::Clif::new(architecture, allocator, effort)?, on_failure)?
        }
        Kind::Wasm => {
            let pulley = architecture == Architecture::Pulley64;
            if !pulley && architecture != HOST.architecture {
                bail!("WebAssembly executes on the host or on pulley64, not on {architecture}");
            }
            campaign.run(wasm::Wasm::new(pulley, allocator, effort)?, on_failure)?
        }
    };
    for (name, count) in &report.counts {
        println!("{count:>12} {name}");
    }
    let end = seed + report.passed + report.failed;
    println!("seeds {seed}..{end} on {architecture} in {:.1?}", start.elapsed());
    println!("{} passed, {} failed", report.passed, report.failed);
    Ok(if report.failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
