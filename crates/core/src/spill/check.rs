//! Replays a plan and asserts that no point is over capacity.

use alloc::vec::Vec;

use super::plan::Plan;
use crate::collections::Lists;
use crate::ir::{Block, Step, Value};
use crate::liveness::{After, Analysed, Capacity};

#[derive(Default)]
pub(super) struct Check {
    /// What each block ends with in registers.
    exits: Lists<Block, Value>,
    resident: Vec<Value>,
}

impl Check {
    pub fn assert_colourable(&mut self, input: Analysed<'_>, plan: &Plan) {
        let Analysed { cfg, code, liveness, .. } = input;
        self.exits.reset(cfg.block_count());
        for block in cfg.blocks() {
            if cfg[block].is_join {
                let room = (plan.usable - code.barred(block)).len();
                assert!(plan.entry_sets[block].len() <= room, "{block:?} begins over capacity");
                self.resident.extend(&plan.entry_sets[block]);
            } else {
                self.resident.extend(&self.exits[cfg[block].dominator]);
                self.resident.retain(|&value| liveness.is_live_in(code, block, value));
            }
            self.resident.retain(|value| !plan.entry_spills[block].contains(value));
            code.steps(block).iter().for_each(|step| self.pass(input, step, plan));
            self.exits.extend(self.resident.drain(..));
            self.exits.finish(block);
        }
    }

    fn pass(&mut self, input: Analysed<'_>, step: Step, plan: &Plan) {
        let (code, capacity) = (input.code, capacity(input, step, plan));
        self.resident.retain(|&value| code.operands(step).iter().all(|it| it.value != value));
        let staying = code
            .indexed_operands(step)
            .filter(|&(index, _)| plan.afters[index] == After::InRegister);
        for (point, room) in [(0, capacity.early), (1, capacity.late)] {
            let resumed = staying.clone().filter(|&(_, it)| capacity.resumes(it) <= point);
            let held = self.resident.len() + resumed.count();
            assert!(held <= room as usize, "{step:?} is over capacity");
        }
        self.resident.extend(staying.map(|(_, operand)| operand.value));
    }
}

fn capacity(Analysed { code, .. }: Analysed<'_>, step: Step, plan: &Plan) -> Capacity {
    if !code.step(step).kind.is_plain() {
        return Capacity::of(code, step, plan.usable);
    }
    let distinct = plan.afters[code.operand_span(step)]
        .iter()
        .filter(|&&after| after != After::Repeated)
        .count();
    let definitions =
        code.operands(step).iter().filter(|operand| operand.role.is_definition()).count();
    Capacity::plain(plan.usable.len() as u32, (distinct - definitions) as u32, definitions as u32)
}
