//! The study for people to read.

use std::io::{self, Write};

use strata_lab::study::{Form, Gap, Row};

use super::{LeftOut, Report};
use crate::output::count;

/// How many of the functions that were left out are named.
const NAMES_LISTED: usize = 10;

pub(super) fn print(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}", count(report.functions, "function"))?;
    if !report.study.registers.is_empty() {
        print_left_out(&report.left_out, out)?;
        writeln!(out, "\nSpill cost over the optimum, in SSA form")?;
        print_rows(&report.study.rows(Form::Ssa), out)?;
        writeln!(out, "\nSpill cost over the optimum, after coalescing")?;
        print_rows(&report.study.rows(Form::Coalesced), out)?;
    }
    print_gap(&report.gap, out)
}

fn print_left_out(left_out: &[LeftOut], out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "{} left out of every row, for an optimum not proved within the budget",
        left_out.len()
    )?;
    for LeftOut { file, function } in left_out.iter().take(NAMES_LISTED) {
        writeln!(out, "  {function} in {file}")?;
    }
    if left_out.len() > NAMES_LISTED {
        writeln!(out, "  and {} more, which --json names", left_out.len() - NAMES_LISTED)?;
    }
    Ok(())
}

fn print_rows(rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    for rows in rows.chunk_by(|one, other| one.registers == other.registers) {
        let (registers, functions) = (count(rows[0].registers, "register"), rows[0].ratios.len());
        writeln!(out, "\n{registers}: {} must spill", count(functions, "function"))?;
        if functions == 0 {
            continue;
        }
        writeln!(out, "  algorithm    total   median     90th    worst  optimal in         time")?;
        for row in rows {
            write!(out, "  {:9}", row.algorithm.name())?;
            for ratio in
                [row.cost_ratio, row.percentile(50), row.percentile(90), row.percentile(100)]
            {
                write!(out, " {ratio:8.3}")?;
            }
            let (share, time) = (100 * row.optimal_functions() / functions, row.time.as_secs_f64());
            writeln!(out, " {share:10}% {:9.2} ms", time * 1e3)?;
        }
    }
    Ok(())
}

fn print_gap(gap: &Gap, out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "\nStrata's spill phase over the optimum of its own problems, with the target's registers\n"
    )?;
    writeln!(
        out,
        "  {:.4} with each block weighted by its estimated frequency",
        gap.weighted.ratio()
    )?;
    writeln!(out, "  {:.4} with each block counted once", gap.unweighted.ratio())?;
    let blocks = count(gap.blocks, "crowded block");
    writeln!(out, "  optimal in {} of {blocks}; {} more left out", gap.optimal_blocks, gap.left_out)
}
