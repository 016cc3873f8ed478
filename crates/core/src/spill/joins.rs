//! What enters a join in registers.
//!
//! Admitting a value costs a load on each edge that lacks it. It saves the reload
//! that the outlook expects, and the stores on the edges that hold it unsaved. The
//! values that gain most are admitted, as many as there are registers.
//!
//! A header is decided before its back edges are known. Each back edge then takes
//! its loads off the worth, so that colouring turns away a value that the loop
//! spills more often than it uses.

use alloc::vec::Vec;

use super::ledger::Ledger;
use super::{Admission, Analysed, Outlook, Plan};
use crate::collections::{Bit, Index, ones, ones_of, select};
use crate::model::{Block, Value};

/// The part of its arguments' stores that admitting a parameter is taken to save.
const PARAMETER_STORE_SHARE: f32 = 0.5;
/// What a load costs for its size alone, outside loops.
const SIZE_COST: f32 = 0.01;

#[derive(Clone, Copy)]
struct Candidate {
    value: Value,
    bit: Bit,
    worth: f32,
    /// The worth less the loads.
    gain: f32,
    /// How often it arrives unsaved.
    unsaved: f32,
}

#[derive(Default)]
pub(super) struct Joins {
    candidates: Vec<Candidate>,
    offered: Vec<u64>,
}

impl Joins {
    pub fn admit(
        &mut self,
        input: Analysed<'_>,
        join: Block,
        outlook: Outlook<'_>,
        ledger: &mut Ledger,
        plan: &mut Plan,
    ) {
        let chance = |bit: Bit| outlook.chance(bit);
        self.find_offers(input, join, chance, ledger);
        self.appraise_offers(input, join, chance, ledger);
        self.choose(input, join, ledger, plan);
    }

    /// What some edge holds, the parameters, and what a loop uses enough to be worth loading before it.
    fn find_offers(
        &mut self,
        input: Analysed<'_>,
        join: Block,
        chance: impl Fn(Bit) -> f32,
        ledger: &Ledger,
    ) {
        let Analysed { flow, code, liveness, pressure } = input;
        let predecessors = flow.earlier_predecessors(join);
        self.offered.clear();
        self.offered.extend(liveness.live_in(join).iter().enumerate().map(|(word, live)| {
            predecessors.iter().fold(0, |any, &from| any | ledger.resident[from][word]) & live
        }));
        if flow.is_header(join) {
            let inflow: f32 = predecessors.iter().map(|&from| flow[from].frequency).sum();
            ones(liveness.live_in(join).iter().copied(), |bit| {
                if chance(bit) * flow[join].frequency >= inflow {
                    bit.add_to(&mut self.offered);
                }
            });
        }
        for parameter in
            code.parameters(join).iter().filter(|&value| !pressure.is_dead_parameter(value))
        {
            liveness.bit(parameter).add_to(&mut self.offered);
        }
    }

    fn appraise_offers(
        &mut self,
        input: Analysed<'_>,
        join: Block,
        chance: impl Fn(Bit) -> f32,
        ledger: &Ledger,
    ) {
        let Analysed { flow, liveness, .. } = input;
        let (predecessors, frequency) = (flow.earlier_predecessors(join), flow[join].frequency);
        self.candidates.clear();
        for (word, &offered) in self.offered.iter().enumerate() {
            let fold = |(all, any): (u64, u64), &from: &Block| {
                (all & ledger.resident[from][word], any | ledger.unsaved[from][word])
            };
            let (everywhere, unsaved) =
                predecessors.iter().fold((liveness.live_in(join)[word], 0), fold);
            // Most values are in a register on every edge.
            let everywhere = if flow.is_header(join) { 0 } else { everywhere };
            self.candidates.extend(ones_of(word, everywhere).map(|bit| {
                let value = ledger.owners[bit];
                let unsaved = frequency * (unsaved >> (bit.index() % 64) & 1) as f32;
                let worth = chance(bit) * frequency + ledger.store_cost(input, value, unsaved);
                Candidate { value, bit, worth, gain: worth, unsaved }
            }));
            self.candidates.extend(
                ones_of(word, offered & !everywhere)
                    .map(|bit| appraise(input, join, predecessors, bit, chance(bit), ledger)),
            );
        }
    }

