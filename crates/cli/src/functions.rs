//! `strata functions`: lists a program's functions, with their sizes and overhead.

use std::cmp::Reverse;
use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use serde_json::{Value as Json, json};
use strata_driver::{CompiledFunction, Compiler};

use crate::flags::{AllocatorFlags, InputFile, TargetFlag};
use crate::{output, progress};

/// List a program's functions, with their sizes and what the allocator added
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: InputFile,
    /// Only those whose name contains this, in any case
    #[arg(value_name = "PART")]
    part: Option<String>,
    /// The order; the largest come first
    #[arg(long, value_name = "KEY", default_value = "overhead")]
    sort: Order,
    #[command(flatten)]
    target: TargetFlag,
    #[command(flatten)]
    allocator: AllocatorFlags,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Order {
    Overhead,
    Size,
    Index,
}

struct Row {
    function: CompiledFunction,
    /// How many the allocator is given.
    instructions: u64,
}

/// A heading, a key of the JSON, and the figure.
type Column = (&'static str, &'static str, fn(&Row) -> u64);

const COLUMNS: [Column; 8] = [
    ("index", "index", |row| row.function.index as u64),
    ("instructions", "instructions", |row| row.instructions),
    ("code size", "code_size", |row| row.function.stats.code_size),
    ("overhead", "overhead", |row| row.function.stats.overhead()),
    ("moves", "moves", |row| row.function.stats.moves),
    ("loads", "loads", |row| row.function.stats.loads),
    ("stores", "stores", |row| row.function.stats.stores),
    ("callee-saves", "callee_saves", |row| row.function.stats.callee_saves),
];

pub fn run(args: Args) -> Result<ExitCode> {
    args.allocator.warn_of_ignored_effort();
    let input = args.file.read(None)?;
    let compiler = Compiler::new(args.target.target, args.allocator.options());
    let names = compiler.function_names(&input)?;
    let part = args.part.unwrap_or_default();
    let is_listed: Vec<bool> = names.iter().map(|name| name.contains(&part)).collect();
    ensure!(
        part.is_empty() || is_listed.contains(&true),
        "{}: no function's name contains `{part}`",
        input.name
    );

    let mut sizes = Vec::new();
    let bar = progress::bar(names.len() as u64, &input.name);
    let compiled = compiler.compile_observed(&input, |name, function, _, _| {
        sizes.extend(name.map(|_| function.num_insts() as u64));
        bar.set_position(sizes.len() as u64);
    })?;
    drop(bar);
    let rows = compiled.functions.into_iter().zip(sizes).zip(is_listed);
    let mut rows: Vec<Row> = rows
        .filter_map(|((function, instructions), is_listed)| {
            is_listed.then_some(Row { function, instructions })
        })
        .collect();
    match args.sort {
        Order::Overhead => rows.sort_by_key(|row| Reverse(row.function.stats.overhead())),
        Order::Size => rows.sort_by_key(|row| Reverse(row.instructions)),
        Order::Index => {}
    }
    let print = if args.json { print_json } else { print_table };
    output::print(|out| print(&rows, out))?;
    Ok(ExitCode::SUCCESS)
}

fn print_table(rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    let widths = COLUMNS.map(|(heading, _, figure)| {
        rows.iter().map(|row| figure(row).to_string().len()).fold(heading.len(), usize::max)
    });
    for ((heading, ..), width) in COLUMNS.iter().zip(widths) {
        write!(out, "{heading:>width$}  ")?;
    }
    writeln!(out, "function")?;
    for row in rows {
        for ((.., figure), width) in COLUMNS.iter().zip(widths) {
            write!(out, "{:>width$}  ", figure(row))?;
        }
        writeln!(out, "{}", row.function.name)?;
    }
    Ok(())
}

fn print_json(rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    let object = |row: &Row| -> Json {
        let figures = COLUMNS.iter().map(|&(_, key, figure)| (key, json!(figure(row))));
        figures.chain([("function", json!(row.function.name))]).collect()
    };
    writeln!(out, "{:#}", json!({ "functions": rows.iter().map(object).collect::<Json>() }))
}
