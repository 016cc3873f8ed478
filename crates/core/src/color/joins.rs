//! Chooses the registers that a join begins with.
//!
//! Each earlier predecessor votes, by its frequency, for the register that it holds
//! a value in, and the value's own future adds a vote. The heaviest votes are granted
//! first.

use alloc::vec::Vec;

use super::affinity::Wish;
use super::{Birth, Scan};

use crate::knob;
use crate::model::{Block, Register, RegisterSet, Step, Value};
use crate::spill::{Admission, Analysed};

/// How many different registers are tallied for one value.
const TALLIES: usize = 4;

/// An admitted value whose register is open to a vote.
#[derive(Clone, Copy, Default)]
struct Entrant {
    /// Its place among the join's admissions.
    position: u8,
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
    /// What each admitted entrant bids most for.
    favourites: Vec<RegisterSet>,
    /// The admissions that every edge has in one register: their place, it, and whether they are unsaved.
    unanimous: Vec<(u8, Register, bool)>,
    /// The registers that those leave.
    free: RegisterSet,
    /// For each earlier predecessor, last first, the register of each admission.
    sources: Vec<Option<Register>>,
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
        self.locate(scan);
        self.count_votes(scan);
        if !self.entrants.is_empty() {
            self.collect_bids(scan);
            self.grant_bids(scan);
        }

