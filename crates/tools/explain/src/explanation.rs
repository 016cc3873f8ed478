//! All that the text and the page show.

use strata_adapter::{Effort, Error};
use strata_capture::Capture;
use upstream::{Output, PReg};

use crate::analysis::{Analysis, Side};
use crate::edits::EditKind;
use crate::reasons;
use crate::spills::{self, Spill};
use crate::words::{count, rounded};

/// The layered allocation of one function. It displays as text.
pub struct Explanation<'a> {
    pub(crate) analysis: Analysis<'a>,
    /// Those to compare it with.
    others: Vec<Side>,
    /// The costliest first.
    pub(crate) spills: Vec<Spill>,
    /// What each of the layered allocator's edits is for.
    pub(crate) reasons: Vec<String>,
    /// By instruction, if the input has code.
    pub(crate) code: Option<Vec<Vec<String>>>,
}

impl<'a> Explanation<'a> {
    /// Allocates `function`, and calls its registers by `register_name`.
    pub fn new(
        function: &'a Capture,
        effort: Effort,
        register_name: &'a dyn Fn(PReg) -> String,
    ) -> Result<Self, Error> {
        let analysis = Analysis::new(function, effort, register_name)?;
        let (spills, reasons) = (spills::list(&analysis), reasons::of_edits(&analysis));
        Ok(Explanation { analysis, others: Vec::new(), spills, reasons, code: None })
    }

    /// The allocation that is explained.
    pub fn output(&self) -> &Output {
        &self.analysis.layered.output
    }

    /// Shows the lines of machine code that each instruction becomes under that allocation.
    pub fn show_code(&mut self, mut code: Vec<Vec<String>>) {
        let function = self.analysis.function;
        let first = function.blocks[function.entry.index()].insts.start;
        for (inst, lines) in code.iter_mut().enumerate().filter(|(_, lines)| lines.is_empty()) {
            lines.push(String::from(match function.insts[inst].is_branch {
                true => "(falls through)",
                false if inst == first => "(arguments)",
                false => "(no code)",
            }));
        }
        self.code = Some(code);
    }

    /// Shows another allocator's correct output alongside.
    pub fn compare_with(&mut self, name: &'static str, output: Output) {
        self.others.push(Side::new(name, self.analysis.function, output));
    }

    /// The layered allocator's first.
    pub(crate) fn sides(&self) -> Vec<&Side> {
        [&self.analysis.layered].into_iter().chain(&self.others).collect()
    }

    pub(crate) fn size(&self) -> String {
        let Analysis { function, report, .. } = &self.analysis;
        let loops = report.blocks.iter().filter(|block| block.is_header);
        [
            count(function.insts.len(), "instruction"),
            count(function.blocks.len(), "block"),
            count(loops.count(), "loop"),
            count(self.spills.len(), "spilled value"),
        ]
        .join(", ")
    }

    /// A table of what each side added, with headings in the first row and column.
    pub(crate) fn totals(&self) -> Vec<[String; 6]> {
        let analysis = &self.analysis;
        let headings = ["", "moves", "loads", "stores", "slots", "edits run per call (estimate)"];
        let row = |side: &Side| {
            let [moves, loads, stores] =
                [EditKind::Move, EditKind::Load, EditKind::Store].map(|kind| {
                    let edits = 0..side.output.edits.len();
                    edits.filter(|&edit| analysis.kind_of(side, edit) == kind).count().to_string()
                });
            let slots = side.output.num_spillslots.to_string();
            let run = analysis.frequencies.weigh(&side.output, analysis.function.env());
            [side.name.into(), moves, loads, stores, slots, rounded(run.total())]
        };
        let rows = self.sides().into_iter().map(row);
        std::iter::once(headings.map(String::from)).chain(rows).collect()
    }
}
