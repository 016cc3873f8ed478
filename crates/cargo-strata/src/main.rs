//! `cargo strata`: builds any Cranelift program with Strata inside.
//!
//! The command carries Strata's library crates (`copy`), among them a regalloc2 that is always
//! on. It patches that into a mirror of the project (`project`), asks Cargo whether Cranelift
//! got it, and only then lets Cargo build the mirror. Only `init` and `remove` write to the
//! project, so no failure or signal leaves anything there to put back.

mod arguments;
mod cargo;
mod child;
mod commands;
mod copy;
mod files;
mod home;
mod lock_file;
mod project;

use std::env;
use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Result, bail};

use arguments::Arguments;

const HELP: &str = "\
Builds any Cranelift program with Strata as its register allocator.

Usage: cargo strata COMMAND [FLAGS]

Commands:
  install   Install a program with Strata inside; takes the flags of `cargo install`
  build, run, test, bench, check, tree
            Cargo's command, on this project with Strata; no file of the project changes
  status    Say whether this project's Cranelift would get Strata; exits with 0 or 1
  init      Copy Strata into the project and patch Cargo.toml, so that plain Cargo uses it
  remove    Undo `init`

`status`, `init` and `remove` take Cargo's flags for the manifest and the network, such as
--manifest-path and --offline. The first two also take those for packages and features.

The program that is built obeys:
  STRATA_ALLOCATOR   layered (Strata), backtracking (stock code) or single-pass
  STRATA_EFFORT      fast, default or best
  STRATA_VERIFY=1    check every allocation
  STRATA_CAPTURE=DIR save the allocator's inputs
  STRATA_STATS=1     print a line of totals as the process ends";

fn main() -> ExitCode {
    run().unwrap_or_else(|error| {
        let _ = writeln!(io::stderr(), "error: {error:#}");
        ExitCode::FAILURE
    })
}

fn run() -> Result<ExitCode> {
    let mut words = env::args_os().skip(1).peekable();
    // Cargo passes the name that it was called by.
    words.next_if(|word| word == "strata");
    let Some(command) = words.next() else { bail!("no command was given\n\n{HELP}") };
    let command = command.to_string_lossy();
    let arguments = Arguments::parse(&command, words)?;
    let wants_help = arguments.has(&["-h", "--help"]);
    let report = match &*command {
        "install" if !wants_help && !arguments.has(&["--list"]) => {
            return commands::install::run(arguments);
        }
        "install" => return commands::forward::unchanged(&command, &arguments),
        "build" | "b" | "run" | "r" | "test" | "t" | "bench" | "check" | "c" | "tree" => {
            return if wants_help {
                commands::forward::unchanged(&command, &arguments)
            } else {
                commands::forward::run(&command, arguments)
            };
        }
        "help" | "-h" | "--help" => HELP.to_owned(),
        "status" | "init" | "remove" if wants_help => HELP.to_owned(),
        "-V" | "--version" => concat!("cargo-strata ", env!("CARGO_PKG_VERSION")).to_owned(),
        "status" => commands::status::run(arguments)?,
        "init" => commands::init::init(arguments)?,
        "remove" => commands::init::remove(arguments)?,
        // For `cargo xtask vendor`.
        "vendor" => commands::vendor::run(arguments)?,
        _ => bail!("unknown command `{command}`\n\n{HELP}"),
    };
    // A reader that has left is no failure of the command.
    let _ = writeln!(io::stdout(), "{report}");
    Ok(ExitCode::SUCCESS)
}
