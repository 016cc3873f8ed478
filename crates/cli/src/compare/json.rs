//! The comparison for programs to read. docs/command.md describes the keys.

use std::io::{self, Write};

use serde_json::{Map, Value as Json, json};

use super::measures::{ALLOCATORS, BASELINE, Columns, GROUPS, Value};
use super::results::{FileComparison, differences, sum};
use super::timing::Verdict;

pub(super) fn print(files: &[FileComparison], out: &mut dyn Write) -> io::Result<()> {
    let differences = differences(files).into_iter().map(|(file, function)| {
        json!({
            "file": file.name,
            "function": function.name,
            "index": function.index,
            "difference": function.difference(),
            "allocators": columns(&function.columns),
        })
    });
    let report = json!({
        "files": files.iter().map(file).collect::<Json>(),
        "total": columns(&sum(files)),
        "differences": differences.collect::<Json>(),
    });
    writeln!(out, "{report:#}")
}

fn file(file: &FileComparison) -> Json {
    let errors = ALLOCATORS.iter().zip(&file.errors);
    let errors = errors.filter_map(|(allocator, error)| Some((allocator.name(), error.clone()?)));
    let mut object = json!({
        "file": file.name,
        "target": file.target,
        "functions": file.functions.len(),
        "allocators": columns(&file.total),
        "errors": errors.collect::<Json>(),
    });
    if let Some(status) = file.exit_status {
        object["exit_status"] = status.into();
    }
    object
}

fn columns(columns: &Columns) -> Json {
    let named = ALLOCATORS.iter().enumerate();
    named.map(|(index, allocator)| (allocator.name(), column(columns, index))).collect()
}

fn column(columns: &Columns, column: usize) -> Json {
    let Some(figures) = &columns[column] else {
        return Json::Null;
    };
    let (mut values, mut ratios) = (Map::new(), Map::new());
    for measure in GROUPS.into_iter().flatten() {
        let value = match (measure.value)(figures) {
            Some(Value::Time(time)) => json!(time.as_secs_f64()),
            Some(Value::Count(count)) => json!(count),
            Some(Value::Estimate(estimate)) => json!(estimate),
            None => continue,
        };
        values.insert(measure.key.into(), value);
        ratios.insert(measure.key.into(), json!(measure.ratio(columns, column)));
    }
    if let Some(timing) = figures.timing {
        let within_noise = (column != BASELINE).then_some(timing.verdict != Verdict::Differs);
        values.insert("run_spread_seconds".into(), json!(timing.spread.as_secs_f64()));
        values.insert("run_rounds".into(), json!(timing.rounds));
        values.insert("run_within_noise".into(), json!(within_noise));
    }
    values.insert("ratios".into(), ratios.into());
    values.into()
}
