//! What an allocation is expected to add to each call of its function.

use crate::analysis::Flow;
use crate::collections::Table;
use crate::color::Coloring;
use crate::model::{Code, Instruction};
use crate::moves::{Action, Edits, Location};

/// What any edit costs for its size alone, in runs of one instruction.
const SIZE: f32 = 0.01;

#[derive(Default)]
pub(crate) struct Estimate {
    /// For each instruction, how often it runs and whether its block would vanish but for edits.
    instructions: Table<Instruction, (f32, bool)>,
}

impl Estimate {
    pub fn prepare(&mut self, flow: &Flow) {
        self.instructions
            .reset(flow.blocks().map(|block| flow[block].instructions.len()).sum(), (0.0, false));
        for block in flow.blocks() {
            let (data, jumps) = (&flow[block], flow.join_after(block).is_some());
            self.instructions[data.instructions]
                .fill((data.frequency, jumps && data.instructions.len() == 1));
        }
    }

    /// The edits, the jumps that they force, and the callee-saves.
    pub fn cost(&self, code: &Code, coloring: &Coloring, edits: &Edits) -> f32 {
        let mut cost = 2.0 * (coloring.written & code.file.costly).len() as f32;
        for edits in edits.list.chunk_by(|a, b| a.point.instruction() == b.point.instruction()) {
            let (frequency, forces_jump) = self.instructions[edits[0].point.instruction()];
            let moves = edits.iter().map(|edit| match edit.action {
                Action::Move { from: Location::Slot(_), to: Location::Slot(_) } => 2,
                Action::Move { .. } => 1,
                Action::Swap(..) => 3,
                Action::Cycle(start, end) => end - start + 1,
            });
            cost += (moves.sum::<u32>() + u32::from(forces_jump)) as f32 * (frequency + SIZE);
        }
        cost
    }
}
