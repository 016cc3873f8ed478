//! Why each value spends time on the stack, in words.
//!
//! The reason is the hottest places where the spill phase says that it lost its register.
//! If there are none, the reason is read off the places where it is in memory.

use std::collections::BTreeMap;

use upstream::{Inst, OperandConstraint, OperandKind, VReg};

use crate::analysis::Analysis;
use crate::edits::EditKind;
use crate::locations::{LocationRange, Position};
use crate::report::{Interval, Report, Shortage};
use crate::words::{count, rounded};

/// A long-lived value may lose at every call; the hottest few tell the story.
const MOST_REASONS: usize = 4;

/// A value that spends time on the stack.
pub(crate) struct Spill {
    pub value: VReg,
    pub loads: usize,
    pub stores: usize,
    /// How many of those are expected to run for each call of the function.
    pub run: f64,
    /// Never empty.
    pub reasons: Vec<Reason>,
}

pub(crate) struct Reason {
    pub at: Position,
    pub text: String,
}

impl Spill {
    pub fn cost(&self) -> String {
        let (stores, loads) = (count(self.stores, "store"), count(self.loads, "load"));
        format!("{stores} and {loads}, about {} run per call", rounded(self.run))
    }
}

/// An interval that was spilled, and where registers were shortest.
type Loss<'a> = (&'a Interval, Shortage);

/// The layered allocator's spills, the costliest first.
pub(crate) fn list(analysis: &Analysis<'_>) -> Vec<Spill> {
    let (side, report) = (&analysis.layered, &analysis.report);
    let mut ranges: BTreeMap<VReg, Vec<&LocationRange>> = BTreeMap::new();
    for range in &side.locations.ranges {
        ranges.entry(range.value).or_default().push(range);
    }
    ranges.retain(|_, ranges| ranges.iter().any(|range| analysis.is_memory(range.location)));

    let losses = losses(report);
    let mut spills = BTreeMap::new();
    for (&value, ranges) in &ranges {
        let reasons = match losses.get(&report.originals[&value]) {
            Some(losses) => hottest_losses(analysis, losses),
            None => vec![other_reason(analysis, value, ranges)],
        };
        spills.insert(value, Spill { value, loads: 0, stores: 0, run: 0.0, reasons });
    }
    for index in 0..side.output.edits.len() {
        let copy = side.locations.written_by(index);
        let Some(spill) = copy.and_then(|copy| spills.get_mut(&copy.value)) else {
            continue;
        };
        match analysis.kind_of(side, index) {
            EditKind::Load => spill.loads += 1,
            EditKind::Store => spill.stores += 1,
            EditKind::Move => continue,
        }
        spill.run += analysis.frequencies.of_edit(&side.output, index);
    }
    let mut spills: Vec<Spill> = spills.into_values().collect();
    spills.sort_by(|a, b| b.run.total_cmp(&a.run));
    spills
}

/// The losses of each original value that has any, the hottest first.
fn losses(report: &Report) -> BTreeMap<VReg, Vec<Loss<'_>>> {
    let mut losses: BTreeMap<VReg, Vec<Loss<'_>>> = BTreeMap::new();
    for interval in &report.intervals {
        if let Some(shortage) = interval.shortage {
            losses.entry(report.originals[&interval.value]).or_default().push((interval, shortage));
        }
    }
    let frequency = |interval: &Interval| report.blocks[interval.block].frequency;
    for of_value in losses.values_mut() {
        of_value.sort_by(|a, b| frequency(b.0).total_cmp(&frequency(a.0)));
    }
    losses
}

fn hottest_losses(analysis: &Analysis<'_>, losses: &[Loss<'_>]) -> Vec<Reason> {
    let (told, rest) = losses.split_at(losses.len().min(MOST_REASONS));
    let mut reasons: Vec<Reason> = told.iter().map(|&loss| lost_at(analysis, loss)).collect();
    if let Some((interval, _)) = rest.first() {
        let places = count(rest.len(), "other place");
        let text = format!("It loses at {places} too, run no more often.");
        reasons.push(Reason { at: interval.from, text });
    }
    reasons
}

fn lost_at(analysis: &Analysis<'_>, (interval, shortage): Loss<'_>) -> Reason {
    let mut text = format!(
        "In block{}, {} leaves {} for {}",
        interval.block,
        analysis.inst_name(shortage.inst),
        count(shortage.room, "register"),
        count(shortage.wanted, "value"),
    );
    text += &match shortage.cheapest_kept {
        None => ".".into(),
        Some(cheapest) => format!(
            "; spilling this one costs {}, and the cheapest one kept, {}.",
            rounded(interval.cost.into()),
            rounded(cheapest.into())
        ),
    };
    Reason { at: Position::Inst(shortage.inst), text }
}

/// For a value no interval of which was spilled. Some of `ranges` are in memory.
fn other_reason(analysis: &Analysis<'_>, value: VReg, ranges: &[&LocationRange]) -> Reason {
    let in_memory = ranges.iter().filter(|range| analysis.is_memory(range.location));
    let ends = in_memory.clone().flat_map(|range| [range.from, range.to]);
    (ends.clone().find_map(|at| operand_in_memory(analysis, value, at)))
        .or_else(|| in_memory.clone().find_map(|range| left_out_of_join(analysis, range)))
        .unwrap_or_else(|| {
            let (at, text) = match ends.clone().find(|at| matches!(at, Position::End(_))) {
                Some(end) => (end, "It is passed to a parameter that is on the stack."),
                None => (
                    ranges[0].from,
                    "It waits in a slot for a moment, while registers are exchanged.",
                ),
            };
            Reason { at, text: text.into() }
        })
}

fn operand_in_memory(analysis: &Analysis<'_>, value: VReg, at: Position) -> Option<Reason> {
    let Position::Inst(inst) = at else { return None };
    let locations = analysis.layered.output.inst_allocs(Inst::new(inst));
    let (operand, _) = (analysis.function.insts[inst].operands.iter().zip(locations))
        .find(|&(operand, &location)| operand.vreg() == value && analysis.is_memory(location))?;
    let verb = if operand.kind() == OperandKind::Def { "define" } else { "read" };
    let text = match operand.constraint() {
        OperandConstraint::Any => {
            format!("Instruction {inst} can {verb} it on the stack, which saves a register.")
        }
        _ => format!("Instruction {inst} must {verb} it on the stack."),
    };
    Some(Reason { at, text })
}

fn left_out_of_join(analysis: &Analysis<'_>, range: &LocationRange) -> Option<Reason> {
    let &LocationRange { block, from, .. } = range;
    (analysis.is_join(block) && from == Position::Start(block)).then(|| Reason {
        at: from,
        text: format!(
            "Where paths join at block{block}, it is not worth a register: \
             its next use is too far, or the registers go to others."
        ),
    })
}
