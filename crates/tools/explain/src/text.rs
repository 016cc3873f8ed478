//! The explanation as text: totals, the annotated function, and the spills.

use std::fmt::{self, Display, Formatter};

use strata_capture::{CLASS_NAMES, Line, Listing};

use crate::{Explanation, rounded};

impl Display for Explanation<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        // A name may hold anything, and a terminal would obey control characters.
        let name = self.function.name().replace(char::is_control, "\u{fffd}");
        writeln!(out, "{name}: {}\n", self.size())?;
        for [side, moves, loads, stores, slots, run] in self.totals() {
            writeln!(out, "{side:<12} {moves:>7} {loads:>7} {stores:>7} {slots:>7}  {run}")?;
        }

        let notes = |line| self.note(line);
        let listing = Listing::new(self.function, &self.layered().output);
        let listing = listing.with_register_names(self.register_name);
        writeln!(out, "\n{}", listing.with_notes(&notes))?;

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
    fn note(&self, line: Line) -> Option<String> {
        match line {
            Line::Block(block) => {
                let facts = &self.report.blocks[block.index()];
                let frequency = format!("frequency {}", rounded(facts.frequency.into()));
                Some(match (facts.loop_depth, facts.is_header) {
                    (0, _) => frequency,
                    (depth, true) => format!("{frequency}, head of a loop at depth {depth}"),
                    (depth, false) => format!("{frequency}, in a loop at depth {depth}"),
                })
            }
            Line::Inst(inst) => {
                let points = self.points[inst.index()].iter().zip(CLASS_NAMES);
                let crowded: Vec<String> = points
                    .filter(|(point, _)| point.pressure > point.capacity)
                    .map(|(point, class)| {
                        format!("{} {class} live, room for {}", point.pressure, point.capacity)
                    })
                    .collect();
                (!crowded.is_empty()).then(|| crowded.join("; "))
            }
            Line::Edit(index) => self.layered().whereabouts.carried[index]
                .map(|value| value.to_string())
                .or(Some("unused".into())),
        }
    }
}
