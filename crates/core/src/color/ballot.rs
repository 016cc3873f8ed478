//! A vote on which value gets which register at a join.
//!
//! Each earlier predecessor votes, by its frequency, for the register that it holds a
//! value in. The value's own future adds votes: for where it is expected later, and for
//! any preserved register if it will cross a call. The heaviest bids are granted first.

use alloc::vec::Vec;

use super::Scan;
use super::affinity::Wish;
use crate::model::{Block, Register, RegisterSet, Value};

/// How many different registers are tallied for one value.
const TALLIES: usize = 4;
/// The weight of a vote for where a value is expected later, against one for where it is.
const FUTURE_VOTE: f32 = 0.5;

/// An admitted value whose register is open to a vote.
#[derive(Clone, Copy, Default)]
pub(super) struct Entrant {
    /// Its place among the join's admissions.
    pub position: u8,
    pub value: Value,
    /// What a register saves it, less the loads on the edges.
    pub gain: f32,
    pub unsaved: bool,
    /// The outcome.
    pub register: Option<Register>,
    /// The predecessors' votes, in all and for the leading registers.
    votes: f32,
    tallies: Tallies,
    /// What it bids most for.
    favourite: RegisterSet,
}

impl Entrant {
    pub fn new(position: u8, value: Value, gain: f32, unsaved: bool) -> Self {
        Self { position, value, gain, unsaved, ..Self::default() }
    }

    #[inline]
    pub fn vote(&mut self, register: Register, weight: f32) {
        self.votes += weight;
        self.tallies.add(register, weight);
    }

    pub fn has_votes(&self) -> bool {
        self.votes > 0.0
    }
}

#[derive(Clone, Copy, Default)]
struct Tallies([(Register, f32); TALLIES]);

impl Tallies {
    #[inline]
    fn add(&mut self, register: Register, weight: f32) {
        if let Some(tally) =
            self.0.iter_mut().find(|&&mut (other, total)| other == register || total == 0.0)
        {
            *tally = (register, tally.1 + weight);
        } else if let Some(least) =
            self.0.iter_mut().min_by(|a, b| a.1.total_cmp(&b.1)).filter(|least| least.1 < weight)
        {
            *least = (register, weight);
        }
    }

    #[inline]
    fn iter(&self) -> impl Iterator<Item = (Register, f32)> {
        self.0.iter().copied().take_while(|&(_, total)| total > 0.0)
    }
}

/// A bid of an entrant for any one of some registers.
#[derive(Clone, Copy)]
struct Bid {
    weight: f32,
    entrant: usize,
    registers: RegisterSet,
}

#[derive(Default)]
pub(super) struct Ballot {
    pub entrants: Vec<Entrant>,
    bids: Vec<Bid>,
}

impl Ballot {
    /// Gives each entrant one of the `free` registers, unless moving it there costs more than it gains.
    pub fn decide(&mut self, scan: &Scan<'_>, free: RegisterSet) {
        self.bids.clear();
        (0..self.entrants.len()).for_each(|entrant| self.collect_bids(scan, entrant));
        let mut free = self.grant_bids(free, scan.input.code.file.preserved);
        for entrant in &mut self.entrants {
            if entrant.register.is_none() {
                entrant.register = leftover(scan, entrant.value, free);
                free = free - entrant.register.into_iter().collect();
            }
            let agreed =
                entrant.tallies.iter().find(|&(register, _)| Some(register) == entrant.register);
            if entrant.votes - agreed.map_or(0.0, |(_, total)| total) > entrant.gain {
                entrant.register = None;
            }
        }
    }

    fn collect_bids(&mut self, scan: &Scan<'_>, entrant: usize) {
        let (code, join, affinities) = (scan.input.code, scan.block, &*scan.affinities);
        let (data, preserved) = (&scan.input.flow[join], code.file.preserved);
        let Entrant { value, mut tallies, .. } = self.entrants[entrant];
        let is_inside_loop = data.header != Block::NONE && data.header != join;
        if let Some(home) =
            affinities.home(value).filter(|_| is_inside_loop && value < code.values(join).start)
        {
            tallies.add(home, data.frequency * FUTURE_VOTE);
        }
        let mut barred = affinities.contested(join);
        if let Some((goal, weight)) = affinities.goal(value, join) {
            tallies.add(goal, weight.min(data.frequency) * FUTURE_VOTE);
            barred.remove(goal);
        }
        let crossing = affinities.crossing_from(scan.input, value, join) * data.frequency;
        let particular = tallies.iter().filter(|&(register, _)| !barred.contains(register)).map(
            |(register, total)| {
                (
                    RegisterSet::of(register),
                    total + if preserved.contains(register) { crossing } else { 0.0 },
                )
            },
        );
        let mut most = 0.0;
        for (registers, weight) in
            particular.chain((crossing > 0.0).then_some((preserved, crossing)))
        {
            self.bids.push(Bid { weight, entrant, registers });
            if weight > most {
                (most, self.entrants[entrant].favourite) = (weight, registers);
            }
        }
    }

    /// Returns the registers that are left.
    fn grant_bids(&mut self, mut free: RegisterSet, preserved: RegisterSet) -> RegisterSet {
        let (mut wanted, mut disputed) = (RegisterSet::EMPTY, !free);
        for bid in self.bids.iter().filter(|bid| bid.registers.is_single()) {
            disputed |= wanted & bid.registers;
            wanted |= bid.registers;
        }
        if self.entrants.iter().any(|entrant| entrant.favourite == preserved) {
            disputed |= preserved;
        }
        // A favourite that nobody else bids for needs no ranking.
        for entrant in
            self.entrants.iter_mut().filter(|entrant| (entrant.favourite & disputed).is_empty())
        {
            entrant.register = entrant.favourite.first();
            free = free - entrant.favourite;
        }
        self.bids.retain(|bid| self.entrants[bid.entrant].register.is_none());
        self.bids.sort_unstable_by_key(|bid| {
            (!bid.weight.to_bits(), bid.entrant, bid.registers.first())
        });
        for bid in &self.bids {
            if let register @ None = &mut self.entrants[bid.entrant].register {
                *register = (bid.registers & free).favouring(!wanted).first();
                free = free - register.iter().copied().collect();
            }
        }
        free
    }
}

/// The best of the `free` registers for a value that won no bid.
fn leftover(scan: &Scan<'_>, value: Value, free: RegisterSet) -> Option<Register> {
    let (file, join, affinities) = (scan.input.code.file, scan.block, &*scan.affinities);
    let wish =
        affinities.wish(scan.input, value, join, affinities.crossing_from(scan.input, value, join));
    let kind = if wish == Wish::Preserved { file.preserved } else { !file.preserved };
    free.favouring(!affinities.contested(join)).favouring(kind).favouring(file.preferred).first()
}
