//! The tables.

use std::cmp::Reverse;
use std::fmt::Write;

use anyhow::{Result, ensure};
use strata_capture::Listing;
use strata_lab::Budget;
use strata_lab::whole::Allocator;
use strata_replay::corpus::Entry;
use strata_replay::cost::block_costs;
use strata_replay::recording::Recorded;
use strata_replay::summary::Trial;
use strata_replay::table::{Figure, Table, geometric_mean};
use upstream::Block;

use crate::solve::{Kinds, Solved, lab_allocators, prices};

/// How many functions, and how many blocks of one, are listed.
const FUNCTIONS_LISTED: usize = 20;
const BLOCKS_LISTED: usize = 6;
/// The budget of the allocation that is shown, which is some seconds' work.
const SHOWN_BUDGET: Budget = Budget(2_000_000_000);

/// One program's solved functions.
pub struct Program {
    entry: Entry,
    /// Their share of Strata's overhead in all the recorded functions.
    coverage: f64,
    functions: Vec<Function>,
}

struct Function {
    name: String,
    solved: Solved,
    strata: Kinds,
    backtracking: Kinds,
}

impl Function {
    /// The cheapest allocation that any allocator found.
    fn best(&self) -> Kinds {
        let lab = self.solved.costs.iter().copied().chain([self.backtracking]);
        lab.fold(self.strata, |best, other| if total(other) < total(best) { other } else { best })
    }
}

impl Program {
    /// `costs` has each recorded function's name, and its cost to Strata and to backtracking.
    pub fn new(
        entry: &Entry,
        solved: Vec<Solved>,
        costs: Vec<(String, [Kinds; 2])>,
    ) -> Result<Self> {
        let mut functions = Vec::new();
        for solved in solved {
            let (name, [strata, backtracking]) = costs[solved.index].clone();
            let function = Function { name, solved, strata, backtracking };
            let is_bound = total(function.solved.bound) <= total(function.best());
            ensure!(is_bound, "an allocation of {} beats the bound", function.name);
            functions.push(function);
        }
        let whole: u64 = costs.iter().map(|(_, [strata, _])| total(*strata)).sum();
        let covered: u64 = functions.iter().map(|function| total(function.strata)).sum();
        Ok(Self { entry: entry.clone(), coverage: covered as f64 / whole as f64, functions })
    }

    /// The sum of a cost over the functions, in units of the bound.
    fn ratio(&self, cost: impl Fn(&Function) -> u64) -> f64 {
        let bound: u64 = self.functions.iter().map(|it| total(it.solved.bound)).sum();
        self.functions.iter().map(cost).sum::<u64>() as f64 / bound as f64
    }
}

fn total(kinds: Kinds) -> u64 {
    kinds.iter().sum()
}

