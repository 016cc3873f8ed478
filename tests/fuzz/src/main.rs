//! Runs the allocator on generated functions, and shrinks those on which it fails.

use std::collections::BTreeMap;
use std::error::Error;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::{self, ExitCode};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};
use std::{fs, thread};

use clap::Parser;
use strata_adapter::Allocator;
use strata_capture::{Capture, Listing};
use strata_fuzz::{Case, Failure, Judge, Outcome, Source, catch_panic};
use upstream::Output;

/// A case that takes this long, shrinking included, is taken to hang.
const PATIENCE: Duration = Duration::from_secs(300);
const REPORT_EVERY: Duration = Duration::from_secs(60);
/// Prime, so that every source has its turn.
const THOROUGH_EVERY: u64 = 19;
const DEFAULT_COUNT: u64 = 100_000;

/// Runs the allocator on generated functions, and shrinks those on which it fails.
#[derive(Parser)]
struct Args {
    /// The seed of the first function; each later one takes the next
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Stop after this many functions [default: 100000, or no limit with --seconds]
    #[arg(long)]
    count: Option<u64>,
    /// Stop after this long
    #[arg(long)]
    seconds: Option<u64>,
    /// Draw from this source only
    #[arg(long)]
    source: Option<Source>,
    /// Use every effort, regalloc2's checker and fresh buffers on every function, not on one in 19
    #[arg(long)]
    thorough: bool,
    /// How many functions to test at once [default: one for each core]
    #[arg(long)]
    threads: Option<NonZeroUsize>,
    /// Where to save the first function of each kind of failure, shrunk
    #[arg(long, default_value = "target/fuzz")]
    out: PathBuf,
    /// Print the function of --seed, and test nothing
    #[arg(long)]
    print: bool,
    /// Judge the functions of these capture files, and print their allocations
    #[arg(long, num_args = 1.., value_name = "FILE")]
    replay: Vec<PathBuf>,
}

impl Args {
    fn source(&self, seed: u64) -> Source {
        self.source.unwrap_or(Source::mixed(seed))
    }
}

#[derive(Default)]
struct Tally {
    /// By source: the functions allocated, and those rightly refused.
    passed: BTreeMap<Source, [u64; 2]>,
    /// By signature.
    failed: BTreeMap<String, u64>,
    insts: u64,
    /// The seeds being tested, and since when.
    running: BTreeMap<u64, Instant>,
}

impl Tally {
    fn totals(&self) -> String {
        let passed: u64 = self.passed.values().flatten().sum();
        format!("{passed} passed, {} failed", self.failed.values().sum::<u64>())
    }
}

struct Run {
    args: Args,
    start: Instant,
    started: AtomicU64,
    tally: Mutex<Tally>,
}

fn main() -> ExitCode {
    let args = Args::parse();
    if args.print {
        print!("{}", Case::new(args.source(args.seed), args.seed).function);
        return ExitCode::SUCCESS;
    }
    if !args.replay.is_empty() {
        let failures = args.replay.iter().filter(|path| {
            let result = replay(path);
            result.inspect_err(|error| println!("{}: {error}", path.display())).is_err()
        });
        return ExitCode::from(u8::from(failures.count() > 0));
    }
    let threads = args.threads.or(thread::available_parallelism().ok());
    let threads = threads.map_or(1, usize::from);
    let run =
        Run { args, start: Instant::now(), started: AtomicU64::new(0), tally: Mutex::default() };
    thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|_| scope.spawn(|| run.work())).collect();
        run.watch(|| workers.iter().all(|worker| worker.is_finished()));
    });
    run.summarize()
}

fn replay(path: &Path) -> Result<(), Box<dyn Error>> {
    for function in strata_capture::parse_all(&fs::read_to_string(path)?)? {
        let Case { function, duty } = Case::saved(function);
        let mut output = Output::default();
        let allocate = || Allocator::default().allocate(&function, function.env(), &mut output);
        match catch_panic(allocate)? {
            Ok(()) => print!("{}", Listing::new(&function, &output)),
            Err(error) => println!("{} is refused: {error}", function.name()),
        }
        let verdict = Judge::default().check(&function, duty);
        verdict.map_err(|failure| failure.to_string())?;
    }
    Ok(())
}

