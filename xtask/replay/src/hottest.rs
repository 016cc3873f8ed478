//! Where the executed overhead is, and the code there.

use std::fmt::Write;

use anyhow::{Context, Result};
use strata_capture::Listing;
use upstream::Block;

use crate::corpus::Entry;
use crate::cost::{self, Cost};
use crate::recording::{Part, Recorded};
use crate::summary::Trial;
use crate::table::{Figure, Table};

/// What the rows of the list stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grain {
    /// Whole functions.
    Functions,
    /// Single blocks.
    Blocks,
}

/// What puts a row at the top of the list.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Order {
    /// Our overhead there.
    Overhead,
    /// How much more that is than backtracking's.
    Loss,
}

/// A function or block, with its costs: ours, then backtracking's.
struct Place {
    cells: [String; 3],
    runs: u64,
    costs: [Cost; 2],
    /// Each overhead, as a share of backtracking's in the whole program.
    shares: [f64; 2],
}

/// The `rows` places with most overhead. Each program weighs the same.
pub fn list(
    trial: Trial,
    entries: &[Entry],
    grain: Grain,
    order: Order,
    rows: usize,
) -> Result<Table> {
    let mut places = Vec::new();
    for entry in entries.iter().filter(|entry| entry.runs()) {
        places.extend(places_in(trial, entry, grain)?);
    }
    let key = |place: &Place| match order {
        Order::Overhead => place.shares[0],
        Order::Loss => place.shares[0] - place.shares[1],
    };
    places.sort_by(|a, b| key(b).total_cmp(&key(a)));

    let mut table = Table::new([
        "program",
        "function",
        "block",
        "runs",
        "ours",
        "backtracking",
        "ours, each run",
        "backtracking, each run",
    ]);
    for place in places.into_iter().take(rows) {
        let shares = place.shares.map(|share| Figure::Share(share).to_string());
        let costs = place.costs.map(|cost| cost.describe(place.runs));
        table.row([&place.cells[..], &[place.runs.to_string()], &shares, &costs].concat());
    }
    Ok(table)
}

fn places_in(trial: Trial, entry: &Entry, grain: Grain) -> Result<Vec<Place>> {
    let functions = trial.load(entry, Part::Hot)?;
    let [ours, theirs] = trial.outcomes(&functions)?;
    let mut places = Vec::new();
    for (index, Recorded { capture, counts }) in functions.iter().enumerate() {
        let blocks = [&ours[index].blocks, &theirs[index].blocks];
        let mut add = |block: String, runs, costs| {
            let cells = [entry.name.clone(), format!("`{:.48}`", capture.name()), block];
            places.push(Place { cells, runs, costs, shares: [0.0; 2] });
        };
        if grain == Grain::Functions {
            add("all".into(), counts[0], blocks.map(|costs| cost::weighted(costs, counts)));
            continue;
        }
        for (block, &runs) in counts.iter().enumerate().filter(|(_, runs)| **runs > 0) {
            add(block.to_string(), runs, blocks.map(|costs| costs[block] * runs));
        }
    }
    let whole: u64 = places.iter().map(|place| place.costs[1].overhead()).sum();
    for place in &mut places {
        place.shares = place.costs.map(|cost| cost.overhead() as f64 / whole.max(1) as f64);
    }
    Ok(places)
}

/// The hottest function of `entry` with `name` in its name.
pub fn find(trial: Trial, entry: &Entry, name: &str) -> Result<Recorded> {
    let part = if entry.runs() { Part::Hot } else { Part::Sample };
    let mut functions = trial.load(entry, part)?.into_iter();
    let found = functions.find(|function| function.capture.name().contains(name));
    found
        .with_context(|| format!("no recorded function of {} has `{name}` in its name", entry.name))
}

/// Both allocations of `function`, block by block, leaving out blocks that ran less than
/// `least_share` times as often as the hottest.
pub fn show(trial: Trial, function: &Recorded, least_share: f64) -> Result<String> {
    let Recorded { capture, counts } = function;
    let [mut ours, mut theirs] = trial.sides().map(|contender| contender.start());
    let outputs = [ours.allocate(capture)?, theirs.allocate(capture)?];
    let costs = outputs.map(|output| cost::block_costs(capture, output, trial.target));
    let names = |register| trial.target.register_name(register);

    let mut text = format!("{}\n", capture.name());
    for (side, contender) in trial.sides().into_iter().enumerate() {
        let total = cost::weighted(&costs[side], counts).describe(1);
        writeln!(text, "{contender}: {total}; {} slots", outputs[side].num_spillslots)?;
    }
    let least = counts.iter().max().map_or(0.0, |&most| most as f64 * least_share);
    for (block, (ours, theirs)) in costs[0].iter().zip(&costs[1]).enumerate() {
        let runs = counts.get(block).copied().unwrap_or(0);
        if (runs as f64) < least {
            continue;
        }
        for (side, contender) in trial.sides().into_iter().enumerate() {
            let listing = Listing::new(capture, outputs[side]).with_register_names(&names);
            let cost = [ours, theirs][side].describe(1);
            writeln!(text, "\n== {contender}, {runs} runs: {cost}")?;
            write!(text, "{}", listing.block(Block::new(block)))?;
        }
    }
    Ok(text)
}
