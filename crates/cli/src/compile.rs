//! `strata compile`: compiles each file and prints its counts. A broken file fails
//! the command, but the rest are still compiled.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use strata_driver::{Compiled, Compiler, Input};

use crate::flags::{AllocatorFlags, TargetFlag};
use crate::{output, progress};

/// Compile a program and count what the allocator added
#[derive(clap::Args)]
pub struct Args {
    /// CLIF, WebAssembly or capture files, folders of them, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    target: TargetFlag,
    #[command(flatten)]
    allocator: AllocatorFlags,
    /// Put every function through Strata's verifier and regalloc2's checker
    #[arg(long)]
    check: bool,
    /// Print the machine code
    #[arg(long)]
    disasm: bool,
    /// Print only this function's code and counts: a name, a unique part of one, or an index
    #[arg(long, value_name = "F", conflicts_with = "output")]
    function: Option<String>,
    /// Write the code: a .cwasm for WebAssembly, an object file for CLIF, a listing for a capture
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    args.allocator.warn_of_ignored_effort();
    let files = Input::find(&args.paths)?;
    if let Some(path) = &args.output {
        ensure!(files.len() == 1, "-o takes one program, but {} were given", files.len());
        output::protect_inputs("-o", path, &files)?;
    }
    let compiler =
        Compiler::new(args.target.target.clone(), args.allocator.options()).check(args.check);

    let mut status = ExitCode::SUCCESS;
    for file in &files {
        match compile(&compiler, file, args.function.as_deref()) {
            Ok((compiled, only)) => {
                let heading = (files.len() > 1).then_some(file.as_path());
                match deliver(&compiled, only, heading, &args) {
                    // A reader that has gone does not make an earlier failure good.
                    Err(error) if strata_driver::is_closed_pipe(&error) => break,
                    result => result?,
                }
            }
            Err(error) => {
                output::report(&error);
                status = ExitCode::FAILURE;
            }
        }
    }
    Ok(status)
}

/// The code, and the position of the `function` that was asked for.
fn compile(
    compiler: &Compiler,
    file: &Path,
    function: Option<&str>,
) -> Result<(Compiled, Option<usize>)> {
    let input = Input::read(file)?;
    let only = function.map(|wanted| compiler.find_function(&input, Some(wanted))).transpose()?;
    let bar = progress::bar(compiler.function_names(&input)?.len() as u64, &input.name);
    Ok((compiler.compile_observed(&input, |name, _, _, _| bar.inc(name.is_some().into()))?, only))
}

fn deliver(
    compiled: &Compiled,
    only: Option<usize>,
    heading: Option<&Path>,
    args: &Args,
) -> Result<()> {
    if let Some(output) = &args.output {
        strata_driver::write_file(output, &compiled.artifact()?)?;
        if output == Path::new("-") {
            return Ok(());
        }
    }
    let mut out = BufWriter::new(io::stdout().lock());
    if args.disasm {
        compiled.disassemble(only, &mut out)?;
    }
    if let Some(file) = heading {
        write!(out, "{}: ", file.display())?;
    }
    summarize(compiled, only, args, &mut out)?;
    Ok(out.flush()?)
}

fn summarize(
    compiled: &Compiled,
    only: Option<usize>,
    args: &Args,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (subject, total) = match only.map(|ordinal| &compiled.functions[ordinal]) {
        Some(function) => (format!("{} ({})", function.name, function.index), function.stats),
        None => (output::count(compiled.functions.len(), "function"), compiled.total),
    };
    write!(out, "{subject}")?;
    if let Some(triple) = compiled.triple() {
        write!(out, " for {triple}")?;
    }
    let checked = if args.check { ", checked" } else { "" };
    writeln!(out, ", {}{checked}", args.allocator.allocator)?;
    write!(
        out,
        "  moves {}, loads {}, stores {}, frame bytes {}",
        total.moves, total.loads, total.stores, total.frame_size
    )?;
    if compiled.triple().is_some() {
        write!(out, ", callee-saves {}, code bytes {}", total.callee_saves, total.code_size)?;
    }
    writeln!(out)
}
