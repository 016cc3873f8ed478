//! The one place that reads input.
//!
//! A file's content decides what it is. Its name only chooses which files of a
//! folder are read, and which error suits a file that is nothing we know.

mod folder;
mod format;
mod text;
mod wat;

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use strata_capture::Capture;

pub use folder::find_files;
use folder::is_standard_input;
use format::Format;

/// A program, and where it came from.
#[derive(Clone, Debug)]
pub struct Input {
    /// What to call it in messages.
    pub name: String,
    /// What it holds.
    pub program: Program,
}

/// Anything that has functions to allocate.
#[derive(Clone, Debug)]
pub enum Program {
    /// The text of a CLIF file.
    Clif(String),
    /// A WebAssembly module or component, in binary.
    Wasm(Vec<u8>),
    /// The functions of a capture file.
    Captures(Vec<Capture>),
}

impl Input {
    /// Reads a file, or standard input for `-`.
    pub fn read(file: &Path) -> Result<Self> {
        Self::from_bytes(display_name(file), read_bytes(file)?)
    }

    /// Replaces each folder among `paths` by the programs under it.
    pub fn find(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
        find_files(paths, &Format::ALL.map(Format::extension))
    }

    /// The file at `path`, or the only program in that folder.
    pub fn find_one(path: &Path) -> Result<PathBuf> {
        match &Self::find(&[path.to_owned()])?[..] {
            [file] => Ok(file.clone()),
            files => bail!(
                "{}: the folder holds {} programs; name one of them",
                path.display(),
                files.len()
            ),
        }
    }

    /// Reads the contents of a file called `name`.
    pub fn from_bytes(name: impl Into<String>, bytes: Vec<u8>) -> Result<Self> {
        let name = name.into();
        let format = Format::of_content(&bytes).or(Format::of_path(Path::new(&name)));
        let program = match format {
            _ if bytes.is_empty() => bail!("{name}: the file is empty"),
            _ if bytes.starts_with(b"\x7fELF") => {
                bail!("{name}: this is machine code already; give the program it was made from")
            }
            Some(Format::Wasm) if bytes.starts_with(format::WASM_MAGIC) => Program::Wasm(bytes),
            Some(Format::Wasm) => {
                bail!("{name}: not WebAssembly: it starts with neither `\\0asm` nor `(module`")
            }
            Some(Format::Wat) => {
                Program::Wasm(wat::assemble(&name, &text::decode(&name, &bytes)?)?)
            }
            Some(Format::Clif) => Program::Clif(text::decode(&name, &bytes)?),
            Some(Format::Capture) => Program::Captures(
                strata_capture::parse_all(&text::decode(&name, &bytes)?)
                    .map_err(|error| anyhow!("{name}:{}: {}", error.line(), error.cause()))?,
            ),
            None => bail!(
                "{name}:{}: expected CLIF, WebAssembly or a capture file",
                format::first_statement_line(&bytes)
            ),
        };
        Ok(Self { name, program })
    }
}

/// Reads a text file, or standard input for `-`, as UTF-8 with `\n` line ends.
pub fn read_text(path: &Path) -> Result<String> {
    text::decode(&display_name(path), &read_bytes(path)?)
}

fn display_name(path: &Path) -> String {
    if is_standard_input(path) { "<stdin>".to_owned() } else { path.display().to_string() }
}

fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let bytes = if is_standard_input(path) {
        let mut bytes = Vec::new();
        io::stdin().read_to_end(&mut bytes).map(|_| bytes)
    } else {
        std::fs::read(path)
    };
    bytes.with_context(|| format!("cannot read {}", display_name(path)))
}
