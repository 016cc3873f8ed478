//! Runs Cranelift's `.clif` test files under a chosen allocator. This crate is
//! internal; its interface for users is `strata filetest`, in docs/filetests.md.
//!
//! Each file is compiled with every check on, and its code runs in a child process.
//! So whatever goes wrong, a panic, a crash or a hang, fails that file alone.

mod compile;
mod execute;
mod file;
mod golden;
mod outcome;
mod run_line;
mod settings;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::{fs, io, thread};

use anyhow::{Result, ensure};
use strata_cranelift::{Allocator, Options, with_options};

use execute::Executor;
use file::{File, Findings};
pub use outcome::{Outcome, Summary};
pub use settings::Settings;

/// Cranelift's optimiser recurses deeply on some of its own tests.
const STACK_BYTES: usize = 64 << 20;

/// Runs test files, on any number of threads.
pub struct Runner {
    settings: Settings,
    executor: Executor,
}

impl Runner {
    /// Fails if the settings contradict each other.
    pub fn new(settings: Settings) -> Result<Self> {
        ensure!(
            !settings.bless || settings.goldens_apply(),
            "--bless needs the layered allocator at default effort, whose results the goldens hold"
        );
        Ok(Self { settings, executor: Executor::new(settings.timeout) })
    }

    /// Runs `paths` on every core. `report` hears of each in the order given, and
    /// stops the run by failing.
    pub fn check_files(
        &self,
        paths: &[PathBuf],
        mut report: impl FnMut(&Path, &Outcome) -> io::Result<()>,
    ) -> io::Result<Summary> {
        let next = &AtomicUsize::new(0);
        thread::scope(|scope| {
            let (sender, outcomes) = mpsc::channel();
            for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
                let sender = sender.clone();
                thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || {
                    while let index = next.fetch_add(1, Ordering::Relaxed)
                        && let Some(path) = paths.get(index)
                        && sender.send((index, self.check_file(path))).is_ok()
                    {}
                })?;
            }
            drop(sender);

            let mut summary = Summary::default();
            let (mut waiting, mut reported) = (BTreeMap::new(), 0);
            for (index, outcome) in outcomes {
                waiting.insert(index, outcome);
                while let Some(outcome) = waiting.remove(&reported) {
                    match outcome {
                        Outcome::Passed(_) => summary.passed += 1,
                        Outcome::Failed(_) => summary.failed += 1,
                        Outcome::Skipped(_) => summary.skipped += 1,
                    }
                    report(&paths[reported], &outcome)?;
                    reported += 1;
                }
            }
            Ok(summary)
        })
    }

    /// Runs a file's text. Blessing has no effect, but that a stale golden passes.
    pub fn check_text(&self, text: &str) -> Outcome {
        self.examine(text).map_or_else(|outcome| outcome, |findings| findings.outcome())
    }

    fn check_file(&self, path: &Path) -> Outcome {
        let check = || -> Result<Outcome> {
            let text = strata_driver::read_text(path)?;
            strata_driver::refuse_huge_numbers(&path.display().to_string(), &text)?;
            let findings = match self.examine(&text) {
                Ok(findings) => findings,
                Err(outcome) => return Ok(outcome),
            };
            let outcome = findings.outcome();
            if !findings.replacements.is_empty() {
                ensure!(path != Path::new("-"), "standard input cannot be blessed");
                let newline = if fs::read(path)?.contains(&b'\r') { "\r\n" } else { "\n" };
                strata_driver::write_file(
                    path,
                    golden::rewrite(&text, findings.replacements, newline).as_bytes(),
                )?;
            }
            Ok(outcome)
        };
        check().unwrap_or_else(|error| Outcome::Failed(format!("{error:#}")))
    }

    /// The error is a failure or a skip.
    fn examine(&self, text: &str) -> Result<Findings, Outcome> {
        let target = self.settings.target;
        let examine = || {
            let file = File::parse(text).map_err(Outcome::Failed)?;
            if file.targets(target).is_empty() {
                let reason = format!("it does not name the target {target}");
                return Err(Outcome::Skipped(reason));
            }
            let options = self.options(self.settings.allocator);
            with_options(options, || file.check(&self.settings, &self.executor)).map_err(
                |failure| self.excuse(&file).map_or(Outcome::Failed(failure), Outcome::Skipped),
            )
        };
        strata_driver::catch_panic(examine)
            .unwrap_or_else(|panic| Err(Outcome::Failed(format!("{panic:#}"))))
    }

    /// Why a file that failed may be skipped instead: a test of another kind, such as
    /// `interpret`, need not suit a back end.
    fn excuse(&self, file: &File) -> Option<String> {
        if file.wants_code() || self.executor.is_broken() {
            return None;
        }
        let settings = Settings { allocator: Allocator::Backtracking, ..self.settings };
        let options = self.options(settings.allocator);
        let failure = with_options(options, || file.check(&settings, &self.executor)).err()?;
        Some(format!(
            "it has no `test run` or `test compile`, and backtracking cannot run it either: {}",
            failure.lines().next()?
        ))
    }

    fn options(&self, allocator: Allocator) -> Options {
        let options = Options::new().allocator(allocator).effort(self.settings.effort);
        options.verify(true).on_failure(strata_driver::abandon)
    }
}
