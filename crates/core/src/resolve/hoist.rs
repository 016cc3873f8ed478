//! Moves the edits of an edge block to before its branch, which saves the edge's jump.
//!
//! The edits then run on every arm. That is harmless if they write only registers that no other
//! arm reads, and slots that hold their own value. Other edges with the same edits lose them too,
//! so a `br_table` whose edges agree does the work once.
//!
//! Such edits write or store each register at most once, so comparing them with an edge is cheap.

use crate::collections::{Buffer, Index, LinkedLists};
use crate::color::{Coloring, Move};
use crate::cost;
use crate::ir::{Block, Location, Phase, Point, RegisterSet, Slot, Step, StepKind};
use crate::liveness::Analysed;

#[derive(Default)]
pub(super) struct Hoister {
    /// The indices of the moves of each edge block.
    edits: LinkedLists<Block, usize>,
    /// The blocks that have an edge block with moves for an arm.
    branches: Buffer<Block>,
    /// The sources and destinations of the candidate.
    copy: Buffer<(Location, Location)>,
}

/// What a terminator does with registers.
#[derive(Clone, Copy, Default)]
struct Terminator {
    read: RegisterSet,
    written: RegisterSet,
}

impl Hoister {
    /// Lists, in `overwritten`, the registers that are now written before each branch.
    pub fn run(
        &mut self,
        input: Analysed<'_>,
        coloring: &Coloring,
        moves: &mut Buffer<Move<Slot>>,
        overwritten: &mut Buffer<(Block, RegisterSet)>,
    ) {
        let cfg = input.cfg;
        self.edits.reset(cfg.block_count());
        self.branches.clear();
        for (index, edit) in moves.iter().enumerate().filter(|(_, edit)| cfg[edit.block].is_edge) {
            self.edits.push(edit.block, index);
            self.branches.push(cfg[edit.block].dominator);
        }
        self.branches.sort_unstable();
        self.branches.dedup();
        for position in 0..self.branches.len() {
            let branch = self.branches[position];
            if let Some(written) = self.hoist(input, coloring, branch, moves) {
                overwritten.push((branch, written));
            }
        }
        if !overwritten.is_empty() {
            moves.retain(|edit| edit.block != Block::NONE);
        }
    }

    /// Tries the busiest edge of `branch` that has edits. Marks the moves that it replaces with no block.
    fn hoist(
        &mut self,
        input: Analysed<'_>,
        coloring: &Coloring,
        branch: Block,
        moves: &mut Buffer<Move<Slot>>,
    ) -> Option<RegisterSet> {
        let Analysed { cfg, liveness, .. } = input;
        let terminator = terminator(input, coloring, branch)?;
        let (arms, exit) = (cfg.successors(branch), coloring.exits.get(branch));
        let edges = arms.iter().filter(|&&arm| !self.edits.is_empty(arm));
        let busiest = *edges.max_by_key(|&&arm| cfg[arm].frequency.to_bits())?;
        let written = self.load_copy(busiest, terminator, moves)?;

        let mut saved = 0.0;
        for &arm in arms {
            let (mut shared, mut own) = (0, 0);
            for index in self.edits.iter(arm) {
                own += 1;
                shared += usize::from(self.copy.contains(&(moves[index].from, moves[index].to)));
            }
            let is_emptied = (own > 0) & (shared == own);
            let is_live = |(_, value)| liveness.live_in.contains(arm, liveness.bit(value));
            if !(is_emptied && shared == self.copy.len())
                && exit.among(written & exit.occupied).any(is_live)
            {
                return None;
            }
            saved += shared as f32 * cost::MOVE * cost::weight(&cfg[arm])
                + f32::from(is_emptied) * cost::jump(&cfg[arm]);
        }
        if saved < self.copy.len() as f32 * cost::MOVE * cost::weight(&cfg[branch]) {
            return None;
        }

        for index in arms.iter().flat_map(|&arm| self.edits.iter(arm)) {
            if self.copy.contains(&(moves[index].from, moves[index].to)) {
                moves[index].block = Block::NONE;
            }
        }
        let point = Point::new(cfg[branch].terminator(), Phase::Hoisted);
        let spare = input.code.file.allocatable - exit.occupied - terminator.read - written;
        moves.extend(self.copy.iter().map(|&(from, to)| Move {
            block: branch,
            point,
            from,
            to,
            spare,
        }));
        Some(written)
    }

    /// Takes the edits of `edge` for the candidate if they can pass the `terminator`, and returns
    /// the registers that they write.
    fn load_copy(
        &mut self,
        edge: Block,
        terminator: Terminator,
        moves: &[Move<Slot>],
    ) -> Option<RegisterSet> {
        self.copy.clear();
        let mut written = RegisterSet::EMPTY;
        for Move { point, from, to, .. } in self.edits.iter(edge).map(|index| moves[index]) {
            let is_blocked = match (from, to) {
                (Location::Register(source), _) if terminator.written.contains(source) => true,
                (_, Location::Register(register)) => {
                    written.insert(register);
                    (terminator.read | terminator.written).contains(register)
                }
                // A parameter's slot may hold another value on the other arms.
                (_, Location::Slot(_)) => point.phase() == Phase::Copy,
            };
            if is_blocked {
                return None;
            }
            self.copy.push((from, to));
        }
        Some(written)
    }
}

/// The terminator of `branch`, unless it has clobbers or may touch a slot.
fn terminator(
    Analysed { cfg, code, .. }: Analysed<'_>,
    coloring: &Coloring,
    branch: Block,
) -> Option<Terminator> {
    let mut terminator = Terminator::default();
    let steps = code.steps(branch);
    if steps.is_empty() {
        return Some(terminator);
    }
    let last = Step::new(steps.end.index() - 1);
    if code.step(last).instruction != cfg[branch].terminator() {
        return Some(terminator);
    }
    if code.step(last).kind == StepKind::Call || code.step(last).touches_memory {
        return None;
    }
    let exit = coloring.exits.get(branch);
    for (index, operand) in code.indexed_operands(last) {
        let register = coloring.operands[index]?;
        if operand.role.is_definition() {
            terminator.written.insert(register);
        } else {
            terminator.read.insert(register);
            // If the operand is a copy, a debugger still looks for the value in its own register.
            terminator.read.insert(exit.register_of(operand.value).unwrap_or(register));
        }
    }
    Some(terminator)
}
