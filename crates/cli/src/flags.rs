//! Flags and arguments that several subcommands take.

use std::env::{self, VarError};
use std::path::{Path, PathBuf};
use std::slice;

use anyhow::{Result, bail, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use strata_cranelift::{Allocator, Effort, Options};
use strata_driver::{Input, Invocation, Target};

use crate::output;

#[derive(clap::Args)]
pub struct InputFile {
    /// A CLIF, WebAssembly or capture file, or - for standard input
    #[arg(value_name = "FILE")]
    path: PathBuf,
}

impl InputFile {
    /// Reads the program, unless the `output` of `-o` would overwrite it.
    pub fn read(&self, output: Option<&Path>) -> Result<Input> {
        let file = Input::find_one(&self.path)?;
        if let Some(path) = output {
            output::protect_inputs("-o", path, slice::from_ref(&file))?;
        }
        Input::read(&file)
    }
}

#[derive(clap::Args)]
pub struct TargetFlag {
    /// A triple, or x86_64, aarch64, riscv64, s390x, pulley32 or pulley64
    #[arg(
        long,
        default_value = "host",
        value_name = "T",
        value_parser = str::parse::<Target>
    )]
    pub target: Target,
}

#[derive(clap::Args)]
pub struct EffortFlag {
    /// How hard the layered allocator works
    #[arg(long, default_value = "default", value_name = "E", value_parser = effort_parser())]
    pub effort: Effort,
}

fn effort_parser() -> impl TypedValueParser<Value = Effort> {
    PossibleValuesParser::new(["fast", "default", "best"]).map(|name| match name.as_str() {
        "fast" => Effort::Fast,
        "best" => Effort::Best,
        _ => Effort::Default,
    })
}

#[derive(clap::Args)]
pub struct AllocatorFlags {
    /// The register allocator
    #[arg(
        long,
        default_value_t,
        value_name = "A",
        value_parser = PossibleValuesParser::new(Allocator::ALL.iter().map(|known| known.name()))
            .try_map(|name| name.parse::<Allocator>())
    )]
    pub allocator: Allocator,
    /// How hard the layered allocator works [default: default]
    #[arg(long, value_name = "E", value_parser = effort_parser())]
    effort: Option<Effort>,
}

impl AllocatorFlags {
    pub fn effort(&self) -> Effort {
        self.effort.unwrap_or_default()
    }

    pub fn options(&self) -> Options {
        Options::new().allocator(self.allocator).effort(self.effort())
    }

    pub fn warn_of_ignored_effort(&self) {
        if self.effort.is_some() && self.allocator != Allocator::Layered {
            let allocator = self.allocator;
            output::warn(&format!("{allocator} ignores --effort; only layered has efforts"));
        }
    }
}

/// What a program is allowed to see, in the forms that the `wasmtime` command takes.
#[derive(clap::Args)]
pub struct WasiFlags {
    /// Let the program read and write this folder, under the path GUEST if that is given
    #[arg(long = "dir", value_name = "HOST[::GUEST]")]
    dirs: Vec<String>,
    /// Give the program this variable; without a value, the one that it has here
    #[arg(long = "env", value_name = "NAME[=VALUE]")]
    variables: Vec<String>,
}

impl WasiFlags {
    pub fn is_empty(&self) -> bool {
        self.dirs.is_empty() && self.variables.is_empty()
    }

    pub fn invocation(&self, program: &str, arguments: &[String]) -> Result<Invocation> {
        let mut invocation = Invocation::default();
        invocation.argv.extend([program.to_owned()].iter().chain(arguments).cloned());
        for dir in &self.dirs {
            let (host, guest) = dir.split_once("::").unwrap_or((dir, dir));
            invocation.dirs.push((host.to_owned(), guest.to_owned()));
        }
        for variable in &self.variables {
            let (name, value) = match variable.split_once('=') {
                Some((name, value)) => (name, Ok(value.to_owned())),
                None => (&**variable, env::var(variable)),
            };
            ensure!(!name.is_empty(), "--env takes NAME or NAME=VALUE, not `{variable}`");
            match value {
                Ok(value) => invocation.env.push((name.to_owned(), value)),
                Err(VarError::NotPresent) => {}
                Err(VarError::NotUnicode(_)) => bail!("--env {name}: its value is not UTF-8"),
            }
        }
        invocation.check()?;
        Ok(invocation)
    }
}
