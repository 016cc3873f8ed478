//! Short campaigns on fixed seeds.

use std::fs;
use std::path::Path;

use anyhow::Result;
use strata_cranelift::{Allocator, Effort, Options};
use wasmtime::Engine;

use crate::campaign::{Campaign, Counts, Report, Subject};
use crate::clif::Clif;
use crate::wasm::{self, Wasm};

const EFFORTS: [Effort; 3] = [Effort::Fast, Effort::Default, Effort::Best];

fn campaign(start: u64, count: u64, folder: &Path) -> Campaign {
    Campaign { seeds: start..start + count, duration: None, threads: 2, folder: folder.to_owned() }
}

fn run_clean(subject: impl Subject, start: u64, count: u64) -> Report {
    let folder = tempfile::tempdir().unwrap();
    let on_failure = |description| println!("{description}");
    let report = campaign(start, count, folder.path()).run(subject, on_failure).unwrap();
    assert_eq!((report.passed, report.failed), (count, 0));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
    report
}

fn clif(target: &str, effort: Effort) -> Clif {
    Clif::new(target.parse().unwrap(), Allocator::Layered, effort).unwrap()
}

#[test]
fn random_clif_agrees_with_the_interpreter() {
    let counts = [("x86_64", 50), ("aarch64", 25), ("riscv64", 15), ("s390x", 5), ("pulley64", 15)];
    for (target, count) in counts {
        for (start, effort) in (0..).step_by(1000).zip(EFFORTS) {
            run_clean(clif(target, effort), start, count);
        }
    }
}

#[test]
fn random_modules_agree_with_backtracking() {
    for (pulley, count) in [(false, 100), (true, 50)] {
        for (start, effort) in (0..).step_by(1000).zip(EFFORTS) {
            let subject = Wasm::new(pulley, Allocator::Layered, effort).unwrap();
            let counts = run_clean(subject, start, count).counts;
            // A generator whose modules did nothing would pass too.
            assert!(counts["modules executed"] > count * 9 / 10, "{counts:?}");
            assert!(counts["calls that returned"] > count, "{counts:?}");
            assert!(counts["functions that spill"] > count, "{counts:?}");
            assert!(counts["calls that threw"] > 0, "{counts:?}");
        }
    }
}

/// Programs whose odd seeds expect the opposite of what the interpreter said.
struct Contradicted(Clif);

impl Subject for Contradicted {
    const EXTENSION: &str = Clif::EXTENSION;

    fn name(&self) -> String {
        self.0.name()
    }

    fn generate(&self, seed: u64) -> Result<Vec<u8>> {
        let text = String::from_utf8(self.0.generate(seed)?)?;
        Ok(text.replacen("==", "!=", seed as usize % 2).into_bytes())
    }

    fn check(&self, seed: u64, input: &[u8]) -> Result<Counts> {
        self.0.check(seed, input)
    }
}

#[test]
fn only_failing_inputs_are_kept() {
    let folder = tempfile::tempdir().unwrap();
    let subject = Contradicted(clif("x86_64", Effort::Default));
    let input = subject.generate(1).unwrap();
    let mut failures = Vec::new();
    let report =
        campaign(0, 3, folder.path()).run(subject, |failure| failures.push(failure)).unwrap();
    assert_eq!((report.passed, report.failed), (2, 1));
    assert!(failures[0].contains("x86_64-1.clif"), "{failures:?}");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    assert_eq!(fs::read(folder.path().join("x86_64-1.clif")).unwrap(), input);
}

/// The one test that selects for the whole process; the others override that.
#[test]
fn compile_threads_do_not_change_the_output() {
    let engine = Engine::new(&wasm::config()).unwrap();
    for seed in 0..4 {
        let module = wasm::generate::module(seed, 30, true).unwrap();
        let compile = |allocator, threads| {
            strata_cranelift::configure(Options::new().allocator(allocator));
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| engine.precompile_module(&module)).unwrap()
        };
        let alone = compile(Allocator::Layered, 1);
        assert!(alone != compile(Allocator::Backtracking, 1), "the selection had no effect");
        for threads in [2, 7] {
            assert!(
                alone == compile(Allocator::Layered, threads),
                "seed {seed}, {threads} threads"
            );
        }
    }
}
