//! Makes a correct allocation of a [`Plan`], which may ask for the impossible.
//!
//! `scan` follows the plan as far as each instruction allows, and so settles the
//! registers. Every web has a slot; `stores` finds the cheapest way to have it hold
//! its value wherever no register does. `sequence` orders the copies of each gap.

mod assignment;
mod operands;
mod plan;
mod scan;
mod sequence;
mod stores;

use super::function::{Function, InstId};
use super::webs::Webs;
pub(super) use assignment::{Assignment, output};
pub(super) use plan::{Home, Plan, register_costs};
use scan::Scan;
use sequence::{Location, Move, Slot, sequence};
use stores::Stores;

impl Plan<'_> {
    /// `webs` are the coalesced ones. Fails if an instruction's operands cannot be placed.
    pub fn rewrite(self, function: &Function, webs: &Webs) -> Result<Assignment, InstId> {
        let scan = Scan::new(function, webs, self)?;
        let slot = |segment| Location::Slot(Slot::Of(webs.of[segment]));
        let place =
            |register: Option<_>, segment| register.map_or(slot(segment), Location::Register);

        let mut gaps: Vec<Vec<Move>> = vec![Vec::new(); function.insts.len()];
        let mut busy = scan.busy.clone();
        for &(inst, segment, from, to) in &scan.copies {
            gaps[inst].push(Move { from: place(from, segment), to: Location::Register(to) });
        }
        let stores = Stores::new(function, webs, &scan);
        for segment in function.segment_ids() {
            let (data, first) = (&function.segments[segment], scan.first[segment]);
            if stores.is_stored(segment) {
                gaps[data.insts().start]
                    .push(Move { from: place(first, segment), to: slot(segment) });
            }
            for &source in data.sources.iter().filter(|_| function.blocks[data.block].is_join) {
                let (jump, holders) = (function.segments[source].end / 2, scan.last[source]);
                let from = place(holders.first(), source);
                if let Some(register) = first {
                    busy[jump].insert(register);
                    let to = Location::Register(register);
                    gaps[jump].extend((!holders.contains(register)).then_some(Move { from, to }));
                }
                if stores.enters_stored(segment) && slot(source) != slot(segment) {
                    gaps[jump].push(Move { from, to: slot(segment) });
                }
            }
        }

        let edits = gaps.into_iter().zip(busy);
        let edits =
            edits.map(|(moves, busy)| sequence(moves, busy, self.usable, function.optional));
        let operands = function.insts.iter().zip(&scan.operands).map(|(inst, registers)| {
            inst.operands.iter().zip(registers).map(|(it, &at)| place(at, it.segment)).collect()
        });
        Ok(Assignment::new(function, operands.collect(), edits.collect()))
    }
}
