//! Counts how often each generated instruction runs.
//!
//! The bench starts itself under Callgrind. Parent and child talk through a temporary folder:
//! the artifact and the workload go in; the program's output, the address of its code and
//! Callgrind's counts come back.

use std::collections::BTreeMap;
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};

use crate::engine;
use crate::guest::Workload;

/// The name of the hidden subcommand that calls [`child`].
pub const CHILD: &str = "under-valgrind";

pub struct Trace {
    pub output: Vec<u8>,
    /// The number of runs at each offset in the module's text.
    pub counts: BTreeMap<usize, u64>,
}

pub fn trace(artifact: &[u8], workload: &Workload) -> Result<Trace> {
    let temporary = tempfile::tempdir()?;
    let folder = temporary.path();
    fs::write(folder.join("artifact"), artifact)?;
    fs::write(folder.join("workload"), serde_json::to_vec(workload)?)?;
    let ended = Command::new("valgrind")
        .args(["--tool=callgrind", "--callgrind-out-file=counts", "--smc-check=none"])
        .args(["--dump-instr=yes", "--dump-line=no", "--compress-pos=no", "--quiet"])
        .arg(env::current_exe()?)
        .arg(CHILD)
        .current_dir(folder)
        .output()
        .context("cannot start Valgrind; on Debian, `apt-get install valgrind`")?;
    let errors = String::from_utf8_lossy(&ended.stderr);
    ensure!(ended.status.success(), "the run under Valgrind failed ({}): {errors}", ended.status);

    let (start, length) = serde_json::from_slice(&fs::read(folder.join("text"))?)?;
    Ok(Trace {
        output: fs::read(folder.join("output"))?,
        counts: parse(&fs::read_to_string(folder.join("counts"))?, start, length)?,
    })
}

/// Runs the program in the current folder.
pub fn child() -> Result<()> {
    let module = engine::load(&fs::read("artifact")?)?;
    let workload: Workload = serde_json::from_slice(&fs::read("workload")?)?;
    fs::write("output", workload.run(&module)?.output)?;
    let text = (module.text().as_ptr().addr(), module.text().len());
    Ok(fs::write("text", serde_json::to_vec(&text)?)?)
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
