//! The study for programs to read. docs/papers.md describes the keys.

use std::io::{self, Write};

use serde_json::{Value as Json, json};
use strata_lab::study::{Form, Row};

use super::{Name, Report};

pub(super) fn print(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let Report { study, functions, left_out, gap } = report;
    let rows = |form| study.rows(form).iter().map(row).collect::<Json>();
    let report = json!({
        "functions": functions,
        "left_out": left_out.len(),
        "left_out_functions": left_out.iter().map(Name::json).collect::<Json>(),
        "rows": rows(Form::Ssa),
        "coalesced_rows": rows(Form::Coalesced),
        "production": {
            "blocks": gap.blocks,
            "optimal_blocks": gap.optimal_blocks,
            "left_out": gap.left_out,
            "kept_exactly": gap.kept_exactly,
            "kept_by_layers": gap.kept_by_layers,
            "cost_ratio": gap.weighted.ratio(),
            "unweighted_cost_ratio": gap.unweighted.ratio(),
        },
    });
    writeln!(out, "{report:#}")
}

fn row(row: &Row) -> Json {
    json!({
        "algorithm": row.algorithm.name(),
        "registers": row.registers,
        "cost": row.cost,
        "cost_ratio": row.cost_ratio,
        "functions": row.ratios.len(),
        "optimal_functions": row.optimal_functions(),
        "median_ratio": row.percentile(50),
        "p90_ratio": row.percentile(90),
        "worst_ratio": row.percentile(100),
        "seconds": row.time.as_secs_f64(),
    })
}
