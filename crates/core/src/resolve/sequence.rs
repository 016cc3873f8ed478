//! Puts the moves in order of their points, and orders each parallel copy.
//!
//! Most copies are right in the order in which they were made, which one flat pass confirms.
//! In the others, a move can run once nothing is left to read its destination. When none can,
//! what remains is disjoint cycles. Loads from slots that the copy does not write
//! wait until the end, so that their destinations are spare in the meantime.

use core::mem::take;

use super::edits::{Action, Edit, Edits};
use crate::collections::{Buffer, Index, select};
use crate::color::Move;
use crate::ir::{Location, Register, RegisterSet, Slot};

const NO_WRITER: u32 = u32::MAX;

/// What the moves that have not run do with one location.
#[derive(Clone, Copy)]
struct Traffic {
    readers: u32,
    writer: u32,
}

#[derive(Default)]
pub(super) struct Sequencer {
    /// Registers first, then slots. Idle between copies.
    traffic: Buffer<Traffic>,
    /// The registers that are still to be read.
    sources: RegisterSet,
    loads: Buffer<(Location, Register)>,
    /// Each move's point above its index.
    keys: Buffer<u64>,
    /// The parallel copy that is being ordered.
    copy: Buffer<Move<Slot>>,
}

fn cell(location: Location) -> usize {
    match location {
        Location::Register(register) => register.number(),
        Location::Slot(slot) => Register::COUNT + slot.index(),
    }
}

/// Some registers, and a superset of some slots.
#[derive(Clone, Copy, Default)]
struct Footprint {
    registers: RegisterSet,
    slots: u64,
}

impl Footprint {
    #[inline]
    fn of(location: Location) -> Self {
        let (number, is_register) = match location {
            Location::Register(register) => (register.number(), true),
            Location::Slot(slot) => (slot.index() % 64, false),
        };
        Self {
            registers: RegisterSet::of(Register::new(number)).only_if(is_register),
            slots: u64::from(!is_register) << number,
        }
    }
}

impl Sequencer {
    pub fn run(&mut self, moves: &[Move<Slot>], allocatable: RegisterSet, edits: &mut Edits) {
        edits.list.clear();
        edits.cycles.clear();
        self.keys
            .refill((0..).zip(moves).map(|(index, it)| u64::from(it.point.key()) << 32 | index));
        self.keys.sort_unstable();
        let cells = self.traffic.len().max(Register::COUNT + edits.slot_count);
        self.traffic.resize(cells, Traffic { readers: 0, writer: NO_WRITER });
        let (keys, mut copy) = (take(&mut self.keys), take(&mut self.copy));
        let at = |key: &u64| &moves[*key as u32 as usize];
        edits.list.reserve(moves.len());
        let mut rest = &keys[..];
        while !rest.is_empty() {
            let (easy, others) = rest.split_at(count_easy(rest.iter().map(at), allocatable));
            edits.list.extend(easy.iter().map(at).map(|&Move { point, from, to, .. }| Edit {
                point,
                action: Action::Move { from, to },
                spare: RegisterSet::EMPTY,
            }));
            let Some(hard) = others.chunk_by(|a, b| a >> 32 == b >> 32).next() else { break };
            copy.refill(hard.iter().map(at).copied());
            self.order(&copy, edits);
            rest = &others[hard.len()..];
        }
        (self.keys, self.copy) = (keys, copy);
    }

    fn order(&mut self, copy: &[Move<Slot>], edits: &mut Edits) {
        let Move { point, mut spare, .. } = copy[0];
        for (index, edit) in (0..).zip(copy) {
            self.traffic[cell(edit.to)].writer = index;
        }
        self.sources = RegisterSet::EMPTY;
        self.loads.clear();
        for &Move { from, to, .. } in copy {
            match (from, to) {
                (Location::Slot(_), Location::Register(register))
                    if self.traffic[cell(from)].writer == NO_WRITER =>
                {
                    self.traffic[cell(to)].writer = NO_WRITER;
                    self.loads.push((from, register));
                    spare.insert(register);
                    continue;
                }
                (Location::Register(register), _) => self.sources.insert(register),
                _ => {}
            }
            self.traffic[cell(from)].readers += 1;
        }

        for edit in copy {
            let mut to = edit.to;
            while self.traffic[cell(to)].readers == 0 && self.traffic[cell(to)].writer != NO_WRITER
            {
                let spare = spare - self.sources;
                let from = self.retire(copy, to);
                edits.list.push(Edit { point, action: Action::Move { from, to }, spare });
                to = from;
            }
        }
        for edit in copy {
            let (start, spare) = (edits.cycles.len(), spare - self.sources);
            let mut location = edit.to;
            while self.traffic[cell(location)].writer != NO_WRITER {
                edits.cycles.push(location);
                location = self.retire(copy, location);
            }
            let action = match edits.cycles[start..] {
                [] => continue,
                [first, second] => Action::Swap(first, second),
                _ => Action::Cycle(start as u32, edits.cycles.len() as u32),
            };
            edits.list.push(Edit { point, action, spare });
        }
        for (position, &(slot, register)) in self.loads.iter().enumerate() {
            let loaded = self.loads[..position].iter().find(|&&(earlier, _)| earlier == slot);
            let from = loaded.map_or(slot, |&(_, earlier)| Location::Register(earlier));
            let action = Action::Move { from, to: Location::Register(register) };
            edits.list.push(Edit { point, action, spare: RegisterSet::EMPTY });
        }
    }

    /// Marks the copy into `to` as run, and returns its source.
    fn retire(&mut self, copy: &[Move<Slot>], to: Location) -> Location {
        let from =
            copy[core::mem::replace(&mut self.traffic[cell(to)].writer, NO_WRITER) as usize].from;
        let readers = &mut self.traffic[cell(from)].readers;
        *readers -= 1;
        if let (0, Location::Register(register)) = (*readers, from) {
            self.sources.remove(register);
        }
        from
    }
}

/// How many `moves` come before the first copy that needs ordering or a spare register.
fn count_easy<'a>(
    moves: impl ExactSizeIterator<Item = &'a Move<Slot>>,
    allocatable: RegisterSet,
) -> usize {
    let count = moves.len();
    let (mut start, mut point, mut touched) = (0, None, Footprint::default());
    for (index, edit) in moves.enumerate() {
        let is_first = point.replace(edit.point) != Some(edit.point);
        start = select(is_first, index, start);
        let (registers, slots) =
            (touched.registers.only_if(!is_first), select(is_first, 0, touched.slots));
        let (from, to) = (Footprint::of(edit.from), Footprint::of(edit.to));
        let is_hard = !(from.registers & registers).is_empty()
            | (from.slots & slots != 0)
            | ((from.registers | to.registers) & allocatable).is_empty();
        // The moves of the other phases were made in order.
        if is_hard && edit.point.phase().is_parallel() {
            return start;
        }
        // A slot that is read twice is loaded once.
        touched =
            Footprint { registers: registers | to.registers, slots: slots | to.slots | from.slots };
    }
    count
}
