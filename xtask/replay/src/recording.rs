//! Allocator inputs on disk, with how often each block ran.
//!
//! A recording is an ordinary capture file and, beside it, a file with one line of block counts
//! for each function. The line is empty where nothing was counted.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use strata_capture::Capture;

use crate::corpus::Entry;
use crate::target::Target;

/// Which of a module's functions a recording holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Part {
    /// Those that run nearly all the instructions, hottest first, with counts.
    Hot,
    /// An even sample of all sizes.
    Sample,
    /// The largest.
    Largest,
}

/// One function.
pub struct Recorded {
    /// The allocator's input.
    pub capture: Capture,
    /// How often each block ran; empty outside [`Part::Hot`].
    pub counts: Vec<u64>,
}

impl Recorded {
    /// How many of its instructions ran, before any edits.
    pub fn executed(&self) -> u64 {
        let blocks = self.capture.blocks.iter().zip(&self.counts);
        blocks.map(|(block, count)| block.insts.len() as u64 * count).sum()
    }
}

/// Names a recording.
#[derive(Clone, Copy)]
pub struct Recording<'a> {
    /// The module.
    pub entry: &'a Entry,
    /// What it was compiled for.
    pub target: Target,
    /// Which functions.
    pub part: Part,
}

impl<'a> Recording<'a> {
    /// The `part` of `entry` as compiled for `target`.
    pub fn new(entry: &'a Entry, target: Target, part: Part) -> Self {
        Recording { entry, target, part }
    }

    /// Whether it has been stored.
    pub fn exists(self) -> bool {
        self.path("counts").exists()
    }

    /// Stores `functions` as this recording.
    pub fn store(self, functions: &[Recorded]) -> Result<()> {
        let (mut captures, mut counts) = (String::new(), String::new());
        for function in functions {
            captures += &function.capture.to_string();
            let words: Vec<String> = function.counts.iter().map(u64::to_string).collect();
            counts += &(words.join(" ") + "\n");
        }
        fs::write(self.path("capture"), captures)?;
        Ok(fs::write(self.path("counts"), counts)?)
    }

    /// Reads the recording.
    pub fn load(self) -> Result<Vec<Recorded>> {
        self.parse().with_context(|| {
            let path = self.path("capture");
            format!("cannot load {}; run `cargo xtask bench profile`", path.display())
        })
    }

    fn parse(self) -> Result<Vec<Recorded>> {
        let captures = strata_capture::parse_all(&fs::read_to_string(self.path("capture"))?)?;
        let counts = fs::read_to_string(self.path("counts"))?;
        ensure!(counts.lines().count() == captures.len(), "the counts are of other functions");
        let functions = captures.into_iter().zip(counts.lines()).map(|(capture, line)| {
            let counts = line.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
            Ok(Recorded { capture, counts })
        });
        functions.collect()
    }

    fn path(self, extension: &str) -> PathBuf {
        let name = format!("{}-{:?}.{extension}", self.target.name(), self.part);
        self.entry.derived().join(name.to_lowercase())
    }
}