        let (admissions, first_parameter) = (
            &scan.plan.admissions[join],
            scan.input.code.values(join).start,
        );
        let settles_all = flow.is_header(join) || flow[join].header == Block::NONE;
        let granted = self
            .entrants
            .iter()
            .filter_map(|entrant| Some((entrant.position, entrant.register?, entrant.unsaved)));
        let mut position_in = [0; Register::COUNT];
        scan.occupancy.release_all(RegisterSet::ALL);
        for (position, register, unsaved) in self.unanimous.iter().copied().chain(granted) {
            let value = admissions[usize::from(position)].value;
            position_in[register.number()] = position;
            scan.occupancy
                .bind(value, register, unsaved || value >= first_parameter);
            if value >= first_parameter {
                scan.result.births[value] = (Step::NONE, Birth::Register(register));
            }
            if settles_all || value >= first_parameter {
                scan.affinities.settle(value, register);
            }
        }
        scan.occupancy.record(&mut scan.result.entries, join);
        let occupied = scan.occupancy.occupied();
        if flow.is_header(join) {
            scan.hints.reserved = occupied | scan.affinities.contested(join);
        }
        for (row, &predecessor) in flow.earlier_predecessors(join).iter().rev().enumerate() {
            let sources = &self.sources[row * admissions.len()..];
            scan.mend_edge(
                predecessor,
                join,
                occupied
                    .iter()
                    .map(|register| sources[usize::from(position_in[register.number()])]),
            );
        }
    }

    /// Finds each admitted value's register on each earlier edge.
    fn locate(&mut self, scan: &mut Scan<'_>) {
        let (Analysed { flow, code, .. }, join) = (scan.input, scan.block);
        let admissions = &scan.plan.admissions[join];
        self.sources.clear();
        for &predecessor in flow
            .earlier_predecessors(join)
            .iter()
            .rev()
            .take_while(|_| !admissions.is_empty())
        {
            scan.load_exit(predecessor);
            let (occupancy, incoming) = (&*scan.occupancy, code.renaming(join, predecessor));
            self.sources.extend(
                admissions
                    .iter()
                    .map(|admission| occupancy.register_of(incoming(admission.value))),
            );
        }
    }

    fn count_votes(&mut self, scan: &Scan<'_>) {
        let (flow, join) = (scan.input.flow, scan.block);
        let (admissions, predecessors) =
            (&scan.plan.admissions[join], flow.earlier_predecessors(join));
        let exits = &scan.result.exits;
        let unsaved = predecessors.iter().fold(RegisterSet::EMPTY, |all, &from| {
            all | exits.get(from).unsaved
        });
        let is_header = flow.is_header(join);
        self.entrants.clear();
        self.unanimous.clear();
        self.free = (scan.plan.usable | scan.occupancy.written())
            & (scan.input.code.file.allocatable - scan.input.code.barred(join));
        for (position, &Admission { value, worth }) in (0u8..).zip(admissions) {
            let sources = self.sources[position.into()..]
                .iter()
                .step_by(admissions.len());
            // To move it on every edge would be no cheaper than to move it later.
            if let Some(register) = self.sources[usize::from(position)]
                && !is_header
                && worth >= 0.0
                && self.free.contains(register)
                && sources
                    .clone()
                    .skip(1)
                    .all(|&source| source == Some(register))
            {
                self.unanimous
                    .push((position, register, unsaved.contains(register)));
                self.free.remove(register);
                continue;
            }
            let mut entrant = Entrant {
                position,
                value,
                worth,
                ..Entrant::default()
            };
            for (&source, &from) in sources.zip(predecessors.iter().rev()) {
                let Some(register) = source else {
                    entrant.absent += flow[from].frequency;
                    continue;
                };
                let cost = edge_cost(scan.input, from);
                entrant.present += cost;
                entrant.unsaved |= exits.get(from).unsaved.contains(register);
                entrant.vote(register, cost);
            }
            if entrant.absent <= worth && (entrant.present > 0.0 || is_header) {
                self.entrants.push(entrant);
            }
        }
    }

    fn collect_bids(&mut self, scan: &Scan<'_>) {
        let (Analysed { flow, code, .. }, join) = (scan.input, scan.block);
        let frequency = flow[join].frequency;
        let preserved = code.file.preserved;
        let first_parameter = code.values(join).start;
        let contested = scan.affinities.contested(join);
        self.bids.clear();
        self.favourites.clear();
        for (position, entrant) in (0..).zip(&self.entrants) {
            let (first, mut entrant) = (self.bids.len(), *entrant);
            let carried = scan
                .affinities
                .crossing_from(scan.input, entrant.value, scan.block)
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
            let favourite = self.bids[first..]
                .iter()
                .reduce(|best, bid| if bid.weight > best.weight { bid } else { best });
            self.favourites
                .push(favourite.map_or(RegisterSet::EMPTY, |bid| bid.registers));
        }
    }

    /// Gives each entrant a register, unless moving it there costs more than it is worth.
    fn grant_bids(&mut self, scan: &Scan<'_>) {
        let file = scan.input.code.file;
        let mut free = self.free;
        // A favourite that nobody else bids for needs no ranking.
        let (mut wanted, mut disputed) = (RegisterSet::EMPTY, !free);
        for bid in &self.bids {
            if bid.registers.is_single() {
                disputed |= wanted & bid.registers;
                wanted |= bid.registers;
            }
        }
        if self
            .favourites
            .iter()
            .any(|favourite| !favourite.is_single() && !favourite.is_empty())
        {
            disputed |= file.preserved;
        }
        for (entrant, &favourite) in self.entrants.iter_mut().zip(&self.favourites) {
            if favourite.is_single() && (favourite & disputed).is_empty() {
                entrant.register = favourite.first();
                free = free - favourite;
            }
        }
        self.bids
            .retain(|bid| self.entrants[bid.entrant as usize].register.is_none());
        self.bids.sort_unstable_by_key(|bid| {
            (!bid.weight.to_bits(), bid.entrant, bid.registers.first())
        });
        for bid in &self.bids {
            let entrant = &mut self.entrants[bid.entrant as usize];
            if entrant.register.is_none() {
                entrant.register = (bid.registers & free).favouring(!wanted).first();
                entrant
                    .register
                    .into_iter()
                    .for_each(|register| free.remove(register));
            }
        }
        for entrant in self.entrants.iter_mut() {
            if entrant.register.is_none() {
                let crossing = scan
                    .affinities
                    .crossing_from(scan.input, entrant.value, scan.block);
                let wish = scan
                    .affinities
                    .wish(scan.input, entrant.value, scan.block, crossing);
                let kind = if wish == Wish::Preserved {
                    file.preserved
                } else {
                    !file.preserved
                };
                let uncontested = free.favouring(!scan.affinities.contested(scan.block));
                entrant.register = uncontested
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
    }
}
