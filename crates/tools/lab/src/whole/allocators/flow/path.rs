//! The shortest path of one segment through its block, by dynamic programming.
//!
//! Before each instruction the segment is in one place. It may be copied to another to
//! cross the instruction, and each operand that neither place serves takes a copy more.

use super::network::{Network, Node, Place, cheapest, least};
use crate::whole::function::{Function, InstId, Operand, SegmentId, early, late};

/// Something for a segment that is not in its slot, and for one that is.
pub(super) type ByStored<T> = [T; 2];

pub(super) struct Path<'a> {
    pub function: &'a Function,
    pub network: &'a Network<'a>,
    pub segment: SegmentId,
    /// What an edit costs.
    pub weight: f32,
    /// Whether the segment is stored, so that it can leave the registers for nothing.
    pub is_stored: bool,
    /// What it costs each segment, and so a two-address output, to start in each place.
    pub starts: &'a [ByStored<Vec<f32>>],
}

/// An operand that reads the segment, and what it would pay in each place.
struct Read<'a> {
    operand: &'a Operand,
    costs: Vec<f32>,
    best: (Place, f32),
}

impl Path<'_> {
    /// Rows of costs by place: of all that follows, before each instruction and then at the `end`.
    pub fn solve(&self, end: &[f32]) -> Vec<f32> {
        let (insts, width) = (self.function.segments[self.segment].insts(), end.len());
        let mut table = vec![0.0; (insts.len() + 1) * width];
        table[insts.len() * width..].copy_from_slice(end);
        let mut across = vec![0.0; width];
        for (row, inst) in insts.enumerate().rev() {
            let (before, after) = table[row * width..][..2 * width].split_at_mut(width);
            self.cross(inst, after, &mut across);
            let reads = self.reads(inst);
            if reads.is_empty() {
                let elsewhere = (self.weight + least(&across)).min(across[width - 1]);
                before.iter_mut().zip(&across).for_each(|(cost, stay)| *cost = stay.min(elsewhere));
            } else {
                let options = self.options(&across, &reads);
                for (from, cost) in before.iter_mut().enumerate() {
                    *cost = self.choose(from, &options, &across, &reads).1;
                }
            }
        }
        table
    }

    /// The places from `start` on, by the `table` of [`solve`](Self::solve). Notes the nodes passed.
    pub fn follow(&self, table: &[f32], start: Place, nodes: &mut Vec<Node>) -> Vec<Place> {
        let (network, slot) = (self.network, self.network.slot());
        let (mut places, mut across) = (vec![start], vec![0.0; slot + 1]);
        let insts = self.function.segments[self.segment].insts();
        for (inst, after) in insts.zip(table.chunks(slot + 1).skip(1)) {
            self.cross(inst, after, &mut across);
            let (from, reads) = (places[places.len() - 1], self.reads(inst));
            let (to, _) = self.choose(from, &self.options(&across, &reads), &across, &reads);
            let mut pass = |place: Place, is_late: bool| {
                let points = early(inst)..=early(inst) + usize::from(is_late);
                nodes.extend(points.filter(|_| place != slot).map(|it| network.node(it, place)));
            };
            pass(to, true);
            // An output pays for the register that it reuses.
            for read in reads.iter().filter(|read| read.operand.tie.is_none()) {
                let (place, _) = self.serve(read, from, to);
                if place != to {
                    pass(place, read.operand.is_late);
                }
            }
            places.push(to);
        }
        places
    }

    /// Fills `costs` with what it costs to cross `inst` in each place, and all that follows.
    fn cross(&self, inst: InstId, after: &[f32], costs: &mut [f32]) {
        let slot = self.network.slot();
        if !self.function.segments[self.segment].outlives(inst) {
            costs.fill(f32::INFINITY);
            costs[slot] = 0.0;
            return;
        }
        costs.copy_from_slice(after);
        self.network.charge(self.segment, early(inst), self.weight, costs);
        self.network.charge(self.segment, late(inst), self.weight, costs);
        let destroyed = self.function.insts[inst].destroys(self.segment);
        if !destroyed.is_empty() {
            self.network.restrict(!destroyed, costs);
        }
        if !self.is_stored {
            costs[slot] = f32::INFINITY;
        }
    }

    fn reads(&self, index: InstId) -> Vec<Read<'_>> {
        let (inst, slot) = (&self.function.insts[index], self.network.slot());
        let mut operands: Vec<&Operand> =
            inst.uses().filter(|it| it.segment == self.segment).collect();
        // A plain read can share the register of any other.
        let is_plain = |it: &Operand| it.tie.is_none() && !it.is_fixed() && !it.is_late;
        operands.sort_by_key(|it| is_plain(it));
        operands.dedup_by(|later, _| is_plain(later));
        let read = |operand: &'_ Operand| {
            let mut costs = vec![0.0; slot + 1];
            match operand.tie {
                Some(output) => {
                    costs.copy_from_slice(&self.starts[inst.operands[output].segment][0])
                }
                None => self.network.charge(self.segment, early(index), self.weight, &mut costs),
            }
            if operand.is_late {
                self.network.charge(self.segment, late(index), self.weight, &mut costs);
            }
            self.network.restrict(operand.registers, &mut costs);
            costs[slot] = f32::INFINITY;
            let (place, cost) = cheapest(&costs);
            let is_in_slot = operand.allows_slot && self.is_stored;
            (costs, if is_in_slot { (slot, 0.0) } else { (place, cost + self.weight) })
        };
        let reads = operands.into_iter().map(|operand| (operand, read(operand)));
        reads.map(|(operand, (costs, best))| Read { operand, costs, best }).collect()
    }

    /// The registers worth moving to: the cheapest, and those that a read is fixed to.
    fn options(&self, across: &[f32], reads: &[Read<'_>]) -> Vec<Place> {
        let fixed = reads.iter().filter(|read| read.operand.is_fixed()).map(|read| read.best.0);
        fixed.chain([cheapest(&across[..self.network.slot()]).0]).collect()
    }

    /// The best place in which to cross an instruction, coming `from` a place, and its cost.
    fn choose(
        &self,
        from: Place,
        options: &[Place],
        across: &[f32],
        reads: &[Read<'_>],
    ) -> (Place, f32) {
        let slot = self.network.slot();
        let mut best = (slot, f32::INFINITY);
        for &to in [slot, from].iter().chain(options).filter(|&&to| across[to] < f32::INFINITY) {
            let edit = if to == from || to == slot { 0.0 } else { self.weight };
            let served: f32 = reads.iter().map(|read| self.serve(read, from, to).1).sum();
            if edit + served + across[to] < best.1 {
                best = (to, edit + served + across[to]);
            }
        }
        best
    }

    /// Where a read is served, and at what cost, if the segment goes `from` one place `to` another.
    fn serve(&self, read: &Read<'_>, from: Place, to: Place) -> (Place, f32) {
        let is_reused = read.operand.tie.is_some();
        if !is_reused && read.costs[to] < f32::INFINITY {
            (to, 0.0)
        } else if from != to && read.costs[from] <= read.best.1 {
            (from, read.costs[from])
        } else {
            read.best
        }
    }
}
