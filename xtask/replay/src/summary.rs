//! Tables of whole modules: executed overhead, and static figures with time.

use std::time::Duration;

use anyhow::{Context, Result};

use crate::contender::Contender;
use crate::corpus::{Entry, Set};
use crate::cost::{self, Cost};
use crate::losses::{Comparison, Totals};
use crate::recording::{Part, Recorded, Recording};
use crate::table::{Figure, Figures, Table};
use crate::target::Target;

/// One allocator, to be compared with backtracking on one target.
#[derive(Clone, Copy, clap::Args)]
pub struct Trial {
    /// The allocator to compare with backtracking.
    #[arg(long = "effort", short = 'e', global = true, default_value = "default")]
    pub contender: Contender,
    /// The target that the functions were recorded for.
    #[arg(long, short, global = true, default_value = "x86_64")]
    pub target: Target,
    /// Runs the verifier on each of Strata's results.
    #[arg(long, global = true)]
    pub verify: bool,
}

/// What one allocator made of one function.
pub struct Outcome {
    /// The cost of one pass through each block.
    pub blocks: Vec<Cost>,
    /// The words of spill slots.
    pub slots: u64,
}

impl Trial {
    /// A trial without the verifier.
    pub fn new(contender: Contender, target: Target) -> Trial {
        Trial { contender, target, verify: false }
    }

    /// Loads a part of `entry` for this trial's target.
    pub fn load(self, entry: &Entry, part: Part) -> Result<Vec<Recorded>> {
        Recording::new(entry, self.target, part).load()
    }

    /// Our contender, then backtracking.
    pub fn sides(self) -> [Contender; 2] {
        [self.contender, Contender::Backtracking]
    }

    /// The outcome for each function: ours, then backtracking's.
    pub fn outcomes(self, functions: &[Recorded]) -> Result<[Vec<Outcome>; 2]> {
        let [ours, theirs] = self.sides().map(|contender| {
            let mut runner = contender.start();
            let outcomes = functions.iter().map(|Recorded { capture, .. }| {
                let output = runner.allocate(capture)?;
                if self.verify && contender.effort().is_some() {
                    strata_verify::verify_strict(capture, capture.env(), output)
                        .with_context(|| format!("wrong allocation of {}", capture.name()))?;
                }
                let blocks = cost::block_costs(capture, output, self.target);
                Ok(Outcome { blocks, slots: output.num_spillslots as u64 })
            });
            outcomes.collect::<Result<Vec<_>>>()
        });
        Ok([ours?, theirs?])
    }

    /// Both sides' totals over the hot functions of `entry`. Sizes are in instructions.
    pub fn compare(self, entry: &Entry) -> Result<Comparison> {
        let functions = self.load(entry, Part::Hot)?;
        let [ours, theirs] =
            self.outcomes(&functions).context(entry.name.clone())?.map(|outcomes| {
                let mut totals = Totals::default();
                for (function, Outcome { blocks, .. }) in functions.iter().zip(&outcomes) {
                    totals.add(function, blocks);
                    totals.size +=
                        cost::instructions(&function.capture, blocks, &vec![1; blocks.len()]);
                }
                totals
            });
        Ok(Comparison { name: entry.name.clone(), ours, theirs })
    }

    /// Executed overhead by kind, as shares of the instructions that backtracking's code runs.
    pub fn executed(self, entries: &[Entry]) -> Result<Figures> {
        let kinds = ["moves", "loads", "stores", "saves", "jumps"];
        let by_kind = kinds.iter().flat_map(|kind| [kind.to_string(), "(bt)".to_owned()]);
        let totals = ["overhead", "without saves", "instructions"].map(str::to_owned);
        let mut table = Figures::new(totals.into_iter().chain(by_kind));
        for entry in entries.iter().filter(|entry| entry.runs()) {
            let Comparison { ours, theirs, .. } = self.compare(entry)?;
            let instructions = Figure::ratio(ours.instructions, theirs.instructions);
            let (all, ours, theirs) = (theirs.instructions, ours.cost, theirs.cost);
            let kinds = |cost: Cost| [cost.moves, cost.loads, cost.stores, cost.saves, cost.jumps];
            let shares = (kinds(ours).into_iter().zip(kinds(theirs)))
                .flat_map(|(ours, theirs)| [ours, theirs])
                .map(|count| Figure::share(count, all));
            let totals = [Cost::overhead as fn(Cost) -> u64, Cost::edits]
                .map(|measure| Figure::ratio(measure(ours), measure(theirs)));
            table.row(entry, totals.into_iter().chain([instructions]).chain(shares));
        }
        Ok(table)
    }

