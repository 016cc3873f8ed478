//! How far the corpus's allocations are from the best possible, with true block counts:
//! `cargo run --release -p strata-replay --example bound -- --help`.

mod report;
mod solve;

use std::fs;

use anyhow::{Context, Result, bail, ensure};
use clap::Parser;
use strata_replay::contender::Contender;
use strata_replay::corpus::{Entry, Selection, Set, workspace};
use strata_replay::recording::{Part, Recorded};
use strata_replay::summary::Trial;
use strata_replay::{cost, hottest};

use report::Program;

/// The tables of docs/papers.md are between these lines.
const MARKERS: [&str; 2] = ["<!-- bound -->\n", "<!-- /bound -->"];

/// Sets Strata, backtracking and the lab's allocators against a proved lower bound.
#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    trial: Trial,
    /// Solves every function again, as is needed after a change to the lab.
    #[arg(long)]
    fresh: bool,
    /// Rewrites the tables of docs/papers.md.
    #[arg(long, conflicts_with_all = ["programs", "contender", "target"])]
    write: bool,
    /// Prints the blocks of a function in which Strata loses most to `flow`, both ways.
    #[arg(long, value_name = "FUNCTION", conflicts_with = "write")]
    show: Option<String>,
}

fn main() -> Result<()> {
    let Arguments { selection, trial, fresh, write, show } = Arguments::parse();
    let mut entries = selection.entries()?;
    let is_named = !selection.programs.is_empty();
    entries.retain(|entry| entry.runs() && (is_named || entry.set != Set::Shapes));
    if let Some(name) = show {
        let [entry] = &entries[..] else { bail!("choose one module with --programs") };
        print!("{}", report::losses(trial, &hottest::find(trial, entry, &name)?)?);
        return Ok(());
    }

    let programs =
        entries.iter().map(|entry| measure(trial, entry, fresh).context(entry.name.clone()));
    let programs = programs.collect::<Result<Vec<_>>>()?;
    let tables = report::tables(&programs);
    println!("{tables}\n{}", report::furthest(&programs));
    if write {
        let path = workspace().join("docs/papers.md");
        let page = fs::read_to_string(&path)?;
        let parts = page.split_once(MARKERS[0]).zip(page.split_once(MARKERS[1]));
        let ((before, _), (_, after)) = parts.context("docs/papers.md has lost its markers")?;
        fs::write(path, [before, MARKERS[0], &tables, MARKERS[1], after].concat())?;
    }
    Ok(())
}

fn measure(trial: Trial, entry: &Entry, fresh: bool) -> Result<Program> {
    let functions = trial.load(entry, Part::Hot)?;
    let solved = solve::solve(entry, trial.target, &functions, !fresh)?;
    let mut runners = trial.sides().map(Contender::start);
    let mut costs = Vec::new();
    for function @ Recorded { capture, counts } in &functions {
        let mut pair = [[0; 4]; 2];
        for (kinds, runner) in pair.iter_mut().zip(&mut runners) {
            let output = runner.allocate(capture)?;
            let ours = solve::prices(function, trial.target).cost(capture, output);
            let benched = cost::weighted(&cost::block_costs(capture, output, trial.target), counts);
            ensure!(ours.total() == benched.overhead(), "the lab and the bench disagree on a cost");
            *kinds = ours.kinds();
        }
        costs.push((capture.name().to_owned(), pair));
    }
    Program::new(entry, solved, costs)
}