    fn choose(
        &mut self,
        Analysed { code, .. }: Analysed<'_>,
        join: Block,
        ledger: &mut Ledger,
        plan: &mut Plan,
    ) {
        let (room, first_parameter) =
            ((plan.usable - code.barred(join)).len(), code.values(join).start);
        if self.candidates.len() > room {
            self.candidates.select_nth_unstable_by(room, |a, b| {
                b.gain.total_cmp(&a.gain).then(a.value.cmp(&b.value))
            });
        }
        for (rank, candidate) in self.candidates.iter().enumerate() {
            let Candidate { value, bit, worth, gain, unsaved } = *candidate;
            if rank >= room || gain < 0.0 {
                ledger.accounts[value].stored += unsaved;
                continue;
            }
            plan.admissions.push(Admission { value, worth });
            bit.add_to(&mut ledger.resident[join]);
            bit.add_if((unsaved > 0.0) | (value >= first_parameter), &mut ledger.unsaved[join]);
        }
        plan.admissions.finish(join);
    }
}

#[inline]
fn appraise(
    input: Analysed<'_>,
    join: Block,
    predecessors: &[Block],
    bit: Bit,
    chance: f32,
    ledger: &Ledger,
) -> Candidate {
    let Analysed { flow, code, liveness, .. } = input;
    let value = ledger.owners[bit];
    let is_parameter = value >= code.values(join).start;
    let size_cost = if flow[join].header == Block::NONE { SIZE_COST } else { 0.0 };
    let (mut absent, mut present, mut unsaved) = (0.0, 0.0, 0.0);
    for &from in predecessors {
        let (bit, frequency) =
            (liveness.bit(code.incoming(value, join, from)), flow[from].frequency);
        let is_resident = bit.is_in(&ledger.resident[from]);
        present += frequency * f32::from(is_resident);
        unsaved += frequency * f32::from(is_resident & bit.is_in(&ledger.unsaved[from]));
        absent += (frequency + size_cost) * f32::from(!is_resident);
    }
    let frequency = flow[join].frequency;
    let is_header = flow.is_header(join);
    let stores = match (is_parameter, is_header) {
        (true, true) => (unsaved + (frequency - absent - present).max(0.0)) * PARAMETER_STORE_SHARE,
        (true, false) => unsaved * PARAMETER_STORE_SHARE,
        (false, _) => ledger.store_cost(input, value, unsaved),
    };
    let worth = chance * frequency + stores;
    // Outside a loop, loading on every edge is never better than loading at the use.
    let gain = if present == 0.0 && !is_header {
        -1.0
    } else {
        worth - absent * ledger.leanings.edge_load
    };
    Candidate { value, bit, worth, gain, unsaved }
}

/// Corrects the worths at `header` for what `latch` really holds.
pub(super) fn charge_back_edge(
    input: Analysed<'_>,
    latch: Block,
    header: Block,
    ledger: &Ledger,
    plan: &mut Plan,
) {
    let frequency = input.flow[latch].frequency;
    for admission in &mut plan.admissions[header] {
        let bit = input.liveness.bit(input.code.incoming(admission.value, header, latch));
        let is_resident = bit.is_in(&ledger.resident[latch]);
        if !is_resident {
            admission.worth -= frequency;
        }
        let is_parameter = admission.value >= input.code.values(header).start;
        if is_parameter && !(is_resident && bit.is_in(&ledger.unsaved[latch])) {
            admission.worth -= frequency * PARAMETER_STORE_SHARE;
        }
    }
}

/// A value that would leave its register as soon as `block` begins need not enter in one.
pub(super) fn turn_away_departures(block: Block, plan: &mut Plan) {
    for &value in &plan.departures[block] {
        for admission in &mut plan.admissions[block] {
            admission.worth = select(admission.value == value, f32::NEG_INFINITY, admission.worth);
        }
    }
}
