//! Takes back admissions that the finished plan turns out not to use.
//!
//! A join is decided on a forecast. Afterwards one backward sweep finds the values that
//! some path really reads from their register before they are spilled. The others are
//! worth no load or move on an edge. A back edge is taken to use what its header admits.

use alloc::vec::Vec;

use super::{Analysed, Plan};
use crate::collections::BitMatrix;

#[derive(Default)]
pub(super) struct Sweeper {
    /// For each block, the values that are read from the register that they enter it in.
    wanted: BitMatrix,
    row: Vec<u64>,
}

impl Sweeper {
    pub fn run(
        &mut self,
        Analysed { flow, code, liveness, pressure }: Analysed<'_>,
        plan: &mut Plan,
    ) {
        self.wanted.reset(flow.block_count(), liveness.width());
        self.row.resize(liveness.width(), 0);
        for block in liveness.active_blocks().rev() {
            let row = &mut self.row[..];
            row.copy_from_slice(pressure.mentioned(block));
            if let Some(join) = flow.join_after(block) {
                let incoming = code.renaming(join, block);
                for admission in
                    plan.admissions[join].iter().filter(|admission| admission.worth > 0.0)
                {
                    liveness.bit(incoming(admission.value)).add_to(row);
                }
                // An argument for a slot is stored from its register.
                code.arguments(block)
                    .iter()
                    .for_each(|&argument| liveness.bit(argument).add_to(row));
            } else {
                for &successor in flow.successors(block) {
                    let live = self.wanted[successor].iter().zip(liveness.live_in(successor));
                    row.iter_mut()
                        .zip(live)
                        .for_each(|(word, (wanted, live))| *word |= wanted & live);
                }
            }
            plan.departures[block]
                .iter()
                .for_each(|&value| _ = liveness.bit(value).remove_from(row));
            for admission in &mut plan.admissions[block] {
                if !liveness.bit(admission.value).is_in(row) {
                    admission.worth = admission.worth.min(0.0);
                }
            }
            self.wanted[block].copy_from_slice(row);
        }
    }
}
