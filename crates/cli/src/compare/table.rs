//! The comparison for people to read.

use std::io::{self, Write};
use std::time::Duration;

use super::measures::{
    ALLOCATORS, BASELINE, Column, Columns, EXECUTED, GROUPS, LAYERED, RUN_TIME, STATIC, Value,
    WEIGHTED,
};
use super::results::{FileComparison, differences, sum};
use super::timing::Verdict;
use crate::output::count;

/// In characters: enough for the longest label.
const LABEL_WIDTH: usize = 21;

pub(super) fn print(files: &[FileComparison], out: &mut dyn Write) -> io::Result<()> {
    let functions: usize = files.iter().map(|file| file.functions.len()).sum();
    let functions = count(functions, "function");
    if let [file] = files {
        let target = file.target.iter().map(|target| format!(" for {target}"));
        writeln!(out, "{}: {functions}{}", file.name, target.collect::<String>())?;
    } else {
        print_files(files, out)?;
        writeln!(out, "\n{} files: {functions}", files.len())?;
    }
    let total = sum(files);
    print_totals(&total, out)?;
    print_notes(&total, out)?;
    print_differences(files, out)?;
    for file in files {
        for (allocator, error) in ALLOCATORS.iter().zip(&file.errors) {
            if let Some(error) = error {
                writeln!(out, "\n{allocator} failed on {error}")?;
            }
        }
    }
    Ok(())
}

fn print_files(files: &[FileComparison], out: &mut dyn Write) -> io::Result<()> {
    let measures = || WEIGHTED[..1].iter().chain(&STATIC);
    writeln!(out, "Layered as a ratio to backtracking:\n")?;
    for measure in measures() {
        write!(out, "{:>6}  ", measure.label)?;
    }
    writeln!(out, "file")?;
    for file in files {
        for measure in measures() {
            let ratio = ratio_text(measure.ratio(&file.total, LAYERED));
            write!(out, "{ratio:>0$}  ", measure.label.len().max(6))?;
        }
        writeln!(out, "{}", file.name)?;
    }
    Ok(())
}

fn print_totals(columns: &Columns, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out)?;
    print_row("", |column| (ALLOCATORS[column].to_string(), "ratio".into()), out)?;
    let figure = |column: usize, text: &dyn Fn(&Column) -> Option<String>| {
        columns[column].as_ref().and_then(text).unwrap_or_else(|| "failed".to_owned())
    };
    for group in GROUPS.into_iter().filter(|group| group[0].is_in(columns)) {
        for measure in group {
            let value = |column| figure(column, &|it| (measure.value)(it).map(value_text));
            let ratio = |column| ratio_text(measure.ratio(columns, column));
            print_row(measure.label, |column| (value(column), ratio(column)), out)?;
        }
        if group[0].key == RUN_TIME.key {
            let spread = |it: &Column| Some(format!("±{}", milliseconds(it.timing?.spread)));
            print_row("  spread", |column| (figure(column, &spread), String::new()), out)?;
        }
        writeln!(out)?;
    }
    Ok(())
}

/// `cells` gives each column's figure and ratio.
fn print_row(
    label: &str,
    cells: impl Fn(usize) -> (String, String),
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut row = format!("{label:LABEL_WIDTH$}");
    for column in 0..ALLOCATORS.len() {
        let (figure, ratio) = cells(column);
        row += &format!(" {figure:>13}");
        if column != BASELINE {
            row += &format!(" {ratio:>6}");
        }
    }
    writeln!(out, "{}", row.trim_end())
}

fn print_notes(columns: &Columns, out: &mut dyn Write) -> io::Result<()> {
    if let Some(timing) = columns[BASELINE].and_then(|column| column.timing) {
        for column in (0..ALLOCATORS.len()).filter(|&column| column != BASELINE) {
            if let Some(verdict) = verdict_text(columns, column) {
                writeln!(out, "{}: {verdict}.", ALLOCATORS[column])?;
            }
        }
        let rounds = count(timing.rounds, "interleaved round");
        writeln!(out, "\nThe outputs agree. Run time is the median of {rounds}.")?;
        match EXECUTED[0].is_in(columns) {
            true => writeln!(out, "Executed counts are exact, and leave out the host's code.")?,
            false => writeln!(out, "--count adds the exact number of instructions executed.")?,
        }
    } else {
        writeln!(out, "Weighted counts are Strata's estimate for one call of each function.")?;
        writeln!(out, "--run measures a WASI program instead.")?;
    }
    writeln!(out, "Other counts are static, sizes in bytes, ratios to backtracking.")
}

fn verdict_text(columns: &Columns, column: usize) -> Option<String> {
    let noise = "the difference from backtracking is within the noise";
    Some(match columns[column]?.timing?.verdict {
        Verdict::Differs => {
            let ratio = RUN_TIME.ratio(columns, column)?;
            let (percent, way) = (100.0 * (ratio - 1.0), if ratio < 1.0 { "less" } else { "more" });
            format!("the program takes {:.0}% {way} time than with backtracking", percent.abs())
        }
        Verdict::WithinNoise => noise.to_owned(),
        Verdict::TooShort => format!("{noise}, for the program ends too soon to be timed"),
        Verdict::TooFewRounds => format!("{noise}, for there are too few rounds to tell"),
    })
}

fn print_differences(files: &[FileComparison], out: &mut dyn Write) -> io::Result<()> {
    let differences = differences(files);
    if differences.is_empty() {
        return Ok(());
    }
    writeln!(out, "\nFunctions that differ most, in instructions added by the allocator:\n")?;
    write!(out, "{:>14}", "difference")?;
    for allocator in ALLOCATORS {
        write!(out, "{allocator:>14}")?;
    }
    writeln!(out, "  function")?;
    for (file, function) in differences {
        write!(out, "{:>+14}", function.difference())?;
        for column in function.columns {
            let overhead = column.map_or("-".to_owned(), |it| it.stats.overhead().to_string());
            write!(out, "{overhead:>14}")?;
        }
        match files {
            [_] => writeln!(out, "  {}", function.name)?,
            _ => writeln!(out, "  {} in {}", function.name, file.name)?,
        }
    }
    Ok(())
}

fn value_text(value: Value) -> String {
    match value {
        Value::Time(time) => milliseconds(time),
        Value::Count(count) => count.to_string(),
        Value::Estimate(estimate) if estimate < 100.0 => format!("{estimate:.1}"),
        Value::Estimate(estimate) if estimate < 1e12 => format!("{estimate:.0}"),
        Value::Estimate(estimate) => format!("{estimate:.2e}"),
    }
}

fn milliseconds(time: Duration) -> String {
    format!("{:.3} ms", time.as_secs_f64() * 1e3)
}

fn ratio_text(ratio: Option<f64>) -> String {
    ratio.map_or("-".to_owned(), |ratio| format!("{ratio:.2}"))
}
