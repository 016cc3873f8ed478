//! Replays a plan and asserts that no point is over capacity.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use super::{Analysed, Plan};
use crate::analysis::{Capacity, Fate};
use crate::collections::Index;
use crate::model::{Step, Value};

pub(super) fn assert_colourable(input: Analysed<'_>, plan: &Plan) {
    let Analysed { flow, code, liveness, .. } = input;
    let mut exits: Vec<BTreeSet<Value>> = Vec::new();
    for block in flow.blocks() {
        let mut resident: BTreeSet<Value> = if flow[block].is_join {
            let room = (plan.usable - code.barred(block)).len();
            assert!(plan.admissions[block].len() <= room, "{block:?} begins over capacity");
            plan.admissions[block].iter().map(|admission| admission.value).collect()
        } else {
            let inherited = exits[flow[block].dominator.index()].iter().copied();
            inherited.filter(|&value| liveness.is_live_in(code, block, value)).collect()
        };
        resident.retain(|value| !plan.departures[block].contains(value));
        for step in code.steps(block).iter() {
            let capacity = capacity(input, step, plan);
            code.operands(step).iter().for_each(|operand| _ = resident.remove(&operand.value));
            let staying =
                code.indexed_operands(step).filter(|&(index, _)| plan.fates[index] == Fate::Stays);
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
    let distinct =
        plan.fates[code.operand_span(step)].iter().filter(|&&fate| fate != Fate::Repeats).count();
    let definitions =
        code.operands(step).iter().filter(|operand| operand.role.is_definition()).count();
    Capacity::plain(plan.usable.len() as u32, (distinct - definitions) as u32, definitions as u32)
}
