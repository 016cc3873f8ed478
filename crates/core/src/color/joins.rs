//! Chooses the registers that a join begins with, and mends its edges.
//!
//! Each earlier predecessor votes, by its frequency, for the register that it holds
//! a value in, and the value's own future adds a vote. The heaviest votes are granted
//! first. Whatever then differs on an edge becomes a parallel copy before the jump.

use alloc::vec::Vec;

use super::affinity::Wish;
use super::{Birth, Handover, Resident, Scan, Spill};
use crate::collections::Index;
use crate::knob;
use crate::model::{Block, Register, RegisterSet, Step, Value};
use crate::spill::Analysed;

/// How many different registers are tallied for one value.
const TALLIES: usize = 4;

#[derive(Clone, Copy)]
struct Entrant {
    value: Value,
    worth: f32,
    /// How often it arrives in its slot, and how often in a register.
    absent: f32,
    present: f32,
    unsaved: bool,
    tallies: [(Register, f32); TALLIES],
    register: Option<Register>,
}

impl Entrant {
    #[inline]
    fn vote(&mut self, register: Register, weight: f32) {
        let mut least = 0;
        for position in 0..TALLIES {
            let (tallied, total) = self.tallies[position];
            if tallied == register || total == 0.0 {
                self.tallies[position] = (register, total + weight);
                return;
            }
            if total < self.tallies[least].1 {
                least = position;
            }
        }
        if weight > self.tallies[least].1 {
            self.tallies[least] = (register, weight);
        }
    }
}

/// A bid of an entrant for any one of some registers.
#[derive(Clone, Copy)]
struct Bid {
    weight: f32,
    entrant: u32,
    registers: RegisterSet,
}

#[derive(Default)]
pub(super) struct Ballot {
    entrants: Vec<Entrant>,
    bids: Vec<Bid>,
}

/// What a copy on the edge from `block` costs. An edge with a block to itself needs a jump too.
#[inline]
fn edge_cost(input: Analysed<'_>, block: Block) -> f32 {
    let data = &input.flow[block];
    data.frequency
        * if data.instructions.len() == 1 {
            knob!(empty_edge, 1.3)
        } else {
            1.0
        }
}

impl Ballot {
    pub fn enter_join(&mut self, scan: &mut Scan<'_>) {
        let (flow, join) = (scan.input.flow, scan.block);
        self.count_votes(scan);
        scan.affinities.look_into(join);
        self.collect_bids(scan);
        let taken = self.grant_bids(scan);

        let first_parameter = scan.input.code.values(join).start;
        for entrant in &self.entrants {
            let Some(register) = entrant.register else {
                continue;
            };
            let (value, is_parameter) = (entrant.value, entrant.value >= first_parameter);
            scan.result.entries.push(Resident {
                value,
                register,
                unsaved: entrant.unsaved || is_parameter,
            });
            if is_parameter {
                scan.result.births[value] = (Step::NONE, Birth::Register(register));
            }
            if is_parameter || flow.is_header(join) || flow[join].header == Block::NONE {
                scan.affinities.settle(value, register);
            }
        }
        scan.result.entries.finish(join);
        if flow.is_header(join) {
            scan.hints.reserved = taken | scan.affinities.contested(join);
        }
        for &predecessor in flow.earlier_predecessors(join) {
            scan.occupancy.restore(&scan.result.exits[predecessor]);
            scan.mend_edge(predecessor, join);
        }
        scan.occupancy.restore(&scan.result.entries[join]);
    }

    fn count_votes(&mut self, scan: &mut Scan<'_>) {
        let (Analysed { flow, code, .. }, join) = (scan.input, scan.block);
        self.entrants.clear();
        self.entrants
            .extend(scan.plan.admissions[join].iter().map(|admission| Entrant {
                value: admission.value,
                worth: admission.worth,
                absent: 0.0,
                present: 0.0,
                unsaved: false,
                tallies: Default::default(),
                register: None,
            }));
        for &predecessor in flow.earlier_predecessors(join) {
            scan.occupancy.restore(&scan.result.exits[predecessor]);
            let cost = edge_cost(scan.input, predecessor);
            for entrant in &mut self.entrants {
                match scan
                    .occupancy
                    .register_of(code.incoming(entrant.value, join, predecessor))
                {
                    Some(register) => {
                        entrant.present += cost;
                        entrant.unsaved |= scan.occupancy.unsaved().contains(register);
                        entrant.vote(register, cost);
                    }
                    None => entrant.absent += flow[predecessor].frequency,
                }
            }
        }
        let is_header = flow.is_header(join);
        self.entrants.retain(|entrant| {
            entrant.absent <= entrant.worth && (entrant.present > 0.0 || is_header)
        });
    }

