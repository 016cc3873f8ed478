//! The comparison for people to read.

use std::io::{self, Write};

use super::{
    ALLOCATORS, BASELINE, Columns, FileComparison, LAYERED, MEASURES, Value, differences, sum,
};
use crate::output::count;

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
    print_totals(&sum(files), out)?;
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
    writeln!(out, "Layered as a ratio to backtracking:\n")?;
    for measure in &MEASURES {
        write!(out, "{:>6}  ", measure.label)?;
    }
    writeln!(out, "file")?;
    for file in files {
        for measure in &MEASURES {
            let ratio = ratio_text(measure.ratio(&file.total, LAYERED));
            write!(out, "{ratio:>0$}  ", measure.label.len().max(6))?;
        }
        writeln!(out, "{}", file.name)?;
    }
    Ok(())
}

fn print_totals(columns: &Columns, out: &mut dyn Write) -> io::Result<()> {
    write!(out, "\n{:14}", "")?;
    for (column, allocator) in ALLOCATORS.iter().enumerate() {
        write!(out, "{allocator:>14}")?;
        if column != BASELINE {
            write!(out, "{:>7}", "ratio")?;
        }
    }
    for measure in &MEASURES {
        write!(out, "\n{:14}", measure.label)?;
        for (column, stats) in columns.iter().enumerate() {
            let value = match stats.as_ref().map(measure.value) {
                Some(Value::Time(time)) => format!("{:.3} ms", time.as_secs_f64() * 1e3),
                Some(Value::Count(count)) => count.to_string(),
                None => "failed".to_owned(),
            };
            write!(out, "{value:>14}")?;
            if column != BASELINE {
                write!(out, "{:>7}", ratio_text(measure.ratio(columns, column)))?;
            }
        }
    }
    writeln!(out, "\n\nCounts are static, sizes in bytes, ratios to backtracking.")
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
        for stats in function.columns {
            let overhead = stats.map_or("-".to_owned(), |stats| stats.overhead().to_string());
            write!(out, "{overhead:>14}")?;
        }
        match files {
            [_] => writeln!(out, "  {}", function.name)?,
            _ => writeln!(out, "  {} in {}", function.name, file.name)?,
        }
    }
    Ok(())
}

fn ratio_text(ratio: Option<f64>) -> String {
    ratio.map_or("-".to_owned(), |ratio| format!("{ratio:.2}"))
}
