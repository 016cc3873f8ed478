//! The study for people to read.

use std::fmt::Display;
use std::io::{self, Write};

use strata_lab::study::{Form, Gap, Row};

use super::Report;
use crate::output::count;

/// How many functions of a list are named.
const NAMES_LISTED: usize = 10;

pub(super) fn print(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}", count(report.functions, "function"))?;
    if !report.study.registers.is_empty() {
        let left_out = report.left_out.len();
        writeln!(
            out,
            "{left_out} left out of every row, for an optimum not proved within the budget"
        )?;
        print_names(report.left_out.iter(), out)?;
        writeln!(out, "\nSpill cost over the optimum, in SSA form")?;
        print_rows(&report.study.rows(Form::Ssa), out)?;
        writeln!(out, "\nSpill cost over the optimum, after coalescing")?;
        print_rows(&report.study.rows(Form::Coalesced), out)?;
        print_key(Form::Ssa.algorithms().iter().map(|algorithm| algorithm.key()), out)?;
    }
    print_gap(&report.gap, out)
}

/// Lists the first few of `names`.
pub(super) fn print_names(
    mut names: impl Iterator<Item = impl Display>,
    out: &mut dyn Write,
) -> io::Result<()> {
    names.by_ref().take(NAMES_LISTED).try_for_each(|name| writeln!(out, "  {name}"))?;
    match names.count() {
        0 => Ok(()),
        rest => writeln!(out, "  and {rest} more, which --json names"),
    }
}

/// Says what each short name stands for.
pub(super) fn print_key(
    entries: impl Iterator<Item = (&'static str, &'static str)>,
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(out, "\nKey\n")?;
    entries.into_iter().try_for_each(|(name, meaning)| writeln!(out, "  {name:13} {meaning}"))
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
    writeln!(
        out,
        "  optimal in {} of {blocks}; {} more left out",
        gap.optimal_blocks, gap.left_out
    )?;
    let (exactly, by_layers) = (count(gap.kept_exactly, "interval"), gap.kept_by_layers);
    writeln!(out, "  {exactly} kept by dynamic programming, and {by_layers} by layers")
}
