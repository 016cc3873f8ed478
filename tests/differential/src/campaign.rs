//! Runs a range of seeds on several threads.
//!
//! Each input is saved before it runs and removed once it passes. So the folder
//! ends up holding exactly the failures, even one that kills the process.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use strata_driver::catch_panic;

/// Totals that show how much was really tested.
pub type Counts = BTreeMap<&'static str, u64>;

/// A kind of random program.
pub trait Subject: Send + Sync + 'static {
    const EXTENSION: &str;

    /// Where its programs execute.
    fn name(&self) -> String;

    fn generate(&self, seed: u64) -> Result<Vec<u8>>;

    fn check(&self, seed: u64, input: &[u8]) -> Result<Counts>;
}

pub struct Campaign {
    pub seeds: Range<u64>,
    /// No seed starts later.
    pub duration: Option<Duration>,
    pub threads: usize,
    pub folder: PathBuf,
}

#[derive(Default)]
pub struct Report {
    pub passed: u64,
    pub failed: u64,
    pub counts: Counts,
}

/// Far more than any one program takes.
const PATIENCE: Duration = Duration::from_secs(300);
const STACK_BYTES: usize = 64 << 20;

impl Campaign {
    /// Calls `on_failure` with the description of each failure as it is found.
    pub fn run(&self, subject: impl Subject, mut on_failure: impl FnMut(String)) -> Result<Report> {
        fs::create_dir_all(&self.folder)
            .with_context(|| format!("cannot create {}", self.folder.display()))?;
        let shared = Arc::new((subject, Mutex::new(self.seeds.clone()), self.folder.clone()));
        let (start, duration) = (Instant::now(), self.duration);
        let (sender, results) = mpsc::channel();
        // The threads are not joined, since one may never end.
        for _ in 0..self.threads {
            let (shared, sender) = (Arc::clone(&shared), sender.clone());
            thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
                let (subject, seeds, folder) = &*shared;
                let next = || seeds.lock().expect("nothing panics under the lock").next();
                while duration.is_none_or(|duration| start.elapsed() < duration)
                    && let Some(seed) = next()
                    && sender.send(run_seed(subject, seed, folder)).is_ok()
                {}
            })?;
        }
        drop(sender);

        let mut report = Report::default();
        loop {
            match results.recv_timeout(PATIENCE) {
                Ok(Ok(counts)) => {
                    report.passed += 1;
                    for (name, count) in counts {
                        *report.counts.entry(name).or_default() += count;
                    }
                }
                Ok(Err(error)) => {
                    report.failed += 1;
                    on_failure(format!("{error:#}"));
                }
                Err(RecvTimeoutError::Disconnected) => return Ok(report),
                Err(RecvTimeoutError::Timeout) => {
                    bail!("a program hangs; it is in {}", self.folder.display())
                }
            }
        }
    }
}

fn run_seed<S: Subject>(subject: &S, seed: u64, folder: &Path) -> Result<Counts> {
    let input = catch_panic(|| subject.generate(seed))
        .flatten()
        .with_context(|| format!("cannot generate seed {seed}"))?;
    let path = folder.join(format!("{}-{seed}.{}", subject.name(), S::EXTENSION));
    fs::write(&path, &input).with_context(|| format!("cannot write {}", path.display()))?;
    let counts = catch_panic(|| subject.check(seed, &input))
        .flatten()
        .with_context(|| path.display().to_string())?;
    fs::remove_file(&path)?;
    Ok(counts)
}
