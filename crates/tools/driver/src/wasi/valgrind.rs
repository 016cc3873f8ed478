//! Counts how often each generated instruction runs.
//!
//! The calling program starts itself under Callgrind. Parent and child talk through a temporary
//! folder: the artifact and what it is given go in; its output, the address of its code and
//! Callgrind's counts come back.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs};

use anyhow::{Context, Result, ensure};

use super::executable::{Executable, Run};
use super::invocation::Invocation;
use super::overhead::Executed;
use super::recording::Recording;
use crate::cwasm;
use crate::target::Target;

/// The hidden subcommand on which a program that uses [`trace`] must call [`child`].
pub const CHILD: &str = "under-valgrind";
/// The variable that tells the child its folder.
const FOLDER: &str = "STRATA_VALGRIND_FOLDER";

/// One run under Valgrind.
pub struct Trace {
    /// What the program did. Its time is zero.
    pub run: Run,
    /// The number of runs at each offset in the artifact's code.
    pub counts: BTreeMap<usize, u64>,
}

impl Trace {
    /// The counts by kind of instruction. `artifact` is the one that was traced.
    pub fn executed(&self, artifact: &[u8]) -> Result<Executed> {
        Executed::classify(&artifact[cwasm::text(artifact)?], &self.counts)
    }
}

/// Fails, with advice, unless Valgrind starts.
pub fn ensure_installed() -> Result<()> {
    let started = Command::new("valgrind").arg("--version").stdin(Stdio::null()).output();
    ensure!(
        started.is_ok_and(|ended| ended.status.success()),
        "counting needs Valgrind, and no `valgrind` on the PATH starts; install it with \
         `sudo apt-get install valgrind` or `sudo dnf install valgrind`, or from valgrind.org"
    );
    Ok(())
}

/// Runs a program that was precompiled for `target`.
///
/// # Safety
///
/// As for [`Executable::load`].
pub unsafe fn trace(
    artifact: &[u8],
    target: &Target,
    invocation: &Invocation,
    recording: &Recording,
) -> Result<Trace> {
    ensure_installed()?;
    let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
    let file = |name: &str| folder.path().join(name);
    fs::write(file("artifact"), artifact)?;
    fs::write(file("input"), &recording.input)?;
    fs::write(file("job"), serde_json::to_vec(&(target, invocation, recording))?)?;
    let ended = Command::new("valgrind")
        .args(["--tool=callgrind", "--smc-check=none", "--quiet"])
        .args(["--dump-instr=yes", "--dump-line=no", "--compress-pos=no"])
        .arg(format!("--callgrind-out-file=%q{{{FOLDER}}}/counts"))
        .arg(env::current_exe()?)
        .arg(CHILD)
        .env(FOLDER, folder.path())
        .output()?;
    let errors = String::from_utf8_lossy(&ended.stderr);
    ensure!(ended.status.success(), "the run under Valgrind failed ({}): {errors}", ended.status);

    let (status, address): (i32, usize) = serde_json::from_slice(&fs::read(file("result"))?)?;
    let (stdout, stderr) = (fs::read(file("stdout"))?, fs::read(file("stderr"))?);
    let text = cwasm::text(artifact)?;
    let report = fs::read(file("counts"))?;
    Ok(Trace {
        run: Run { status, stdout, stderr, time: Duration::ZERO },
        counts: parse(&String::from_utf8_lossy(&report), address + text.start, text.len())?,
    })
}

/// Runs the program that [`trace`] has laid out.
pub fn child() -> Result<()> {
    let folder = PathBuf::from(env::var_os(FOLDER).context("this subcommand is internal")?);
    let file = |name: &str| folder.join(name);
    let (target, invocation, mut recording): (Target, Invocation, Recording) =
        serde_json::from_slice(&fs::read(file("job"))?)?;
    recording.input = fs::read(file("input"))?;
    // SAFETY: the caller of `trace` vouches for it.
    let executable = unsafe { Executable::load(&fs::read(file("artifact"))?, &target)? };
    let run = executable.replay(&invocation, &recording)?;
    fs::write(file("stdout"), run.stdout)?;
    fs::write(file("stderr"), run.stderr)?;
    Ok(fs::write(file("result"), serde_json::to_vec(&(run.status, executable.address()))?)?)
}

/// Sums Callgrind's `ADDRESS COUNT` lines that fall in the text.
fn parse(report: &str, start: usize, length: usize) -> Result<BTreeMap<usize, u64>> {
    let mut counts = BTreeMap::new();
    let mut lines = report.lines();
    while let Some(line) = lines.next() {
        if line.starts_with("calls=") {
            // The next line is the cost of the whole callee.
            lines.next();
        } else if let Some((address, count)) =
            line.strip_prefix("0x").and_then(|it| it.split_once(' '))
        {
            let offset = usize::from_str_radix(address, 16)?.wrapping_sub(start);
            if offset < length {
                *counts.entry(offset).or_default() += count.parse::<u64>()?;
            }
        }
    }
    ensure!(!counts.is_empty(), "Callgrind saw no generated code run");
    Ok(counts)
}

#[test]
fn callees_and_host_code_are_not_counted() {
    let report =
        "fn=(1) f\n0xfff 9\n0x1004 2\ncalls=2 0x2000\n0x1004 700\nfn=(2)\n0x1004 3\n0x1100 9\n";
    assert_eq!(parse(report, 0x1000, 0x100).unwrap(), BTreeMap::from([(4, 5)]));
}
