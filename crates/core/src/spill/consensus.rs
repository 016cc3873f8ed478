//! The quick way into a join that heads no loop: admit what every busy edge holds.
//!
//! Nothing is weighed, so the rows are combined a word at a time. An edge that is rare beside
//! the busiest has no say, and loads what it lacks.

use super::ledger::Ledger;
use super::{Admission, Analysed, Plan};
use crate::collections::{ones_of, select};
use crate::model::{Block, Value};

/// An edge is busy if it runs this often beside the busiest.
const BUSY_SHARE: f32 = 0.28;
/// A parameter is admitted if this part of the join's runs bring it in a register.
const PARAMETER_SHARE: f32 = 0.4;

pub(super) fn admit(input: Analysed<'_>, join: Block, ledger: &mut Ledger, plan: &mut Plan) {
    let Analysed { flow, code, liveness, pressure } = input;
    let (predecessors, worth) = (flow.earlier_predecessors(join), flow[join].frequency);
    let busiest = predecessors.iter().map(|&from| flow[from].frequency).fold(0.0, f32::max);
    let mut room = (plan.usable - code.barred(join)).len();
    for (word, &live) in liveness.live_in(join).iter().enumerate() {
        let (mut common, mut unsaved) = (live, 0);
        for &from in predecessors {
            let is_busy = flow[from].frequency >= busiest * BUSY_SHARE;
            common &= select(is_busy, ledger.resident[from][word], u64::MAX);
            unsaved |= ledger.unsaved[from][word];
        }
        for bit in ones_of(word, common).take(room) {
            plan.admissions.push(Admission { value: ledger.owners[bit], worth });
            bit.add_to(&mut ledger.resident[join]);
            room -= 1;
        }
        ledger.unsaved[join][word] = unsaved & ledger.resident[join][word];
    }
    for value in code.parameters(join).iter() {
        if room > 0
            && !(pressure.is_dead_parameter(value) || liveness.is_untracked(value))
            && arrivals(input, join, value, ledger) > worth * PARAMETER_SHARE
        {
            plan.admissions.push(Admission { value, worth });
            liveness.bit(value).add_to(&mut ledger.resident[join]);
            liveness.bit(value).add_to(&mut ledger.unsaved[join]);
            room -= 1;
        }
    }
    plan.admissions.finish(join);
}

/// How often the argument for `parameter` arrives in a register.
#[inline]
fn arrivals(input: Analysed<'_>, join: Block, parameter: Value, ledger: &Ledger) -> f32 {
    let Analysed { flow, code, liveness, .. } = input;
    let on_edge = |&from: &Block| {
        let argument = liveness.bit(code.incoming(parameter, join, from));
        flow[from].frequency * f32::from(argument.is_in(&ledger.resident[from]))
    };
    flow.earlier_predecessors(join).iter().map(on_edge).sum()
}
