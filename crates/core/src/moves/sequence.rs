//! Orders each parallel copy.
//!
//! A transfer can run once nothing is left to read its destination. When none can,
//! what remains is disjoint cycles. Loads from slots that the copy does not write
//! wait until the end, so that their destinations are spare in the meantime.

use alloc::vec::Vec;

use super::{Action, Edit, Edits, Location, Phase, Point, Slot};
use crate::collections::Index;
use crate::color::Transfer;
use crate::model::{Register, RegisterSet};

const NO_WRITER: u32 = u32::MAX;

/// What the transfers that have not run do with one location.
#[derive(Clone, Copy)]
struct Traffic {
    readers: u32,
    writer: u32,
}

#[derive(Default)]
pub(super) struct Sequencer {
    /// Registers first, then slots. Idle between copies.
    traffic: Vec<Traffic>,
    /// The registers that are still to be read.
    sources: RegisterSet,
    loads: Vec<(Location, Register)>,
    /// Each transfer's point above its index: quicker to sort than the transfers.
    keys: Vec<u64>,
    copy: Vec<Transfer<Slot>>,
}

fn cell(location: Location) -> usize {
    match location {
        Location::Register(register) => register.number(),
        Location::Slot(slot) => Register::COUNT + slot.index(),
    }
}

impl Sequencer {
    /// Orders the transfers at `points`, each of which `transfer` gives by its index.
    pub fn run(
        &mut self,
        points: impl Iterator<Item = Point>,
        transfer: impl Fn(usize) -> Transfer<Slot>,
        edits: &mut Edits,
    ) {
        edits.list.clear();
        edits.cycles.clear();
        let cells = self.traffic.len().max(Register::COUNT + edits.slot_count);
        self.traffic.resize(cells, Traffic { readers: 0, writer: NO_WRITER });
        self.keys.clear();
        self.keys.extend(points.zip(0..).map(|(point, index)| u64::from(point.0) << 32 | index));
        edits.list.reserve(self.keys.len());
        self.keys.sort_unstable();
        let (keys, mut copy) = (core::mem::take(&mut self.keys), core::mem::take(&mut self.copy));
        for keys in keys.chunk_by(|a, b| a >> 32 == b >> 32) {
            // In the other phases there are only stores, which cannot conflict.
            if keys.len() == 1 || Point((keys[0] >> 32) as u32).phase() != Phase::Shuffle {
                edits.list.extend(keys.iter().map(|&key| {
                    let Transfer { point, from, to, spare } = transfer(key as u32 as usize);
                    Edit { point, action: Action::Move { from, to }, spare }
                }));
                continue;
            }
            copy.clear();
            copy.extend(keys.iter().map(|&key| transfer(key as u32 as usize)));
            self.order(&copy, edits);
        }
        (self.keys, self.copy) = (keys, copy);
    }

    fn order(&mut self, copy: &[Transfer<Slot>], edits: &mut Edits) {
        let Transfer { point, mut spare, .. } = copy[0];
        for (index, transfer) in (0..).zip(copy) {
            self.traffic[cell(transfer.to)].writer = index;
        }
        self.sources = RegisterSet::EMPTY;
        self.loads.clear();
        for &Transfer { from, to, .. } in copy {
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

        for transfer in copy {
            let mut to = transfer.to;
            while self.traffic[cell(to)].readers == 0 && self.traffic[cell(to)].writer != NO_WRITER
            {
                let spare = spare - self.sources;
                let from = self.retire(copy, to);
                edits.list.push(Edit { point, action: Action::Move { from, to }, spare });
                to = from;
            }
        }
        for transfer in copy {
            let (start, spare) = (edits.cycles.len(), spare - self.sources);
            let mut location = transfer.to;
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

    /// Marks the transfer into `to` as run, and returns its source.
    fn retire(&mut self, copy: &[Transfer<Slot>], to: Location) -> Location {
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