type Column = (&'static str, Box<dyn Fn(&Function) -> Kinds>);

fn columns() -> Vec<Column> {
    let mut columns: Vec<Column> = vec![
        ("best known", Box::new(Function::best)),
        ("Strata", Box::new(|it| it.strata)),
        ("backtracking", Box::new(|it| it.backtracking)),
    ];
    for (index, allocator) in lab_allocators().into_iter().enumerate() {
        columns.push((allocator.name(), Box::new(move |it| it.solved.costs[index])));
    }
    columns
}

/// Cost over the bound: by program, and by kind of overhead.
pub fn tables(programs: &[Program]) -> String {
    let columns = columns();
    let mean = |figure: &dyn Fn(&Program) -> f64| {
        programs.iter().map(figure).sum::<f64>() / programs.len() as f64
    };
    let converged = |program: &Program| {
        program.ratio(|it| total(it.solved.bound) * u64::from(it.solved.is_converged))
    };
    let names = columns.iter().map(|column| column.0);
    let mut by_program =
        Table::new(["program", "kind", "solved", "covers", "converged"].into_iter().chain(names));
    let mut add = |name: &str, kind: &str, programs: &[Program]| {
        let solved: usize = programs.iter().map(|it| it.functions.len()).sum();
        let share = |figure: &dyn Fn(&Program) -> f64| {
            format!(
                "{:.0}%",
                100.0 * programs.iter().map(figure).sum::<f64>() / programs.len() as f64
            )
        };
        let cells = [
            name.to_owned(),
            kind.to_owned(),
            solved.to_string(),
            share(&|it| it.coverage),
            share(&converged),
        ];
        let ratios = columns.iter().map(|(_, cost)| {
            let ratios = programs.iter().map(|program| program.ratio(|it| total(cost(it))));
            format!("{:.2}", geometric_mean(ratios))
        });
        by_program.row(cells.into_iter().chain(ratios));
    };
    programs.chunks(1).for_each(|one| add(&one[0].entry.name, &one[0].entry.kind, one));
    add("**all**", "", programs);

    let mut by_kind = Table::new(["", "moves", "loads", "stores", "saves", "total"]);
    let relaxed: Column = ("the bound", Box::new(|it| it.solved.bound));
    for (name, cost) in [relaxed].iter().chain(&columns[..3]) {
        let kinds = [0, 1, 2, 3].map(|kind| mean(&|program| program.ratio(|it| cost(it)[kind])));
        let figures = kinds.into_iter().chain([kinds.iter().sum()]);
        by_kind.row([name.to_string()].into_iter().chain(figures.map(|it| format!("{it:.2}"))));
    }
    format!("{by_program}\n{by_kind}")
}

/// The functions where Strata loses most to the best known allocation, as shares of its overhead in the program.
pub fn furthest(programs: &[Program]) -> Table {
    let mut rows = Vec::new();
    for program in programs {
        let whole: u64 = program.functions.iter().map(|it| total(it.strata)).sum();
        for function in &program.functions {
            let losses = [0, 1, 2, 3]
                .map(|kind| function.strata[kind] as f64 - function.best()[kind] as f64);
            let shares = losses.map(|loss| loss / whole as f64);
            rows.push((shares.iter().sum::<f64>(), shares, &program.entry.name, &function.name));
        }
    }
    rows.sort_by(|one, other| other.0.total_cmp(&one.0));
    let mut table =
        Table::new(["program", "function", "loss", "moves", "loads", "stores", "saves"]);
    for (loss, kinds, program, function) in rows.into_iter().take(FUNCTIONS_LISTED) {
        let shares = [loss].into_iter().chain(kinds).map(|share| Figure::Share(share).to_string());
        table.row([program.clone(), format!("`{function:.48}`")].into_iter().chain(shares));
    }
    table
}

/// The blocks of `function` in which Strata loses most to `flow`, as each allocates them.
pub fn losses(trial: Trial, function: &Recorded) -> Result<String> {
    let Recorded { capture, counts } = function;
    let flow = Allocator::Flow.run(capture, &prices(function, trial.target), SHOWN_BUDGET)?;
    let mut strata = trial.contender.start();
    let outputs = [("Strata", strata.allocate(capture)?), ("flow", &flow)];
    let costs = outputs.map(|(_, output)| block_costs(capture, output, trial.target));
    let mut blocks: Vec<usize> = (0..counts.len()).collect();
    let loss = |block: usize| costs[0][block].overhead().saturating_sub(costs[1][block].overhead());
    blocks.sort_by_key(|&block| Reverse(loss(block) * counts[block]));

    let (mut text, names) = (String::new(), |register| trial.target.register_name(register));
    for block in blocks.into_iter().take(BLOCKS_LISTED).filter(|&block| loss(block) > 0) {
        for ((name, output), costs) in outputs.iter().zip(&costs) {
            writeln!(text, "== {name}, {} runs: {}", counts[block], costs[block].describe(1))?;
            let listing = Listing::new(capture, output).with_register_names(&names);
            writeln!(text, "{}", listing.block(Block::new(block)))?;
        }
    }
    Ok(text)
}
