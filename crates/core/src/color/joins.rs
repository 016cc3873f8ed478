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
    is_admitted: bool,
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
    /// For each earlier predecessor, the register of each entrant.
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
        self.count_votes(scan);
        self.collect_bids(scan);
        self.grant_bids(scan);

        let first_parameter = scan.input.code.values(join).start;
        let mut entrant_in = [0; Register::COUNT];
        scan.occupancy.release_all(RegisterSet::ALL);
        for (position, entrant) in (0u8..).zip(&self.entrants) {
            let Some(register) = entrant.register else {
                continue;
            };
            let (value, is_parameter) = (entrant.value, entrant.value >= first_parameter);
            entrant_in[register.number()] = position;
            scan.occupancy
                .bind(value, register, entrant.unsaved || is_parameter);
            if is_parameter {
                scan.result.births[value] = (Step::NONE, Birth::Register(register));
            }
            if is_parameter || flow.is_header(join) || flow[join].header == Block::NONE {
                scan.affinities.settle(value, register);
            }
        }
        scan.occupancy.record(&mut scan.result.entries, join);
        let occupied = scan.occupancy.occupied();
        if flow.is_header(join) {
            scan.hints.reserved = occupied | scan.affinities.contested(join);
        }
        for (row, &predecessor) in flow.earlier_predecessors(join).iter().enumerate() {
            let sources = &self.sources[row * self.entrants.len()..];
            scan.mend_edge(
                predecessor,
                join,
                occupied
                    .iter()
                    .map(|register| sources[usize::from(entrant_in[register.number()])]),
            );
        }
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
                is_admitted: false,
                tallies: Default::default(),
                register: None,
            }));
        self.sources.clear();
        if self.entrants.is_empty() {
            return;
        }
        for &predecessor in flow.earlier_predecessors(join) {
            scan.load_exit(predecessor);
            let (cost, frequency) = (
                edge_cost(scan.input, predecessor),
                flow[predecessor].frequency,
            );
            let (occupancy, incoming) = (&*scan.occupancy, code.renaming(join, predecessor));
            self.sources.extend(self.entrants.iter_mut().map(|entrant| {
                let source = occupancy.register_of(incoming(entrant.value));
                if let Some(register) = source {
                    entrant.present += cost;
                    entrant.unsaved |= occupancy.unsaved().contains(register);
                    entrant.vote(register, cost);
                } else {
                    entrant.absent += frequency;
                }
                source
            }));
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
        for (position, entrant) in (0..).zip(&mut self.entrants) {
            entrant.is_admitted =
                entrant.absent <= entrant.worth && (entrant.present > 0.0 || flow.is_header(join));
            if !entrant.is_admitted {
                continue;
            }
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
        let mut free = (scan.plan.usable | scan.occupancy.written())
            & (file.allocatable - scan.input.code.barred(scan.block));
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
        for (entrant, &favourite) in self
            .entrants
            .iter_mut()
            .filter(|entrant| entrant.is_admitted)
            .zip(&self.favourites)
        {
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
        for entrant in self
            .entrants
            .iter_mut()
            .filter(|entrant| entrant.is_admitted)
        {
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
