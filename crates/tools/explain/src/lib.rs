//! Shows an allocation as text or as a page. Internal to Strata.
//!
//! What the spill phase decided, and why, comes from the allocator itself. Where
//! each value sits comes from the output itself, so it can be shown in the same
//! way for backtracking.

#![forbid(unsafe_code)]

mod page;
mod pressure;
mod reasons;
mod report;
mod text;
mod whereabouts;

use strata_adapter::{Allocator, Effort, Error};
use strata_capture::Capture;
use upstream::{Allocation, Edit, Output, PReg};

use pressure::Point;
use reasons::Spill;
use report::Report;
use whereabouts::{Moment, Whereabouts};

/// The index of the layered allocator's [`Side`].
const LAYERED: usize = 0;

/// The layered allocation of one function. It displays as text.
pub struct Explanation<'a> {
    function: &'a Capture,
    register_name: &'a dyn Fn(PReg) -> String,
    report: Report,
    /// By instruction, and then by class.
    points: Vec<[Point; 3]>,
    /// The layered allocator's, and then any to compare it with.
    sides: Vec<Side>,
    /// The costliest first.
    spills: Vec<Spill>,
}

/// One allocator's result.
struct Side {
    name: &'static str,
    output: Output,
    whereabouts: Whereabouts,
}

impl Side {
    fn new(name: &'static str, function: &Capture, output: Output) -> Side {
        Side { name, whereabouts: Whereabouts::new(function, &output), output }
    }
}

#[derive(Clone, Copy)]
enum EditKind {
    Move,
    Load,
    Store,
}

impl<'a> Explanation<'a> {
    /// Allocates `function`, and calls its registers by `register_name`.
    pub fn new(
        function: &'a Capture,
        effort: Effort,
        register_name: &'a dyn Fn(PReg) -> String,
    ) -> Result<Self, Error> {
        let (mut allocator, mut output) = (Allocator::default(), Output::default());
        allocator.set_effort(effort);
        let inspection = allocator.inspect(function, function.env(), &mut output)?;
        let layered = Side::new("layered", function, output);
        let report = Report::new(function, &inspection, &layered.whereabouts);
        let points = pressure::measure(function, &layered, &report.originals);
        let sides = vec![layered];
        let mut explanation =
            Explanation { function, register_name, report, points, sides, spills: Vec::new() };
        explanation.spills = reasons::spills(&explanation);
        Ok(explanation)
    }

    /// Shows another allocator's correct output alongside.
    pub fn compare_with(&mut self, name: &'static str, output: Output) {
        self.sides.push(Side::new(name, self.function, output));
    }

    /// One self-contained HTML page.
    pub fn page(&self) -> String {
        page::write(self)
    }

    fn layered(&self) -> &Side {
        &self.sides[LAYERED]
    }

    fn is_memory(&self, location: Allocation) -> bool {
        let fixed_slots = &self.function.env().fixed_stack_slots;
        (location.as_reg()).is_none_or(|register| fixed_slots.contains(&register))
    }

    fn kind_of(&self, &Edit::Move { from, to }: &Edit) -> EditKind {
        match (self.is_memory(from), self.is_memory(to)) {
            (true, _) => EditKind::Load,
            (_, true) => EditKind::Store,
            _ => EditKind::Move,
        }
    }

    /// Each edit of `side` by index, with the estimated frequency of its block.
    fn weighted_edits(&self, side: &Side) -> Vec<(usize, f64)> {
        let mut edits = Vec::new();
        for (block, facts) in self.function.blocks.iter().zip(&self.report.blocks) {
            for moment in whereabouts::moments(block, &side.output) {
                if let Moment::Edit(index) = moment {
                    edits.push((index, f64::from(facts.frequency)));
                }
            }
        }
        edits
    }

    fn size(&self) -> String {
        let loops = self.report.blocks.iter().filter(|block| block.is_header);
        [
            count(self.function.insts.len(), "instruction"),
            count(self.function.blocks.len(), "block"),
            count(loops.count(), "loop"),
            count(self.spills.len(), "spilled value"),
        ]
        .join(", ")
    }

    /// A table of what each side added, with headings in the first row and column.
    fn totals(&self) -> Vec<[String; 6]> {
        let headings = ["", "moves", "loads", "stores", "slots", "edits run per call (estimate)"];
        let row = |side: &Side| {
            let (mut counts, mut run) = ([0; 3], 0.0);
            for (index, frequency) in self.weighted_edits(side) {
                counts[self.kind_of(&side.output.edits[index].1) as usize] += 1;
                run += frequency;
            }
            let [moves, loads, stores] = counts.map(|count: usize| count.to_string());
            let slots = side.output.num_spillslots.to_string();
            [side.name.into(), moves, loads, stores, slots, rounded(run)]
        };
        let rows = self.sides.iter().map(row);
        std::iter::once(headings.map(String::from)).chain(rows).collect()
    }
}

fn count(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Two significant digits are all that an estimate deserves.
fn rounded(estimate: f64) -> String {
    let short: f64 = format!("{estimate:.1e}").parse().unwrap_or(estimate);
    match short == 0.0 || (1e-3..1e7).contains(&short) {
        true => format!("{short}"),
        false => format!("{short:e}"),
    }
}
