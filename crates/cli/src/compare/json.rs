//! The comparison for programs to read. docs/command.md describes the keys.

use std::io::{self, Write};

use serde_json::{Map, Value as Json, json};

use super::{ALLOCATORS, Columns, FileComparison, MEASURES, Value, differences, sum};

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
    json!({
        "file": file.name,
        "target": file.target,
        "functions": file.functions.len(),
        "allocators": columns(&file.total),
        "errors": errors.collect::<Json>(),
    })
}

fn columns(columns: &Columns) -> Json {
    let named = ALLOCATORS.iter().enumerate();
    named.map(|(index, allocator)| (allocator.name(), column(columns, index))).collect()
}

fn column(columns: &Columns, column: usize) -> Json {
    let Some(stats) = &columns[column] else {
        return Json::Null;
    };
    let (mut values, mut ratios) = (Map::new(), Map::new());
    for measure in &MEASURES {
        let value = match (measure.value)(stats) {
            Value::Time(time) => json!(time.as_secs_f64()),
            Value::Count(count) => json!(count),
        };
        values.insert(measure.key.into(), value);
        ratios.insert(measure.key.into(), json!(measure.ratio(columns, column)));
    }
    values.insert("ratios".into(), ratios.into());
    values.into()
}
