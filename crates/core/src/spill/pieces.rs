//! Cuts the live ranges of one crowded block into pieces, and applies the answer.
//!
//! A piece runs from the block's entry or a mention of its value to the next
//! mention or the block's exit. Step `n` of the block has points `2n` and `2n + 1`.
//! Spilling a piece costs the reload at its end, and a store if its value is unsaved.

use alloc::vec::Vec;

use super::ledger::{Ledger, move_cost};

use super::solver::{Outcome, Piece, Problem, Solver};
use super::{Analysed, Plan};
use crate::analysis::{Capacity, Chances, Fate};
use crate::collections::{Table, ones};
use crate::effort::Effort;
use crate::knob;
use crate::model::{Block, Constraint, Operand, OperandIndex, Step, StepKind, Value};

/// Weights count this many to a load on each run of the block.
const SCALE: f32 = 4096.0;
const NO_PIECE: u32 = u32::MAX;

/// Whose a piece is.
#[derive(Clone, Copy, Debug)]
pub struct PieceOrigin {
    /// The value.
    pub value: Value,
    /// The mention that it follows, or [`OperandIndex::NONE`] for the block's entry.
    pub after: OperandIndex,
    /// The same value's piece before it.
    previous: u32,
    /// How many of the block's calls come before it, then how many it crosses.
    calls: u32,
    /// Whether it starts in a fixed register that calls destroy.
    born_fixed: bool,
    leaves_block: bool,

    unsaved: bool,
}

/// A problem that the spill phase solved, for those who study or explain it.
#[derive(Clone, Debug)]
pub struct SolvedBlock {
    /// The block. Its step `n` has points `2n` and `2n + 1`.
    pub block: Block,
    /// The problem. Weights are for one run of the block.
    pub problem: Problem,
    /// Whose each piece is.
    pub origins: Vec<PieceOrigin>,
    /// What was decided for each piece.
    pub outcomes: Vec<Outcome>,
}

impl SolvedBlock {
    /// The weight of one load.
    pub const LOAD: f32 = SCALE;
}

#[derive(Default)]
pub(super) struct Pieces {
    problem: Problem,
    origins: Vec<PieceOrigin>,
    outcomes: Vec<Outcome>,
    /// Each value's latest piece; valid only if that piece's origin names the value.
    latest: Table<Value, u32>,
    solver: Solver,
}

impl Pieces {
    pub fn decide(
        &mut self,
        input: Analysed<'_>,
        block: Block,
        effort: Effort,
        outlook: &Chances,
        ledger: &mut Ledger,
        plan: &mut Plan,
    ) {
        if self.latest.len() < input.code.value_count() {
            self.latest.reset(input.code.value_count(), 0);
        }
        self.problem.clear();
        self.origins.clear();
        let calls = self.cut(input, block, ledger, plan);
        self.weigh(input, block, calls, outlook, ledger);
        self.outcomes.clear();
        self.outcomes
            .extend(self.solver.solve(&self.problem, effort.budget()));
        self.apply(input, block, ledger, plan);
    }

    pub fn solved(&self, block: Block) -> SolvedBlock {
        SolvedBlock {
            block,
            problem: self.problem.clone(),
            origins: self.origins.clone(),
            outcomes: self.outcomes.clone(),
        }
    }

    /// Makes the points and the pieces, and returns the count of calls.
    fn cut(&mut self, input: Analysed<'_>, block: Block, ledger: &Ledger, plan: &mut Plan) -> u32 {
        let code = input.code;
        let entering = PieceOrigin {
            value: Value::NONE,
            after: OperandIndex::NONE,
            previous: NO_PIECE,
            calls: 0,
            born_fixed: false,
            leaves_block: true,

            unsaved: false,
        };
        ones(ledger.resident[block].iter().copied(), |bit| {
            let unsaved = bit.is_in(&ledger.unsaved[block]);
            self.open(
                0,
                PieceOrigin {
                    value: ledger.owners[bit],
                    unsaved,
                    ..entering
                },
            );
        });
        let mut calls = 0;
        for step in code.steps(block).iter() {
            let point = self.problem.capacities.len() as u32;
            let capacity = capacity(input, step, plan);
            self.problem
                .capacities
                .extend([capacity.early, capacity.late]);
            let own_call = u32::from(code.step(step).kind == StepKind::Call);
            for (index, operand) in code.indexed_operands(step) {
                let fate = &mut plan.fates[index];
                if *fate == Fate::Repeats {
                    continue;
                }
                let mut origin = PieceOrigin {
                    value: operand.value,
                    after: index,
                    calls,
                    ..entering
                };
                if operand.role.is_definition() {
                    origin.calls += own_call;
                    origin.unsaved = true;
                    origin.born_fixed = matches!(operand.constraint, Constraint::Fixed(_));
                    if *fate == Fate::Stays
                        && matches!(
                            operand.constraint,
                            Constraint::Slot | Constraint::Foreign(_)
                        )
                    {
                        *fate = Fate::Leaves;
                    }
                } else if let Some(previous) = self.close(operand, point, calls) {
                    origin.previous = previous;
                    origin.unsaved = self.origins[previous as usize].unsaved;
                }
                if *fate == Fate::Stays {
                    self.open(point + capacity.resumes(operand), origin);
                }
            }
            calls += own_call;
        }
        calls
    }

