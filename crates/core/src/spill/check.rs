//! Replays a plan and asserts that no point is over capacity.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use super::plan::Plan;
use crate::collections::Index;
use crate::ir::{Step, Value};
use crate::liveness::{After, Analysed, Capacity};

pub(super) fn assert_colourable(input: Analysed<'_>, plan: &Plan) {
    let Analysed { cfg, code, liveness, .. } = input;
    let mut exits: Vec<BTreeSet<Value>> = Vec::new();
    for block in cfg.blocks() {
        let mut resident: BTreeSet<Value> = if cfg[block].is_join {
            let room = (plan.usable - code.barred(block)).len();
            assert!(plan.entry_sets[block].len() <= room, "{block:?} begins over capacity");
            plan.entry_sets[block].iter().copied().collect()
        } else {
            let inherited = exits[cfg[block].dominator.index()].iter().copied();
            inherited.filter(|&value| liveness.is_live_in(code, block, value)).collect()
        };
        resident.retain(|value| !plan.entry_spills[block].contains(value));
        for step in code.steps(block).iter() {
            let capacity = capacity(input, step, plan);
            code.operands(step).iter().for_each(|operand| _ = resident.remove(&operand.value));
            let staying = code
                .indexed_operands(step)
                .filter(|&(index, _)| plan.afters[index] == After::InRegister);
            for (point, room) in [(0, capacity.early), (1, capacity.late)] {
                let resumed =
                    staying.clone().filter(|&(_, operand)| capacity.resumes(operand) <= point);
                assert!(
                    resident.len() + resumed.count() <= room as usize,
                    "{step:?} is over capacity"
                );
            }
            resident.extend(staying.map(|(_, operand)| operand.value));
        }
        exits.push(resident);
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
