//! `strata capture`: saves what the allocator is given, for a bug report.

use std::path::PathBuf;
use std::process::ExitCode;
use std::slice;

use anyhow::{Result, ensure};
use strata_cranelift::Options;
use strata_driver::{Compiler, Input};

use crate::flags::TargetFlag;
use crate::output;

/// Save the allocator's input as a capture file, as for a bug report
#[derive(clap::Args)]
pub struct Args {
    /// A CLIF, WebAssembly or capture file, or - for standard input
    #[arg(value_name = "FILE")]
    path: PathBuf,
    /// Only this function: a name, a unique part of one, or an index
    #[arg(long, value_name = "F")]
    function: Option<String>,
    #[command(flatten)]
    target: TargetFlag,
    /// Where to write the capture file
    #[arg(short, long, value_name = "OUT", default_value = "-")]
    output: PathBuf,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let file = Input::find_one(&args.path)?;
    output::protect_inputs("-o", &args.output, slice::from_ref(&file))?;
    let input = Input::read(&file)?;
    let compiler = Compiler::new(args.target.target, Options::new());
    let captures = match &args.function {
        Some(function) => vec![compiler.capture(&input, function)?],
        None => compiler.captures(&input)?,
    };
    ensure!(!captures.is_empty(), "{}: it defines no function", input.name);
    let text: String = captures.iter().map(ToString::to_string).collect();
    strata_driver::write_file(&args.output, text.as_bytes())?;
    Ok(ExitCode::SUCCESS)
}