    fn collect_bids(&mut self, scan: &Scan<'_>) {
        let (Analysed { flow, code, .. }, join) = (scan.input, scan.block);
        let frequency = flow[join].frequency;
        let preserved = code.file.preserved;
        let first_parameter = code.values(join).start;
        let contested = scan.affinities.contested(join);
        self.bids.clear();
        for (position, entrant) in (0..).zip(&self.entrants) {
            let mut entrant = *entrant;
            let carried = scan.affinities.crossing(entrant.value)
                * frequency
                * if flow.is_header(join) {
                    knob!(header_carried, 1.0)
                } else {
                    knob!(join_carried, 0.7)
                };
            if entrant.value < first_parameter
                && !flow.is_header(join)
                && flow[join].header != Block::NONE
            {
                if let Some(home) = scan.affinities.home(entrant.value) {
                    entrant.vote(home, frequency * knob!(join_home, 0.5));
                }
            }
            if let Some((register, weight)) = scan.affinities.goal(entrant.value, join) {
                let share = if flow.is_header(join) {
                    knob!(header_goal, 0.5)
                } else {
                    knob!(join_goal, 0.5)
                };
                entrant.vote(register, weight.min(frequency) * share);
            }
            for &(register, weight) in entrant
                .tallies
                .iter()
                .take_while(|&&(_, weight)| weight > 0.0)
            {
                if contested.contains(register)
                    && scan
                        .affinities
                        .goal(entrant.value, join)
                        .is_none_or(|(goal, _)| goal != register)
                {
                    continue;
                }
                let weight = weight
                    + if preserved.contains(register) {
                        carried
                    } else {
                        0.0
                    };
                self.bids.push(Bid {
                    weight,
                    entrant: position,
                    registers: RegisterSet::of(register),
                });
            }
            if carried > 0.0 {
                self.bids.push(Bid {
                    weight: carried,
                    entrant: position,
                    registers: preserved,
                });
            }
        }
    }

    /// Gives each entrant a register, unless moving it there costs more than it is worth.
    fn grant_bids(&mut self, scan: &Scan<'_>) -> RegisterSet {
        let file = scan.input.code.file;
        let open = (scan.plan.usable | scan.occupancy.written())
            & (file.allocatable - scan.input.code.barred(scan.block));
        let mut free = open;
        self.bids.sort_unstable_by_key(|bid| {
            (
                !bid.weight.to_bits(),
                bid.entrant,
                bid.registers.first(),
                bid.registers.len(),
            )
        });
        let mut wanted: RegisterSet = self
            .entrants
            .iter()
            .map(|entrant| entrant.tallies[0].0)
            .collect();
        for bid in &self.bids {
            let entrant = &mut self.entrants[bid.entrant as usize];
            if entrant.register.is_none() {
                entrant.register = (bid.registers & free).favouring(!wanted).first();
                if let Some(register) = entrant.register {
                    free.remove(register);
                    wanted.remove(entrant.tallies[0].0);
                }
            }
        }
        for entrant in &mut self.entrants {
            if entrant.register.is_none() {
                let wish = scan.affinities.wish(
                    scan.input,
                    entrant.value,
                    scan.block,
                    scan.affinities.crossing(entrant.value),
                );
                let kind = if wish == Wish::Preserved {
                    file.preserved
                } else {
                    !file.preserved
                };
                entrant.register = free
                    .favouring(!scan.affinities.contested(scan.block))
                    .favouring(kind)
                    .favouring(file.preferred)
                    .first();
                entrant
                    .register
                    .into_iter()
                    .for_each(|register| free.remove(register));
            }
            let agreed = entrant
                .tallies
                .iter()
                .find(|&&(register, _)| Some(register) == entrant.register);
            let moves = entrant.present - agreed.map_or(0.0, |&(_, weight)| weight);
            if entrant.absent + moves * knob!(join_moves, 0.7) > entrant.worth {
                entrant.register = None;
            }
        }
        open - free
    }
}

impl Scan<'_> {
    /// Takes the registers from how `block` ends, which must be current, to how `join` begins.
    pub(super) fn mend_edge(&mut self, block: Block, join: Block) {
        let Analysed {
            flow,
            code,
            liveness,
            pressure,
        } = self.input;
        let instruction = flow[block].terminator();
        let parameters = code.parameters(join);
        let entries = self.result.entries[join].iter();
        let spare = code.file.allocatable - entries.map(|entry| entry.register).collect();

        let mut to_save = self.occupancy.unsaved();
        for position in 0..self.result.entries[join].len() {
            let entry = self.result.entries[join][position];
            let from = self.source(code.incoming(entry.value, join, block));
            if let crate::moves::Location::Register(register) = from {
                if entry.unsaved && entry.value < parameters.start {
                    to_save.remove(register);
                }
                if register == entry.register {
                    continue;
                }
            }
            self.shuffle(instruction, from, entry.register, spare);
        }
        for register in to_save.iter() {
            let value = self.occupancy.holder(register);
            if liveness.bit(value).is_in(liveness.live_in(join)) {
                self.occupancy.mark_saved(register);
                self.result.spills.push(Spill {
                    value,
                    block,
                    instruction,
                    register,
                });
            }
        }
        for (&argument, offset) in code.arguments(block).iter().zip(parameters.start.index()..) {
            let parameter = Value::new(offset);
            if self.result.births[parameter].1 == Birth::Slot
                && argument != parameter
                && !pressure.is_dead_parameter(parameter)
            {
                let register = self.occupancy.register_of(argument);
                let unsaved =
                    register.is_some_and(|register| self.occupancy.unsaved().contains(register));
                self.result.handovers.push(Handover {
                    block,
                    argument,
                    parameter,
                    register,
                    unsaved,
                    spare,
                });
            }
        }
    }
}
