//! `strata reduce`: finds the first function that fails, and has strata-reduce shrink it.
//!
//! A candidate is kept only if it fails in the same [`Kind`] of way, so that shrinking
//! does not wander from one fault to another.

use std::ffi::OsString;
use std::io::{self, Write};
use std::mem::{self, Discriminant};
use std::path::PathBuf;
use std::process::{Command, ExitCode, Stdio};

use anyhow::{Context, Result, anyhow, bail, ensure};
use regalloc2::{Algorithm, Output, RegAllocError, RegallocOptions};
use strata_capture::Capture;
use strata_cranelift::Allocator;
use strata_driver::{Compiler, catch_panic};

use crate::flags::{AllocatorFlags, InputFile, TargetFlag};
use crate::progress;

/// Shrink a function while the allocator still fails on it
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: InputFile,
    /// The function to shrink: a name, a unique part of one, or an index [default: the first that fails]
    #[arg(long, value_name = "F")]
    function: Option<String>,
    #[command(flatten)]
    target: TargetFlag,
    #[command(flatten)]
    allocator: AllocatorFlags,
    /// Where to write the capture file
    #[arg(short, long, value_name = "OUT", default_value = "-")]
    output: PathBuf,
    /// Shrink while this command succeeds instead; it is given a capture file as its last argument
    #[arg(last = true, value_name = "COMMAND")]
    command: Vec<OsString>,
}

/// Two failures of one kind are taken to have one cause.
#[derive(PartialEq)]
enum Kind {
    /// The message, without its numbers.
    Panic(String),
    /// Also the message without its numbers, since one error has many causes.
    Refusal(Discriminant<RegAllocError>, String),
    WrongOutput(strata_verify::ErrorKind),
    Command,
}

struct Failure {
    kind: Kind,
    message: String,
}

pub fn run(args: Args) -> Result<ExitCode> {
    args.allocator.warn_of_ignored_effort();
    let input = args.file.read(Some(&args.output))?;
    let compiler = Compiler::new(args.target.target.clone(), args.allocator.options());
    let functions = match &args.function {
        Some(function) => vec![compiler.capture(&input, function)?],
        None => compiler.captures(&input)?,
    };
    for function in &functions {
        if let Some(failure) = test(&args, function)? {
            let (small, failure) = shrink(&args, function, failure)?;
            let message = failure.message.replace(char::is_control, " ");
            strata_driver::write_file(&args.output, format!("; {message}\n{small}").as_bytes())?;
            let (before, after) = (function.insts.len(), small.insts.len());
            writeln!(io::stderr(), "{before} instructions reduced to {after}: {message}")?;
            return Ok(ExitCode::SUCCESS);
        }
    }
    let (name, allocator) = (&input.name, args.allocator.allocator);
    ensure!(
        args.command.is_empty(),
        "{name}: nothing to reduce: the command must succeed on the original"
    );
    bail!("{name}: nothing to reduce: the {allocator} allocator is correct on it");
}

fn shrink(args: &Args, function: &Capture, mut failure: Failure) -> Result<(Capture, Failure)> {
    let size = function.insts.len() as u64;
    let bar = progress::bar(size, function.name());
    let mut trouble = None;
    let small = strata_reduce::reduce(function, |candidate| {
        bar.tick();
        match trouble.is_none().then(|| test(args, candidate)) {
            Some(Ok(Some(again))) if again.kind == failure.kind => {
                bar.set_position(size.saturating_sub(candidate.insts.len() as u64));
                failure = again;
                return true;
            }
            Some(Err(error)) => trouble = Some(error),
            _ => {}
        }
        false
    });
    trouble.map_or(Ok((small, failure)), Err)
}

/// How `function` fails, if it does. The error is trouble in finding that out.
fn test(args: &Args, function: &Capture) -> Result<Option<Failure>> {
    let Some((program, arguments)) = args.command.split_first() else {
        if args.allocator.allocator != Allocator::Layered {
            let refusal = |cause| anyhow!("function `{}`: {cause}", function.name());
            function.refuse_unused_values().map_err(refusal)?;
        }
        return Ok(allocate_and_verify(&args.allocator, function).err());
    };
    let mut file = tempfile::Builder::new().suffix(".capture").tempfile()?;
    file.write_all(function.to_string().as_bytes())?;
    let mut command = Command::new(program);
    command.args(arguments).arg(file.path());
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    let status =
        (command.status()).with_context(|| format!("cannot run `{}`", program.display()))?;
    Ok(status.success().then(|| Failure {
        kind: Kind::Command,
        message: format!("`{}` succeeds on this", program.display()),
    }))
}

fn allocate_and_verify(flags: &AllocatorFlags, function: &Capture) -> Result<(), Failure> {
    let output = catch_panic(|| allocate(flags, function)).map_err(|panic| Failure {
        kind: Kind::Panic(without_numbers(&panic.to_string())),
        message: format!("the allocator panics: {panic}"),
    })?;
    let output = output.map_err(|(error, message)| Failure {
        kind: Kind::Refusal(mem::discriminant(&error), without_numbers(&message)),
        message: format!("the allocator refuses it: {message}"),
    })?;
    let verify = match flags.allocator {
        Allocator::Layered => strata_verify::verify_strict,
        _ => strata_verify::verify,
    };
    verify(function, function.env(), &output).map_err(|error| Failure {
        kind: Kind::WrongOutput(error.kind()),
        message: format!("the allocation is wrong: {error}"),
    })
}

fn allocate(flags: &AllocatorFlags, function: &Capture) -> Result<Output, (RegAllocError, String)> {
    let algorithm = match flags.allocator {
        Allocator::Backtracking => Algorithm::Ion,
        Allocator::SinglePass => Algorithm::Fastalloc,
        _ => {
            let (mut allocator, mut output) =
                (strata_adapter::Allocator::default(), Output::default());
            allocator.set_effort(flags.effort());
            let result = allocator.allocate(function, function.env(), &mut output);
            return result.map(|()| output).map_err(|error| (error.kind(), error.to_string()));
        }
    };
    // Nothing is selected in this process, so the facade passes straight through.
    let options = RegallocOptions { algorithm, ..RegallocOptions::default() };
    regalloc2::run(function, function.env(), &options)
        .map_err(|error| (error.clone(), error.to_string()))
}

/// Shrinking renumbers blocks, instructions and values.
fn without_numbers(message: &str) -> String {
    message.replace(char::is_numeric, "")
}
