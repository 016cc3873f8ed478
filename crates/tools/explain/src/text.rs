//! The explanation as text: totals, the annotated function, and the spills.

use std::fmt::{self, Display, Formatter};

use strata_capture::{CLASS_NAMES, Line, Listing};
use upstream::Block;

use crate::explanation::Explanation;
use crate::words::rounded;

/// In characters: most instructions fit, so that their operands line up.
const CODE_WIDTH: usize = 32;

impl Display for Explanation<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        // A name may hold anything, and a terminal would obey control characters.
        let name = self.analysis.function.name().replace(char::is_control, "\u{fffd}");
        writeln!(out, "{name}: {}\n", self.size())?;
        for [side, moves, loads, stores, slots, run] in self.totals() {
            writeln!(out, "{side:<12} {moves:>7} {loads:>7} {stores:>7} {slots:>7}  {run}")?;
        }

        writeln!(out)?;
        self.write_blocks(out)?;
        writeln!(out)?;

        if self.spills.is_empty() {
            return writeln!(out, "No value is spilled.");
        }
        writeln!(out, "Spilled values, costliest first:")?;
        for spill in &self.spills {
            writeln!(out, "  {}: {}", spill.value, spill.cost())?;
            for reason in &spill.reasons {
                writeln!(out, "    {}", reason.text)?;
            }
        }
        Ok(())
    }
}

impl Explanation<'_> {
    fn write_blocks(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let (function, notes) = (self.analysis.function, |line| self.note(line));
        let listing = Listing::new(function, self.output());
        let listing = listing.with_register_names(self.analysis.register_name).with_notes(&notes);
        for block in (0..function.blocks.len()).map(Block::new) {
            for line in listing.block(block).to_string().lines() {
                self.write_with_code(line, out)?;
            }
        }
        Ok(())
    }

    /// Puts the machine code in place of the `op`, `branch` or `return` of a line of the listing.
    fn write_with_code(&self, line: &str, out: &mut Formatter<'_>) -> fmt::Result {
        let parts = line.split_once(": ").and_then(|(number, rest)| {
            let code = &self.code.as_ref()?[number.trim_start().parse::<usize>().ok()?];
            let (_, operands) = rest.split_once(' ').unwrap_or_default();
            Some((number, code.split_first()?, operands.trim_start()))
        });
        let Some((number, (first, others), operands)) = parts else {
            return writeln!(out, "{line}");
        };
        writeln!(out, "{}", format!("{number}: {first:CODE_WIDTH$}  {operands}").trim_end())?;
        others.iter().try_for_each(|code| writeln!(out, "{:1$}  {code}", "", number.len()))
    }

    fn note(&self, line: Line) -> Option<String> {
        match line {
            Line::Block(block) => {
                let facts = &self.analysis.report.blocks[block.index()];
                let frequency = format!("frequency {}", rounded(facts.frequency.into()));
                Some(match (facts.loop_depth, facts.is_header) {
                    (0, _) => frequency,
                    (depth, true) => format!("{frequency}, head of a loop at depth {depth}"),
                    (depth, false) => format!("{frequency}, in a loop at depth {depth}"),
                })
            }
            Line::Inst(inst) => {
                let pressures = self.analysis.pressures[inst.index()].iter().zip(CLASS_NAMES);
                let over_capacity: Vec<String> = pressures
                    .filter(|(pressure, _)| pressure.is_over_capacity())
                    .map(|(it, class)| {
                        format!("{} {class} live, room for {}", it.live, it.capacity)
                    })
                    .collect();
                (!over_capacity.is_empty()).then(|| over_capacity.join("; "))
            }
            Line::Edit(index) => Some(match self.analysis.layered.locations.written_by(index) {
                Some(copy) => format!("{}: {}", copy.value, self.reasons[index]),
                None => self.reasons[index].clone(),
            }),
        }
    }
}
