//! How often an allocator loses to backtracking over many programs, and where it loses most.

use crate::cost::{self, Cost};
use crate::recording::Recorded;
use crate::table::{self, Figure, Table};
use crate::target::Target;

/// A program loses if it runs more than this many times backtracking's instructions.
pub const LOSS: f64 = 1.05;
/// Beyond this ratio it loses badly.
pub const BAD_LOSS: f64 = 1.15;
/// The ratio of sizes beyond which a program's code counts as larger.
pub const LARGER: f64 = 1.1;

/// What one allocator made of a program.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    /// What it added, weighted by the blocks' counts.
    pub cost: Cost,
    /// See [`cost::instructions`].
    pub instructions: u64,
    /// The size of the code: in bytes where Cranelift made it, otherwise in instructions.
    pub size: u64,
}

impl Totals {
    /// Adds what one function executes, given the cost of each of its blocks.
    pub fn add(&mut self, function: &Recorded, costs: &[Cost]) {
        self.cost += cost::weighted(costs, &function.counts);
        self.instructions += cost::instructions(&function.capture, costs, &function.counts);
    }
}

/// What programs are compared by.
#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Measure {
    /// Executed instructions.
    Instructions,
    /// Executed overhead.
    Overhead,
    /// The size of the code.
    Size,
}

/// One program under two allocators.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// What the program is called.
    pub name: String,
    /// Under the contender.
    pub ours: Totals,
    /// Under backtracking.
    pub theirs: Totals,
}

impl Comparison {
    /// Ours over backtracking's. Nothing counts as one, so that every ratio is finite.
    pub fn ratio(&self, measure: Measure) -> f64 {
        let [ours, theirs] = [self.ours, self.theirs].map(|totals| match measure {
            Measure::Instructions => totals.instructions,
            Measure::Overhead => totals.cost.overhead(),
            Measure::Size => totals.size,
        });
        ours.max(1) as f64 / theirs.max(1) as f64
    }
}

/// `programs`, the greatest ratio first.
pub fn ranked(programs: &[Comparison], measure: Measure) -> Vec<&Comparison> {
    let mut ranked: Vec<&Comparison> = programs.iter().collect();
    ranked.sort_by(|a, b| b.ratio(measure).total_cmp(&a.ratio(measure)));
    ranked
}

/// How many of `programs` have a ratio above `limit`.
pub fn count_above(programs: &[Comparison], measure: Measure, limit: f64) -> usize {
    programs.iter().filter(|program| program.ratio(measure) > limit).count()
}

/// Means, shares of losers and the worst, with a column for each target.
pub fn summary(targets: &[(Target, Vec<Comparison>)]) -> Table {
    let names = targets.iter().map(|(target, _)| target.name());
    let mut table = Table::new(["measure"].into_iter().chain(names));
    let mut row = |label: String, cell: &dyn Fn(&[Comparison]) -> String| {
        table.row([label].into_iter().chain(targets.iter().map(|(_, programs)| cell(programs))));
    };
    row("programs".to_owned(), &|programs| programs.len().to_string());
    for (measure, name, limits) in [
        (Measure::Instructions, "executed instructions", &[LOSS, BAD_LOSS][..]),
        (Measure::Overhead, "executed overhead", &[1.0]),
        (Measure::Size, "code size", &[LARGER]),
    ] {
        row(format!("{name}, mean"), &|programs| {
            let ratios = programs.iter().map(|program| program.ratio(measure));
            Figure::Ratio(table::geometric_mean(ratios)).to_string()
        });
        for &limit in limits {
            row(format!("{name}, programs above {limit}"), &|programs| {
                let losers = count_above(programs, measure, limit);
                Figure::share(losers as u64, programs.len() as u64).to_string()
            });
        }
        // Backtracking may have next to no overhead, so the worst such ratio says little.
        if !matches!(measure, Measure::Overhead) {
            row(format!("{name}, worst"), &|programs| {
                let worst = ranked(programs, measure).first().map(|it| it.ratio(measure));
                Figure::Ratio(worst.unwrap_or(f64::NAN)).to_string()
            });
        }
    }
    table
}

/// The `rows` programs with the greatest ratios, and what each side adds to them.
pub fn worst(programs: &[Comparison], measure: Measure, rows: usize) -> Table {
    let header = ["program", "instructions", "overhead", "size", "ours, per 100", "(bt)"];
    let mut table = Table::new(header);
    for program in ranked(programs, measure).into_iter().take(rows) {
        let ratios = [Measure::Instructions, Measure::Overhead, Measure::Size]
            .map(|measure| Figure::Ratio(program.ratio(measure)).to_string());
        let costs = [program.ours, program.theirs]
            .map(|side| (side.cost * 100).describe(program.theirs.instructions));
        table.row([program.name.clone()].into_iter().chain(ratios).chain(costs));
    }
    table
}

#[test]
fn the_summary_counts_only_programs_beyond_each_limit() {
    let totals = |instructions| Totals { instructions, size: 10, ..Totals::default() };
    let programs = [80, 105, 106, 125].map(|ours| Comparison {
        name: ours.to_string(),
        ours: totals(ours),
        theirs: totals(100),
    });
    let table = summary(&[(Target::X86_64, programs.to_vec())]).to_string();
    let cells = table.lines().skip(2).filter_map(|line| line.split('|').nth(2)).map(str::trim);
    let expected =
        ["4", "1.027", "50.0%", "25.0%", "1.250", "1.000", "0.0%", "1.000", "0.0%", "1.000"];
    assert_eq!(cells.collect::<Vec<_>>(), expected);
    assert_eq!(ranked(&programs, Measure::Instructions)[0].name, "125");
}
