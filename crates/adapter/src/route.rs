//! Spells the core's edits as plain moves, none from memory to memory.
//!
//! A swap or a cycle keeps its first value in a spare register, or else in an extra
//! slot. A copy within memory goes through a spare register, or else through one that
//! is *borrowed*: saved to a second extra slot, and restored when it is next needed.

use strata_core::collections::{Buffer, Index, select};
use strata_core::ir::{Location, Phase, Register, RegisterSet, Slot};
use strata_core::resolve::Action;
use strata_core::{Class, Solution};
use upstream::ProgPoint;

use crate::blocks;
use crate::machine::Bank;

#[derive(Default)]
pub(crate) struct Router {
    moves: Buffer<(ProgPoint, Location, Location)>,
}

/// The routing of one class.
struct Route<'a> {
    moves: &'a mut Buffer<(ProgPoint, Location, Location)>,
    bank: &'a Bank,
    point: ProgPoint,
    slot_count: usize,
    temporary: Option<Slot>,
    save_slot: Option<Slot>,
    borrowed: Option<Register>,
}

impl Router {
    /// Routes the edits of one class, and returns how many slots the class needs.
    pub fn run(&mut self, class: &Class, bank: &Bank) -> usize {
        let (code, Solution { coloring, edits, .. }) = (&class.code, &class.solution);
        self.moves.clear();
        let mut route = Route {
            moves: &mut self.moves,
            bank,
            point: ProgPoint::from_index(0),
            slot_count: edits.slot_count,
            temporary: None,
            save_slot: None,
            borrowed: None,
        };
        // A temporary is not worth a new callee-saved register.
        let unopened = code.file.callee_saved - coloring.written;
        let mut current = None;
        for edit in &edits.list {
            if route.borrowed.is_some() && current != Some(edit.point) {
                route.give_back();
            }
            let (inst, is_after) =
                (blocks::inst(edit.point.instruction()), edit.point.phase() == Phase::After);
            (current, route.point) = (
                Some(edit.point),
                select(is_after, ProgPoint::after(inst), ProgPoint::before(inst)),
            );
            let spare = (edit.spare - unopened) | bank.scratch;
            match edit.action {
                Action::Move { from, to } => route.copy(from, to, spare),
                Action::Swap(first, second) => route.rotate(&[first, second], spare),
                Action::Cycle(start, end) => {
                    route.rotate(&edits.cycles[start as usize..end as usize], spare)
                }
            }
        }
        route.give_back();
        route.slot_count
    }

    pub fn moves(&self) -> &[(ProgPoint, Location, Location)] {
        &self.moves
    }
}

impl Route<'_> {
    #[inline]
    fn is_memory(&self, location: Location) -> bool {
        match location {
            Location::Register(register) => self.bank.in_memory.contains(register),
            Location::Slot(_) => true,
        }
    }

    #[inline(always)]
    fn copy(&mut self, from: Location, to: Location, spare: RegisterSet) {
        if self.is_memory(from) & self.is_memory(to) {
            return self.copy_within_memory(from, to, spare);
        }
        if self.borrowed.is_some_and(|borrowed| [from, to].contains(&Location::Register(borrowed)))
        {
            self.give_back();
        }
        self.moves.push((self.point, from, to));
    }

    fn copy_within_memory(&mut self, from: Location, to: Location, spare: RegisterSet) {
        let through = Location::Register(spare.first().unwrap_or_else(|| self.borrow()));
        if self.borrowed.map(Location::Register) == Some(through) && !spare.is_empty() {
            // Its value has died since it was borrowed.
            self.borrowed = None;
        }
        self.moves.extend([(self.point, from, through), (self.point, through, to)]);
    }

    fn rotate(&mut self, cycle: &[Location], mut spare: RegisterSet) {
        let within_memory =
            cycle.windows(2).any(|pair| self.is_memory(pair[0]) && self.is_memory(pair[1]));
        let temporary = match spare.first().filter(|_| spare.len() > usize::from(within_memory)) {
            Some(register) => {
                spare.remove(register);
                Location::Register(register)
            }
            None => Location::Slot(extra_slot(&mut self.temporary, &mut self.slot_count)),
        };
        let mut to = temporary;
        for &from in cycle.iter().chain([&temporary]) {
            self.copy(from, to, spare);
            to = from;
        }
    }

    fn borrow(&mut self) -> Register {
        *self.borrowed.get_or_insert_with(|| {
            let register =
                self.bank.allocatable.first().expect("lowering refuses a class with no register");
            let save_slot = extra_slot(&mut self.save_slot, &mut self.slot_count);
            self.moves.push((self.point, Location::Register(register), Location::Slot(save_slot)));
            register
        })
    }

    #[inline]
    fn give_back(&mut self) {
        if let Some((register, save_slot)) = self.borrowed.take().zip(self.save_slot) {
            self.moves.push((self.point, Location::Slot(save_slot), Location::Register(register)));
        }
    }
}

fn extra_slot(slot: &mut Option<Slot>, slot_count: &mut usize) -> Slot {
    *slot.get_or_insert_with(|| {
        *slot_count += 1;
        Slot::new(*slot_count - 1)
    })
}
