//! Orders parallel copies, with no swap and no move from slot to slot.

use std::collections::BTreeMap;

use strata_core::ir::{Register, RegisterSet};

use crate::whole::webs::WebId;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Location {
    Slot(Slot),
    Register(Register),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Slot {
    Of(WebId),
    /// Holds one value of a cycle.
    Cycle,
    /// Holds a register that is borrowed.
    Borrowed,
}

#[derive(Clone, Copy)]
pub(super) struct Move {
    pub from: Location,
    pub to: Location,
}

impl Location {
    pub fn register(self) -> Option<Register> {
        match self {
            Self::Register(register) => Some(register),
            Self::Slot(_) => None,
        }
    }
}

/// Edits with the effect of `pending`. The `busy` registers matter afterwards, and the
/// other `usable` ones may be spoilt, the `optional` ones last.
pub(super) fn sequence(
    mut pending: Vec<Move>,
    busy: RegisterSet,
    usable: RegisterSet,
    optional: RegisterSet,
) -> Vec<Move> {
    // Slots first, while the registers that await a value are free to carry theirs.
    pending.sort_by_key(|copy| copy.to);
    let mut readers: BTreeMap<Location, usize> = BTreeMap::new();
    pending.iter().for_each(|copy| *readers.entry(copy.from).or_default() += 1);
    let mut edits = Vec::new();
    while !pending.is_empty() {
        let registers = |end: fn(&Move) -> Location| -> RegisterSet {
            pending.iter().filter_map(|copy| end(copy).register()).collect()
        };
        let free = usable - registers(|copy| copy.from) - (busy - registers(|copy| copy.to));
        let is_ready = |copy: &Move| readers.get(&copy.to).is_none_or(|&count| count == 0);
        let copy = match pending.iter().position(is_ready) {
            Some(ready) => pending.remove(ready),
            None => {
                let spare = (free - optional).first();
                let to = spare.map_or(Location::Slot(Slot::Cycle), Location::Register);
                let from = std::mem::replace(&mut pending[0].from, to);
                readers.insert(to, 1);
                Move { from, to }
            }
        };
        readers.entry(copy.from).and_modify(|count| *count -= 1);

        let Move { from: from @ Location::Slot(_), to: to @ Location::Slot(_) } = copy else {
            edits.push(copy);
            continue;
        };
        let carrier = usable.favouring(free).favouring(!optional).first();
        let carrier = Location::Register(carrier.expect("some register is usable"));
        let (aside, is_borrowed) = (Location::Slot(Slot::Borrowed), free.is_empty());
        edits.extend(is_borrowed.then_some(Move { from: carrier, to: aside }));
        edits.extend([Move { from, to: carrier }, Move { from: carrier, to }]);
        edits.extend(is_borrowed.then_some(Move { from: aside, to: carrier }));
    }
    edits
}
