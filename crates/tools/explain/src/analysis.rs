//! The facts about one layered allocation, before any is put into words.

use strata_adapter::{Allocator, Effort, Error};
use strata_capture::Capture;
use upstream::{Allocation, Output, PReg};

use crate::edits::{self, EditKind, Frequencies};
use crate::locations::ValueLocations;
use crate::pressure::{self, Pressure};
use crate::report::Report;

/// One allocator's result.
pub(crate) struct Side {
    pub name: &'static str,
    pub output: Output,
    pub locations: ValueLocations,
}

impl Side {
    pub fn new(name: &'static str, function: &Capture, output: Output) -> Side {
        Side { name, locations: ValueLocations::new(function, &output), output }
    }
}

pub(crate) struct Analysis<'a> {
    pub function: &'a Capture,
    pub register_name: &'a dyn Fn(PReg) -> String,
    pub layered: Side,
    pub report: Report,
    pub frequencies: Frequencies,
    /// By instruction, and then by class.
    pub pressures: Vec<[Pressure; 3]>,
}

impl<'a> Analysis<'a> {
    pub fn new(
        function: &'a Capture,
        effort: Effort,
        register_name: &'a dyn Fn(PReg) -> String,
    ) -> Result<Self, Error> {
        let (mut allocator, mut output) = (Allocator::default(), Output::default());
        allocator.set_effort(effort);
        let inspection = allocator.inspect(function, function.env(), &mut output)?;
        let layered = Side::new("layered", function, output);
        let report = Report::new(function, &inspection, &layered.locations);
        Ok(Self::of(function, register_name, layered, report))
    }

    pub fn of(
        function: &'a Capture,
        register_name: &'a dyn Fn(PReg) -> String,
        layered: Side,
        report: Report,
    ) -> Self {
        let frequencies = Frequencies::new(function, &report.blocks);
        let pressures =
            pressure::measure(function, &layered.output, &layered.locations, &report.originals);
        Self { function, register_name, layered, report, frequencies, pressures }
    }

    pub fn is_memory(&self, location: Allocation) -> bool {
        edits::is_memory(location, self.function.env())
    }

    pub fn kind_of(&self, side: &Side, edit: usize) -> EditKind {
        EditKind::of(&side.output.edits[edit].1, self.function.env())
    }

    pub fn location_name(&self, location: Allocation) -> String {
        location.as_reg().map_or_else(|| location.to_string(), self.register_name)
    }

    /// The allocator sees no opcodes, so an instruction with clobbers is taken for a call.
    pub fn is_call(&self, inst: usize) -> bool {
        self.function.insts[inst].clobbers.len() > 0
    }

    /// Such as "the call at 7".
    pub fn inst_name(&self, inst: usize) -> String {
        match self.function.insts[inst].is_ret {
            _ if self.is_call(inst) => format!("the call at {inst}"),
            true => format!("the return at {inst}"),
            false => format!("instruction {inst}"),
        }
    }

    /// Whether paths meet at the start of `block`.
    pub fn is_join(&self, block: usize) -> bool {
        self.function.blocks[block].preds.len() > 1 || self.function.entry.index() == block
    }
}
