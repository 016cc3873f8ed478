//! Why each value spends time on the stack, in words.
//!
//! The reason is the hottest contests for registers that the spill phase says it lost.
//! If it lost none, the reason is read off the places where it is in memory.

use std::collections::BTreeMap;

use strata_capture::Capture;
use upstream::{Block, Inst, OperandConstraint, OperandKind, VReg};

use crate::report::{Contest, Piece, Report};
use crate::whereabouts::{Moment, Stay};
use crate::{EditKind, Explanation, count, rounded};

/// A long-lived value may lose at every call; the hottest few tell the story.
const MOST_REASONS: usize = 4;

/// A value that spends time on the stack.
pub(crate) struct Spill {
    pub value: VReg,
    loads: usize,
    stores: usize,
    /// How many of those are expected to run for each call of the function.
    run: f64,
    /// Never empty.
    pub reasons: Vec<Reason>,
}

pub(crate) struct Reason {
    pub at: Moment,
    pub text: String,
}

impl Spill {
    pub fn cost(&self) -> String {
        let (stores, loads) = (count(self.stores, "store"), count(self.loads, "load"));
        format!("{stores} and {loads}, about {} run per call", rounded(self.run))
    }
}

/// A piece that was spilled, and the contest that it lost.
type Loss<'a> = (&'a Piece, Contest);

/// The layered allocator's spills, the costliest first.
pub(crate) fn spills(explanation: &Explanation<'_>) -> Vec<Spill> {
    let (side, report) = (explanation.layered(), &explanation.report);
    let mut stays: BTreeMap<VReg, Vec<&Stay>> = BTreeMap::new();
    for stay in &side.whereabouts.stays {
        stays.entry(stay.value).or_default().push(stay);
    }
    stays.retain(|_, stays| stays.iter().any(|stay| explanation.is_memory(stay.location)));

    let losses = losses(report);
    let mut spills = BTreeMap::new();
    for (&value, stays) in &stays {
        let reasons = match losses.get(&report.originals[&value]) {
            Some(losses) => hottest_losses(explanation, losses),
            None => vec![other_reason(explanation, value, stays)],
        };
        spills.insert(value, Spill { value, loads: 0, stores: 0, run: 0.0, reasons });
    }
    for (index, frequency) in explanation.weighted_edits(side) {
        let Some(spill) = side.whereabouts.carried[index].and_then(|value| spills.get_mut(&value))
        else {
            continue;
        };
        match explanation.kind_of(&side.output.edits[index].1) {
            EditKind::Load => spill.loads += 1,
            EditKind::Store => spill.stores += 1,
            EditKind::Move => continue,
        }
        spill.run += frequency;
    }
    let mut spills: Vec<Spill> = spills.into_values().collect();
    spills.sort_by(|a, b| b.run.total_cmp(&a.run));
    spills
}

/// The losses of each original value that has any, the hottest first.
fn losses(report: &Report) -> BTreeMap<VReg, Vec<Loss<'_>>> {
    let mut losses: BTreeMap<VReg, Vec<Loss<'_>>> = BTreeMap::new();
    for piece in &report.pieces {
        if let Some(contest) = piece.contest {
            losses.entry(report.originals[&piece.value]).or_default().push((piece, contest));
        }
    }
    let frequency = |piece: &Piece| report.blocks[piece.block].frequency;
    for of_value in losses.values_mut() {
        of_value.sort_by(|a, b| frequency(b.0).total_cmp(&frequency(a.0)));
    }
    losses
}

fn hottest_losses(explanation: &Explanation<'_>, losses: &[Loss<'_>]) -> Vec<Reason> {
    let (told, rest) = losses.split_at(losses.len().min(MOST_REASONS));
    let mut reasons: Vec<Reason> =
        told.iter().map(|&loss| crowded_out(explanation, loss)).collect();
    if let Some((piece, _)) = rest.first() {
        let places = count(rest.len(), "other place");
        let text = format!("It loses at {places} too, run no more often.");
        reasons.push(Reason { at: piece.from, text });
    }
    reasons
}

fn crowded_out(explanation: &Explanation<'_>, (piece, contest): Loss<'_>) -> Reason {
    let is_call = explanation.function.insts[contest.inst].clobbers.len() > 0;
    let mut text = format!(
        "In block{}, {} {} leaves {} for {}",
        piece.block,
        if is_call { "the call at" } else { "instruction" },
        contest.inst,
        count(contest.room, "register"),
        count(contest.wanted, "value"),
    );
    text += &match contest.cheapest_kept {
        None => ".".into(),
        Some(cheapest) => format!(
            "; spilling this one costs {}, and the cheapest one kept, {}.",
            rounded(piece.price.into()),
            rounded(cheapest.into())
        ),
    };
    Reason { at: Moment::Inst(contest.inst), text }
}

/// For a value that lost no contest within a block. Some of `stays` are in memory.
fn other_reason(explanation: &Explanation<'_>, value: VReg, stays: &[&Stay]) -> Reason {
    let in_memory = stays.iter().filter(|stay| explanation.is_memory(stay.location));
    let ends = in_memory.clone().flat_map(|stay| [stay.from, stay.to]);
    (ends.clone().find_map(|at| operand_in_memory(explanation, value, at)))
        .or_else(|| in_memory.clone().find_map(|stay| left_out_of_join(explanation.function, stay)))
        .unwrap_or_else(|| {
            let (at, text) = match ends.clone().find(|at| matches!(at, Moment::End(_))) {
                Some(end) => (end, "It is passed to a parameter that is on the stack."),
                None => (
                    stays[0].from,
                    "It waits in a slot for a moment, while registers are exchanged.",
                ),
            };
            Reason { at, text: text.into() }
        })
}

fn operand_in_memory(explanation: &Explanation<'_>, value: VReg, at: Moment) -> Option<Reason> {
    let Moment::Inst(inst) = at else { return None };
    let locations = explanation.layered().output.inst_allocs(Inst::new(inst));
    let (operand, _) = (explanation.function.insts[inst].operands.iter().zip(locations))
        .find(|&(operand, &location)| operand.vreg() == value && explanation.is_memory(location))?;
    let verb = if operand.kind() == OperandKind::Def { "define" } else { "read" };
    let text = match operand.constraint() {
        OperandConstraint::Any => {
            format!("Instruction {inst} can {verb} it on the stack, which saves a register.")
        }
        _ => format!("Instruction {inst} must {verb} it on the stack."),
    };
    Some(Reason { at, text })
}

fn left_out_of_join(function: &Capture, &Stay { block, from, .. }: &Stay) -> Option<Reason> {
    let is_join = function.blocks[block].preds.len() > 1 || function.entry == Block::new(block);
    (is_join && from == Moment::Start(block)).then(|| Reason {
        at: from,
        text: format!(
            "Where paths join at block{block}, it is not worth a register: \
             its next use is too far, or the registers go to others."
        ),
    })
}
