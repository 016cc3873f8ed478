//! `strata explain`: captures one function, and has strata-explain show its allocation
//! beside backtracking's, in the names that the target gives its registers.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Error, Result};
use regalloc2::{Output, PReg, RegClass, RegallocOptions};
use strata_capture::Capture;
use strata_cranelift::{Allocator, Options};
use strata_driver::{Compiler, catch_panic};
use strata_explain::Explanation;
use target_lexicon::Architecture;

use crate::flags::{EffortFlag, InputFile, TargetFlag};
use crate::output;

/// Show where one function's values are kept, and why some are spilled
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: InputFile,
    /// A name, a unique part of one, or an index; needed if the file has several functions
    #[arg(long, value_name = "F")]
    function: Option<String>,
    #[command(flatten)]
    target: TargetFlag,
    #[command(flatten)]
    effort: EffortFlag,
    /// Write a self-contained HTML page instead of text
    #[arg(short, long, value_name = "OUT.html")]
    output: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let input = args.file.read(args.output.as_deref())?;
    let compiler = Compiler::new(args.target.target, Options::new());
    let ordinal = compiler.find_function(&input, args.function.as_deref())?;
    let function = compiler.capture_at(&input, ordinal)?;
    let architecture = compiler.triple(&input)?.map(|triple| triple.architecture);

    let register_name = |register| register_name(architecture, register);
    let mut explanation = Explanation::new(&function, args.effort.effort, &register_name)
        .with_context(|| format!("{}: function `{}`", input.name, function.name()))?;
    match compiler.machine_code(&input, ordinal, &function, explanation.output()) {
        Ok(Some(code)) => explanation.show_code(code),
        Ok(None) => {}
        Err(error) => output::warn(&format!("the machine code cannot be shown: {error:#}")),
    }
    match backtracking(&function) {
        Ok(output) => explanation.compare_with(Allocator::Backtracking.name(), output),
        Err(error) => output::warn(&format!("backtracking fails on this function: {error}")),
    }
    match &args.output {
        Some(path) => strata_driver::write_file(path, explanation.page().as_bytes())?,
        None => output::print(|out| write!(out, "{explanation}"))?,
    }
    Ok(ExitCode::SUCCESS)
}

fn backtracking(function: &Capture) -> Result<Output> {
    function.refuse_unused_values().map_err(Error::msg)?;
    // Nothing is selected in this process, so the facade passes straight through.
    let run = || regalloc2::run(function, function.env(), &RegallocOptions::default());
    let output = catch_panic(run)??;
    strata_verify::verify(function, function.env(), &output)?;
    Ok(output)
}

fn register_name(architecture: Option<Architecture>, register: PReg) -> String {
    const X64_LEGACY: [&str; 8] = ["rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi"];
    let number = register.hw_enc();
    let [int, float, vector] = match architecture {
        None => return register.to_string(),
        Some(Architecture::X86_64) => ["r", "xmm", "xmm"],
        // Not `v`, which is a value.
        Some(Architecture::Aarch64(_)) => ["x", "q", "q"],
        Some(Architecture::S390x) => ["r", "vr", "vr"],
        Some(_) => ["x", "f", "vr"],
    };
    match (register.class(), X64_LEGACY.get(number)) {
        (RegClass::Int, Some(&name)) if architecture == Some(Architecture::X86_64) => name.into(),
        (RegClass::Int, _) => format!("{int}{number}"),
        (RegClass::Float, _) => format!("{float}{number}"),
        (RegClass::Vector, _) => format!("{vector}{number}"),
    }
}