impl Run {
    fn tally(&self) -> MutexGuard<'_, Tally> {
        self.tally.lock().expect("nothing panics while counting")
    }

    fn next_seed(&self) -> Option<u64> {
        let Args { count, seconds, .. } = self.args;
        let count = count.unwrap_or(seconds.map_or(DEFAULT_COUNT, |_| u64::MAX));
        let in_time = seconds.is_none_or(|seconds| self.start.elapsed().as_secs() < seconds);
        let index = self.started.fetch_add(1, Ordering::Relaxed);
        (in_time && index < count).then(|| self.args.seed.wrapping_add(index))
    }

    fn work(&self) {
        let mut judge = Judge::default();
        while let Some(seed) = self.next_seed() {
            let source = self.args.source(seed);
            let case = Case::new(source, seed);
            self.tally().running.insert(seed, Instant::now());
            let verdict = match self.args.thorough || seed.is_multiple_of(THOROUGH_EVERY) {
                true => judge.check(&case.function, case.duty),
                false => judge.check_quickly(&case.function, case.duty, seed),
            };
            match verdict {
                Ok(outcome) => {
                    let column = usize::from(outcome == Outcome::Refused);
                    self.tally().passed.entry(source).or_default()[column] += 1;
                }
                Err(failure) => self.fail(&case, &failure),
            }
            let mut tally = self.tally();
            tally.insts += case.function.insts.len() as u64;
            tally.running.remove(&seed);
        }
    }

    fn fail(&self, case: &Case, failure: &Failure) {
        let mut tally = self.tally();
        let count = tally.failed.entry(failure.signature.clone()).or_default();
        *count += 1;
        if *count == 1 {
            drop(tally);
            let (small, failure) = Judge::shrink(&case.function, case.duty, failure);
            self.save(&small, &failure.to_string());
        }
    }

    fn save(&self, function: &Capture, complaint: &str) {
        let path = self.args.out.join(format!("{}.capture", function.name()));
        let text = format!("; {complaint}\n{function}");
        match fs::create_dir_all(&self.args.out).and_then(|()| fs::write(&path, &text)) {
            Ok(()) => println!("{}: {complaint}", path.display()),
            Err(error) => println!("cannot write {}: {error}\n{text}", path.display()),
        }
    }

    /// Reports progress until `is_done`. A thread cannot be stopped, so a hang ends the run.
    fn watch(&self, is_done: impl Fn() -> bool) {
        let mut reported = Instant::now();
        while !is_done() {
            thread::sleep(Duration::from_millis(100));
            if reported.elapsed() > REPORT_EVERY {
                reported = Instant::now();
                eprintln!("after {:.0?}: {}", self.start.elapsed(), self.tally().totals());
            }
            let running = self.tally().running.clone();
            if let Some((&seed, _)) = running.iter().find(|(_, since)| since.elapsed() > PATIENCE) {
                self.save(&Case::new(self.args.source(seed), seed).function, "hangs");
                self.tally().failed.insert("hangs".into(), 1);
                self.summarize();
                process::exit(1);
            }
        }
    }

    fn summarize(&self) -> ExitCode {
        let tally = self.tally();
        println!("{:<10} {:>10} {:>10}", "source", "allocated", "refused");
        for (source, [allocated, refused]) in &tally.passed {
            println!("{source:<10} {allocated:>10} {refused:>10}");
        }
        for (signature, count) in &tally.failed {
            println!("{count} times: {signature}");
        }
        let (insts, time) = (tally.insts, self.start.elapsed());
        println!("{insts} instructions in {time:.1?}, from seed {}", self.args.seed);
        println!("{}", tally.totals());
        ExitCode::from(u8::from(!tally.failed.is_empty()))
    }
}
