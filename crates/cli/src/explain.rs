//! `strata explain`: captures one function, and has strata-explain show its allocation
//! beside backtracking's, in the names that the target gives its registers.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::slice;

use anyhow::{Context, Result, bail, ensure};
use regalloc2::{Output, PReg, RegClass, RegallocOptions};
use strata_capture::Capture;
use strata_cranelift::{Allocator, Options};
use strata_driver::{Compiler, Input, catch_panic};
use strata_explain::Explanation;
use target_lexicon::Architecture;

use crate::flags::{EffortFlag, TargetFlag};
use crate::output;

/// Show where one function's values are kept, and why some are spilled
#[derive(clap::Args)]
pub struct Args {
    /// A CLIF, WebAssembly or capture file, or - for standard input
    #[arg(value_name = "FILE")]
    path: PathBuf,
    /// The function; needed if the file has more than one
    #[arg(long, value_name = "NAME|INDEX")]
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
    let file = Input::find_one(&args.path)?;
    if let Some(path) = &args.output {
        output::protect_inputs("-o", path, slice::from_ref(&file))?;
    }
    let input = Input::read(&file)?;
    let compiler = Compiler::new(args.target.target, Options::new());
    let function = choose(&compiler, &input, args.function.as_deref())?;
    let architecture = compiler.triple(&input)?.map(|triple| triple.architecture);

    let register_name = |register| register_name(architecture, register);
    let mut explanation = Explanation::new(&function, args.effort.effort, &register_name)
        .with_context(|| format!("{}: function `{}`", input.name, function.name()))?;
    match backtracking(&function) {
        Ok(output) => explanation.compare_with(Allocator::Backtracking.name(), output),
        Err(error) => writeln!(io::stderr(), "note: backtracking fails on this function: {error}")?,
    }
    match &args.output {
        Some(path) => strata_driver::write_file(path, explanation.page().as_bytes())?,
        None => output::print(|out| write!(out, "{explanation}"))?,
    }
    Ok(ExitCode::SUCCESS)
}

fn choose(compiler: &Compiler, input: &Input, function: Option<&str>) -> Result<Capture> {
    if let Some(function) = function {
        return compiler.capture(input, function);
    }
    let names = compiler.function_names(input)?;
    let Some(first) = names.first() else {
        bail!("{}: it defines no function", input.name);
    };
    ensure!(
        names.len() == 1,
        "{}: it defines {} functions; choose one with --function, such as `{}` or {}",
        input.name,
        names.len(),
        first.name,
        first.index
    );
    Ok(compiler.captures(input)?.remove(0))
}

fn backtracking(function: &Capture) -> Result<Output> {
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
