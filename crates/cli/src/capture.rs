//! `strata capture`: saves what the allocator is given, for a bug report.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use strata_cranelift::Options;
use strata_driver::Compiler;

use crate::flags::{InputFile, TargetFlag};

/// Save the allocator's input as a capture file, as for a bug report
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: InputFile,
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
    let input = args.file.read(Some(&args.output))?;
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
