//! Why each value spends time on the stack, in words.

use std::collections::BTreeMap;

use upstream::{Block, Inst, OperandConstraint, OperandKind, VReg};

use crate::report::{Contest, Piece};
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

/// The layered allocator's spills, the costliest first.
pub(crate) fn spills(explanation: &Explanation<'_>) -> Vec<Spill> {
    let side = &explanation.sides[0];
    let originals = &explanation.report.originals;
    let mut lost: BTreeMap<VReg, Vec<(&Piece, Contest)>> = BTreeMap::new();
    for piece in &explanation.report.pieces {
        let entry = lost.entry(originals[&piece.value]).or_default();
        entry.extend(piece.contest.map(|contest| (piece, contest)));
    }
    let frequency = |piece: &Piece| explanation.report.blocks[piece.block].frequency;
    for pieces in lost.values_mut() {
        pieces.sort_by(|a, b| frequency(b.0).total_cmp(&frequency(a.0)));
    }
    let mut stays: BTreeMap<VReg, Vec<&Stay>> = BTreeMap::new();
    for stay in &side.whereabouts.stays {
        stays.entry(stay.value).or_default().push(stay);
    }

    let mut spills = BTreeMap::new();
    for (&value, stays) in &stays {
        if stays.iter().any(|stay| explanation.is_memory(stay.location)) {
            let lost = lost.get(&originals[&value]).map_or(&[][..], Vec::as_slice);
            let (pieces, rest) = lost.split_at(lost.len().min(MOST_REASONS));
            let mut reasons: Vec<Reason> = pieces
                .iter()
                .map(|&(piece, contest)| crowded_out(explanation, piece, contest))
                .collect();
            if let Some(&(piece, _)) = rest.first() {
                let text = format!(
                    "It loses at {} too, run no more often.",
                    count(rest.len(), "other place")
                );
                reasons.push(Reason { at: piece.from, text });
            }
            if reasons.is_empty() {
                reasons.push(other_reason(explanation, value, stays));
            }
            let spill = Spill { value, loads: 0, stores: 0, run: 0.0, reasons };
            spills.insert(value, spill);
        }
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

fn crowded_out(explanation: &Explanation<'_>, piece: &Piece, contest: Contest) -> Reason {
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
    let at = Moment::Inst(contest.inst);
    Reason { at, text }
}

/// For a value that lost no contest within a block. Some of `stays` are in memory.
fn other_reason(explanation: &Explanation<'_>, value: VReg, stays: &[&Stay]) -> Reason {
    let (function, output) = (explanation.function, &explanation.sides[0].output);
    let in_memory = stays.iter().filter(|stay| explanation.is_memory(stay.location));
    let mut ends = in_memory.clone().flat_map(|stay| [stay.from, stay.to]);

    let demand = ends.clone().find_map(|at| {
        let Moment::Inst(inst) = at else { return None };
        let mut operands =
            function.insts[inst].operands.iter().zip(output.inst_allocs(Inst::new(inst)));
        let (operand, _) = operands.find(|(operand, location)| {
            operand.vreg() == value && explanation.is_memory(**location)
        })?;
        let verb = if operand.kind() == OperandKind::Def { "define" } else { "read" };
        let text = match operand.constraint() {
            OperandConstraint::Any => {
                format!("Instruction {inst} can {verb} it on the stack, which saves a register.")
            }
            _ => format!("Instruction {inst} must {verb} it on the stack."),
        };
        Some(Reason { at, text })
    });
    let left_out = || {
        let at_join = |stay: &&&Stay| {
            let is_join = function.blocks[stay.block].preds.len() > 1
                || function.entry == Block::new(stay.block);
            is_join && stay.from == Moment::Start(stay.block)
        };
        let Stay { block, from, .. } = in_memory.clone().find(at_join)?;
        let text = format!(
            "Where paths join at block{block}, it is not worth a register: its next use is too far, or the registers go to others."
        );
        Some(Reason { at: *from, text })
    };
    demand.or_else(left_out).unwrap_or_else(|| {
        let passed_on = ends.find(|at| matches!(at, Moment::End(_)));
        Reason {
            at: passed_on.unwrap_or(stays[0].from),
            text: match passed_on {
                Some(_) => "It is passed to a parameter that is on the stack.".into(),
                None => "It waits in a slot for a moment, while registers are exchanged.".into(),
            },
        }
    })
}
