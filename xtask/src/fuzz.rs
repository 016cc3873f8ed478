//! Runs every kind of generated test for as long as asked.

use std::num::NonZeroUsize;
use std::time::SystemTime;

use anyhow::{Result, ensure};
use clap::ValueEnum;

use crate::shell;

#[derive(clap::Args)]
pub struct Arguments {
    /// How long to test for in all, building aside
    #[arg(long, default_value_t = 60)]
    seconds: u64,
    /// The first seed [default: a new one each time]
    #[arg(long)]
    seed: Option<u64>,
    /// Run these campaigns only [default: all]
    #[arg(long, value_delimiter = ',', value_name = "CAMPAIGN")]
    only: Vec<Campaign>,
    /// [default: one for each core]
    #[arg(long)]
    threads: Option<NonZeroUsize>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Campaign {
    /// Generated functions and register files, through the verifier
    Functions,
    /// Random CLIF, against Cranelift's interpreter
    Clif,
    /// Random WebAssembly, against backtracking
    Wasm,
    /// The same, on Pulley
    Pulley,
}

impl Campaign {
    /// The package that runs it, and its own arguments.
    fn program(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Functions => ("strata-fuzz", &[]),
            Self::Clif => ("strata-differential", &["clif"]),
            Self::Wasm => ("strata-differential", &["wasm"]),
            Self::Pulley => ("strata-differential", &["wasm", "--target", "pulley64"]),
        }
    }
}

pub fn run(arguments: Arguments) -> Result<()> {
    let campaigns = match &arguments.only[..] {
        [] => Campaign::value_variants(),
        chosen => chosen,
    };
    let seconds = arguments.seconds.div_ceil(campaigns.len() as u64);
    // No machine tests a million cases in a second, so later runs never repeat a seed.
    let now = SystemTime::UNIX_EPOCH.elapsed()?.as_micros() as u64;
    let seed = arguments.seed.unwrap_or(now);

    let mut failed = Vec::new();
    for &campaign in campaigns {
        println!("{campaign:?}, for {seconds} s from seed {seed}");
        // One package at a time: together, Cargo would build Cranelift again with the fuzzer's features.
        let (package, own) = campaign.program();
        let mut command = shell::cargo();
        command.args(["run", "--release", "--package", package, "--"]).args(own);
        command.args([format!("--seed={seed}"), format!("--seconds={seconds}")]);
        command.args(arguments.threads.map(|count| format!("--threads={count}")));
        if shell::run(&mut command).is_err() {
            failed.push(campaign);
        }
    }
    ensure!(failed.is_empty(), "these campaigns failed: {failed:?}");
    Ok(())
}
