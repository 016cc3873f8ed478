//! Enters a join: decides the registers that it begins with, and mends its earlier edges.
//!
//! A value that every earlier edge holds in one register stays there, since moving it on
//! every edge would be no cheaper than moving it later. The others go to a [`Ballot`]. So
//! does every value at a header, where a move on the way in may save one on every trip.
//! Unless joins are weighed, the busiest edge *leads*: what it holds stays where it is.

use alloc::vec::Vec;

use super::ballot::{Ballot, Entrant};
use super::{Birth, Scan};
use crate::analysis::BlockData;
use crate::collections::select;
use crate::model::{Block, Register, RegisterSet, Step};
use crate::spill::Analysed;

/// A copy on an edge that has a block to itself may force a jump too.
const BARE_EDGE_COST: f32 = 1.3;

pub(super) struct Joins {
    /// For each earlier predecessor, last first, the register of each admission.
    sources: Vec<Option<Register>>,
    /// For each register that the join begins with, the place of its value among the admissions.
    positions: [u8; Register::COUNT],
    /// One bit for the place of each admission that some edge holds unsaved.
    unsaved: u64,
    ballot: Ballot,
}

impl Default for Joins {
    fn default() -> Self {
        Self { sources: Vec::new(), positions: [0; _], unsaved: 0, ballot: Ballot::default() }
    }
}

impl Joins {
    pub fn enter(&mut self, scan: &mut Scan<'_>) {
        let (Analysed { flow, code, .. }, join) = (scan.input, scan.block);
        let (admissions, predecessors) =
            (&scan.plan.admissions[join], flow.earlier_predecessors(join));
        self.sources.clear();
        self.sources.resize(predecessors.len() * admissions.len(), None);
        self.unsaved = 0;
        for (&predecessor, sources) in
            predecessors.iter().rev().zip(self.sources.chunks_exact_mut(admissions.len().max(1)))
        {
            scan.load_exit(predecessor);
            let (occupancy, incoming) = (&*scan.occupancy, code.renaming(join, predecessor));
            for (position, (source, admission)) in sources.iter_mut().zip(admissions).enumerate() {
                let (register, is_held) = occupancy.find(incoming(admission.value));
                *source = select(is_held, Some(register), None);
                self.unsaved |=
                    u64::from(is_held & occupancy.unsaved().contains(register)) << position;
            }
        }

        let open = (scan.plan.usable | scan.occupancy.written())
            & (code.file.allocatable - code.barred(join));
        scan.occupancy.release_all(RegisterSet::ALL);
        self.seat_or_nominate(scan, open);
        if !self.ballot.entrants.is_empty() {
            self.ballot.decide(scan, open - scan.occupancy.occupied());
        }
        while let Some(Entrant { position, register, unsaved, .. }) = self.ballot.entrants.pop() {
            register.into_iter().for_each(|register| self.seat(scan, position, register, unsaved));
        }
        scan.occupancy.record(&mut scan.result.entries, join);

        let occupied = scan.occupancy.occupied();
        if flow.is_header(join) {
            scan.hints.reserved = occupied | scan.affinities.contested(join);
        }
        for (row, &predecessor) in predecessors.iter().rev().enumerate() {
            let sources = &self.sources[row * admissions.len()..];
            scan.mend_edge(
                predecessor,
                join,
                occupied
                    .iter()
                    .map(|register| sources[usize::from(self.positions[register.number()])]),
            );
        }
    }

    fn seat_or_nominate(&mut self, scan: &mut Scan<'_>, open: RegisterSet) {
        let (flow, join) = (scan.input.flow, scan.block);
        let (admissions, is_header) = (&scan.plan.admissions[join], flow.is_header(join));
        let edges = flow.earlier_predecessors(join).iter().rev();
        let busiest =
            || edges.clone().enumerate().max_by_key(|&(_, &from)| flow[from].frequency.to_bits());
        let leader =
            if scan.techniques.weighed_joins { None } else { busiest().map(|(row, _)| row) };
        for (position, admission) in
            (0u8..).zip(admissions).filter(|(_, admission)| admission.worth >= 0.0)
        {
            let source = |row: usize| self.sources[row * admissions.len() + usize::from(position)];
            let sources = edges.clone().enumerate().map(|(row, &from)| (from, source(row)));
            let unsaved = self.unsaved >> position & 1 != 0;
            let is_unanimous = || sources.clone().all(|(_, other)| other == source(0));
            if let Some(register) = source(leader.unwrap_or(0))
                && (open - scan.occupancy.occupied()).contains(register)
                && (leader.is_some() || (!is_header && is_unanimous()))
            {
                self.seat(scan, position, register, unsaved);
                continue;
            }
            let mut entrant = Entrant::new(position, admission.value, admission.worth, unsaved);
            for (from, source) in sources {
                let BlockData { frequency, instructions, .. } = flow[from];
                match source {
                    None => entrant.gain -= frequency,
                    Some(register) if instructions.len() == 1 => {
                        entrant.vote(register, frequency * BARE_EDGE_COST)
                    }
                    Some(register) => entrant.vote(register, frequency),
                }
            }
            if entrant.gain >= 0.0 && (entrant.has_votes() || is_header) {
                self.ballot.entrants.push(entrant);
            }
        }
    }

    #[inline]
    fn seat(&mut self, scan: &mut Scan<'_>, position: u8, register: Register, unsaved: bool) {
        let (Analysed { flow, code, .. }, join) = (scan.input, scan.block);
        let value = scan.plan.admissions[join][usize::from(position)].value;
        let is_parameter = value >= code.values(join).start;
        self.positions[register.number()] = position;
        scan.occupancy.bind(value, register, unsaved || is_parameter);
        if is_parameter {
            scan.result.births[value] = (Step::NONE, Birth::Register(register));
        }
        // Inside a loop, a value is still expected where the header has it.
        if is_parameter || [join, Block::NONE].contains(&flow[join].header) {
            scan.affinities.settle(value, register);
        }
    }
}