    /// Static counts and time on each module's sample, then time by size of function.
    pub fn sampled(self, entries: &[Entry], rounds: u32) -> Result<(Figures, Table)> {
        let mut table = Figures::new([
            "time", "ns/inst", "(bt)", "edits", "moves", "loads", "stores", "saves", "slots",
        ]);
        let mut by_size = BySize::new(&[Contender::Backtracking, self.contender]);
        for entry in entries {
            let functions = self.load(entry, Part::Sample)?;
            let outcomes = self.outcomes(&functions).context(entry.name.clone())?;
            let [ours, theirs] = outcomes.map(|outcomes| {
                let cost: Cost = outcomes.iter().flat_map(|one| &one.blocks).copied().sum();
                let slots = outcomes.iter().map(|one| one.slots).sum();
                [cost.edits(), cost.moves, cost.loads, cost.stores, cost.saves, slots]
            });
            let times = self.best_times(&functions, rounds)?;
            let sizes = functions.iter().map(|function| function.capture.insts.len());
            if entry.set != Set::Shapes {
                for (size, &[ours, theirs]) in sizes.clone().zip(&times) {
                    by_size.add(size, &[theirs, ours]);
                }
            }
            let size = sizes.sum::<usize>() as f64;
            let [our_time, their_time] = [0, 1].map(|side| {
                times.iter().map(|pair| pair[side]).sum::<Duration>().as_nanos() as f64 / size
            });
            let speed = [
                Figure::Ratio(our_time / their_time),
                Figure::Amount(our_time),
                Figure::Amount(their_time),
            ];
            let counts =
                ours.into_iter().zip(theirs).map(|(ours, theirs)| Figure::ratio(ours, theirs));
            table.row(entry, speed.into_iter().chain(counts));
        }
        Ok((table, by_size.table()))
    }

    /// Each function's best time in interleaved rounds: ours, then backtracking's.
    fn best_times(self, functions: &[Recorded], rounds: u32) -> Result<Vec<[Duration; 2]>> {
        let mut best = vec![[Duration::MAX; 2]; functions.len()];
        let mut runners = self.sides().map(Contender::start);
        for _ in 0..rounds {
            for (side, runner) in runners.iter_mut().enumerate() {
                for (function, best) in functions.iter().zip(&mut best) {
                    best[side] = best[side].min(runner.time(&function.capture)?);
                }
            }
        }
        Ok(best)
    }
}

/// Allocator time, grouped by the number of instructions in the function.
pub struct BySize {
    /// Backtracking is first.
    contenders: Vec<Contender>,
    groups: [Group; 5],
}

#[derive(Default)]
struct Group {
    functions: usize,
    instructions: usize,
    times: Vec<Duration>,
}

impl BySize {
    const NAMES: [&str; 5] =
        ["1 to 9", "10 to 99", "100 to 999", "1,000 to 9,999", "10,000 or more"];

    /// Empty groups for `contenders`, of which backtracking must be the first.
    pub fn new(contenders: &[Contender]) -> BySize {
        BySize { contenders: contenders.to_vec(), groups: Default::default() }
    }

    /// Adds one function, with its time under each contender.
    pub fn add(&mut self, instructions: usize, times: &[Duration]) {
        let group = &mut self.groups[instructions.clamp(1, 10_000).ilog10() as usize];
        group.functions += 1;
        group.instructions += instructions;
        group.times.resize(times.len(), Duration::ZERO);
        group.times.iter_mut().zip(times).for_each(|(total, &time)| *total += time);
    }

    /// A row for each group that has functions.
    pub fn table(&self) -> Table {
        let header = ["instructions", "functions", "share of backtracking's time", "its ns/inst"];
        let others = self.contenders[1..].iter().map(Contender::to_string);
        let mut table = Table::new(header.map(str::to_owned).into_iter().chain(others));
        let total: Duration = self.groups.iter().filter_map(|group| group.times.first()).sum();
        for (name, group) in Self::NAMES.iter().zip(&self.groups) {
            let Some((&baseline, others)) = group.times.split_first() else {
                continue;
            };
            let figures = [
                Figure::Amount(group.functions as f64),
                Figure::Share(baseline.div_duration_f64(total)),
                Figure::Amount(baseline.as_nanos() as f64 / group.instructions as f64),
            ];
            let ratios = others.iter().map(|time| Figure::Ratio(time.div_duration_f64(baseline)));
            let cells = figures.into_iter().chain(ratios).map(|figure| figure.to_string());
            table.row([name.to_string()].into_iter().chain(cells));
        }
        table
    }
}