    #[inline]
    fn open(&mut self, start: u32, origin: PieceOrigin) {
        self.latest[origin.value] = self.origins.len() as u32;
        self.origins.push(origin);
        self.problem.pieces.push(Piece {
            start,
            end: start,
            weight: 0,
        });
    }

    /// Ends the open piece of the value that `operand` uses, if it has one, and charges the reload.
    #[inline]
    fn close(&mut self, operand: Operand, point: u32, calls: u32) -> Option<u32> {
        let latest = self.latest[operand.value];
        let origin = self
            .origins
            .get_mut(latest as usize)
            .filter(|origin| origin.value == operand.value)?;
        origin.leaves_block = false;
        origin.calls = calls - origin.calls;
        let reload = match operand.constraint {
            // A load into a fixed register takes the place of a move.
            Constraint::Fixed(_) if origin.calls > 0 => 1.0 - move_cost(),
            constraint if constraint.needs_register() => 1.0,
            _ => 0.0,
        };
        let piece = &mut self.problem.pieces[latest as usize];
        (piece.end, piece.weight) = (point, (reload * SCALE) as u32);
        Some(latest)
    }

    fn weigh(
        &mut self,
        input: Analysed<'_>,
        block: Block,
        calls: u32,
        outlook: &Chances,
        ledger: &Ledger,
    ) {
        let frequency = input.flow[block].frequency;
        let points = self.problem.capacities.len() as u32;
        for (piece, origin) in self.problem.pieces.iter_mut().zip(&mut self.origins) {
            let mut cost = 0.0;
            if origin.leaves_block {
                piece.end = points;
                origin.calls = calls - origin.calls;
                cost += outlook.of(origin.value);
            }
            if origin.unsaved {
                cost += ledger.store_cost(input, origin.value, frequency) / frequency;
            }
            if origin.calls > 0 {
                if origin.born_fixed {
                    cost -= move_cost() * knob!(born_fixed, 0.8);
                }
                if !ledger.accounts[origin.value].outbid {
                    cost += knob!(anchor, 0.2);
                }
                if ledger.accounts[origin.value].carried {
                    cost += knob!(sticky, 0.3);
                }
            }
            piece.weight = (piece.weight as f32 + cost * SCALE) as u32;
        }
    }

    fn apply(&mut self, input: Analysed<'_>, block: Block, ledger: &mut Ledger, plan: &mut Plan) {
        let frequency = input.flow[block].frequency;
        ledger.resident[block].fill(0);
        ledger.unsaved[block].fill(0);
        for (index, outcome) in self.outcomes.iter().enumerate() {
            let PieceOrigin {
                value,
                after,
                previous,
                calls,
                leaves_block,
                unsaved,
                ..
            } = self.origins[index];
            let unsaved = self
                .origins
                .get(previous as usize)
                .map_or(unsaved, |previous| previous.unsaved);
            self.origins[index].unsaved = unsaved && outcome.is_kept();
            if outcome.is_kept() {
                if calls > 0 {
                    ledger.accounts[value].carried = true;
                    plan.carried.push(value);
                    plan.carries = true;
                }
                if leaves_block {
                    let bit = input.liveness.bit(value);
                    bit.add_to(&mut ledger.resident[block]);
                    if unsaved {
                        bit.add_to(&mut ledger.unsaved[block]);
                    }
                }
                continue;
            }
            log::trace!(
                "{block:?} spills {value:?} over {:?}",
                self.problem.pieces[index]
            );
            if unsaved {
                ledger.accounts[value].stored += frequency;
            }
            if after == OperandIndex::NONE {
                plan.departures.push(value);
            } else {
                plan.fates[after] = Fate::Leaves;
            }
        }
        plan.departures.finish(block);
        plan.carried.finish(block);
    }
}

/// The capacity of `step` under `plan`.
#[inline]
pub(super) fn capacity(input: Analysed<'_>, step: Step, plan: &Plan) -> Capacity {
    let code = input.code;
    if code.step(step).kind != StepKind::Plain {
        return Capacity::of(code, step, plan.usable);
    }
    let (mut distinct, mut definitions) = (0, 0);
    for (operand, &fate) in code
        .operands(step)
        .iter()
        .zip(&plan.fates[code.operand_span(step)])
    {
        distinct += u32::from(fate != Fate::Repeats);
        definitions += u32::from(operand.role.is_definition());
    }
    Capacity::plain(
        plan.usable.len() as u32,
        distinct - definitions,
        definitions,
    )
}
