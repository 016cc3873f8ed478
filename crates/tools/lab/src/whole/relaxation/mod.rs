//! An integer program that every correct allocation satisfies, at no more than its cost.
//!
//! It is Koes and Goldstein's network, with values that may be in several places at once
//! and registers counted by [group](groups). For each segment, between each two
//! instructions that concern it, a variable counts its copies in each group. Another says
//! whether it is in a slot anywhere in its block.
//!
//! - A count rises only by a write, which is a move or a load. It falls for free.
//! - A live value is somewhere, and an operand is where its constraint says.
//! - A two-address output, and each value that enters a block, takes a copy for itself.
//! - The copies at a point fit the volatile registers and those that are paid for.
//!
//! To read a solution off an allocation, take each count at its lowest between the two
//! instructions, keeping first the copies that last throughout. Each edit writes one
//! location with one segment, so it is charged at most once.

mod groups;

use strata_core::ir::RegisterSet;

use super::dual;
use super::function::{BlockId, Function, InstId, Operand, Point, SegmentId, early, late};
use super::program::{Column, Program, Solution};
use crate::Budget;
pub(super) use groups::Detail;
use groups::Groups;

/// The steps that the dual method needs for each member of a live set: some six
/// coefficients, visited a thousand times. The coldest blocks are left out to afford that.
const STEPS_PER_MEMBER: u64 = 6000;

/// One variable for each group of a segment.
type Counts = Vec<Column>;

pub(super) struct Relaxation<'a> {
    function: &'a Function,
    detail: Detail,
    groups: Groups,
    /// Lighter blocks are left out, as if their edits were free.
    least_weight: u64,
    pub program: Program,
    /// How many of the optional registers are used.
    pub saves: Column,
    pub stores: Vec<Column>,
    /// The writes of a segment in one gap, and its counts before them.
    pub writes: Vec<(Counts, Counts)>,
    /// The rows that limit the copies at a point, each with its point.
    pub capacities: Vec<(Point, usize)>,
    /// For each segment, its counts from each of some points on.
    history: Vec<Vec<(Point, Counts)>>,
    /// For each segment, its latest counts, and whether it is in a slot.
    counts: Vec<Counts>,
    in_slot: Vec<Option<Column>>,
}

impl<'a> Relaxation<'a> {
    /// Follows as many of the hottest blocks as `budget` can solve for.
    pub fn new(function: &'a Function, detail: Detail, budget: Budget) -> Self {
        let least_weight = least_affordable_weight(function, budget);
        let (mut program, count) = (Program::default(), function.segments.len());
        let mut relaxation = Self {
            function,
            detail,
            groups: Groups::new(function, detail, least_weight),
            least_weight,
            saves: program.column(function.save_cost, function.optional.len()),
            program,
            stores: Vec::new(),
            writes: Vec::new(),
            capacities: Vec::new(),
            history: vec![Vec::new(); count],
            counts: vec![Vec::new(); count],
            in_slot: vec![None; count],
        };
        let blocks =
            function.order.iter().filter(|&&it| function.blocks[it].weight >= least_weight);
        blocks.for_each(|&block| relaxation.add_block(block));
        for segment in function.segment_ids() {
            relaxation.add_edges(segment);
        }
        relaxation
    }

    pub fn solve(&self, budget: Budget) -> Solution {
        let exact = self.program.solve_exactly();
        let mut solution = exact.unwrap_or_else(|| dual::solve(&self.program, budget));
        solution.is_converged &= self.least_weight == 1;
        solution
    }

    /// How much of `segment` is in a register at `point`; nothing, if it is not followed.
    pub fn residence(&self, solution: &Solution, segment: SegmentId, point: Point) -> f32 {
        let history = &self.history[segment];
        let past = &history[..history.partition_point(|&(from, _)| from <= point)];
        past.last().map_or(0.0, |(_, counts)| solution.sum(counts).min(1.0))
    }

    fn add_block(&mut self, block: BlockId) {
        let insts = self.function.blocks[block].insts.clone();
        for segment in self.followed(self.function.entering(block)) {
            self.in_slot[segment] = Some(self.program.column(0, 1));
            self.counts[segment] = self.new_counts(segment, self.function.registers, 0);
            self.wait(segment, early(insts.start));
        }
        let entering = self.followed(self.function.entering(block));
        self.fit(early(insts.start), entering, self.function.registers);
        insts.for_each(|inst| self.add_inst(inst));
    }

    fn add_inst(&mut self, index: InstId) {
        let (function, all) = (self.function, self.function.registers);
        let (inst, live) = (&function.insts[index], self.followed(&function.insts[index].live));
        let (used, others): (Vec<_>, Vec<_>) =
            live.iter().partition(|&&segment| inst.uses().any(|it| it.segment == segment));
        for segment in others {
            let spared = all - inst.destroys(segment);
            if self.groups.of(segment).iter().any(|&group| (group & spared).is_empty()) {
                self.advance(segment, spared, true);
                self.wait(segment, late(index));
            }
        }
        used.iter().for_each(|&segment| self.advance(segment, all, true));
        inst.uses().filter(|it| !it.is_late).for_each(|it| self.serve(it));
        inst.defs().for_each(|it| self.define(it));
        let defs = |is_present: fn(&Operand) -> bool| {
            inst.defs().filter(move |it| is_present(it)).map(|it| it.segment)
        };
        if !inst.operands.is_empty() {
            let present = live.iter().copied().chain(defs(|it| it.is_early));
            self.fit(early(index), present.collect(), all);
        }

        used.iter().for_each(|&segment| self.cross(segment, index));
        inst.uses().filter(|it| it.is_late).for_each(|it| self.serve(it));
        if inst.defs().next().is_some() || !inst.clobbers.is_empty() {
            let present = live.iter().copied().chain(defs(|_| true));
            self.fit(late(index), present.collect(), all - inst.clobbers);
        }
        for segment in used.into_iter().chain(defs(|_| true)) {
            if function.segments[segment].outlives(index) {
                if inst.operands.iter().any(|it| it.segment == segment && it.is_late) {
                    self.advance(segment, all, false);
                }
                self.wait(segment, late(index));
            }
        }
    }

    /// Gives `segment` new counts within `registers`, which exceed the old only by writes.
    fn advance(&mut self, segment: SegmentId, registers: RegisterSet, may_write: bool) {
        let new = self.new_counts(segment, registers, 0);
        let writable = registers.only_if(may_write);
        self.supply(segment, writable, &[vec![new.clone()]]);
        self.counts[segment] = new;
    }

    /// Requires that the copies of `segment`, with writes to `writable`, meet each of `demands`.
    /// A demand is a list of counts that cannot share a copy.
    fn supply(&mut self, segment: SegmentId, writable: RegisterSet, demands: &[Vec<Counts>]) {
        let (weight, old) = (self.function.weight(segment), self.counts[segment].clone());
        let writes = (!writable.is_empty()).then(|| self.new_counts(segment, writable, weight));
        for (group, &kept) in old.iter().enumerate() {
            let supply: Vec<Column> = writes.iter().map(|it| it[group]).chain([kept]).collect();
            for demand in demands {
                let takers: Vec<Column> = demand.iter().map(|counts| counts[group]).collect();
                self.program.require(&supply, &takers, 0, weight);
            }
        }
        self.writes.extend(writes.map(|writes| (writes, old)));
    }

    /// Takes an input to the late phase, less the copies that are destroyed or reused.
    fn cross(&mut self, segment: SegmentId, index: InstId) {
        let (function, inst) = (self.function, &self.function.insts[index]);
        let data = &function.segments[segment];
        let spared = (function.registers - inst.destroys(segment)).only_if(data.end >= late(index));
        let new = self.new_counts(segment, spared, 0);
        let ties = inst.uses().filter(|it| it.segment == segment && self.detail == Detail::Moves);
        let outputs =
            ties.filter_map(|it| Some(self.counts[inst.operands[it.tie?].segment].clone()));
        let mut takers: Vec<Counts> = outputs.chain([new.clone()]).collect();
        if data.outlives(index) && takers.len() > 1 {
            // Such an output has groups of its own, so only the totals can be compared.
            let outputs = takers.drain(1..).count() as i32;
            self.program.require(&self.counts[segment], &new, outputs, inst.weight);
            takers = vec![new.clone()];
        }
        self.supply(segment, RegisterSet::EMPTY, &[takers]);
        self.counts[segment] = new;
    }

    /// An input is in a location that will do.
    fn serve(&mut self, operand: &Operand) {
        let Operand { segment, registers, allows_slot, .. } = *operand;
        let counts = self.groups.of(segment).iter().zip(&self.counts[segment]);
        let fitting = counts.filter(|it| !(*it.0 & registers).is_empty()).map(|it| *it.1);
        let places: Vec<_> = fitting.chain(self.in_slot[segment].filter(|_| allows_slot)).collect();
        self.program.require(&places, &[], 1, self.function.weight(segment));
    }

    /// An output is in exactly one location.
    fn define(&mut self, operand: &Operand) {
        let (segment, weight) = (operand.segment, self.function.weight(operand.segment));
        self.counts[segment] = self.new_counts(segment, operand.registers, 0);
        let mut places = self.counts[segment].clone();
        let mut in_slot = self.new_store(weight);
        if operand.allows_slot {
            let (store, born) = (in_slot, self.program.column(0, 1));
            in_slot = self.program.column(0, 1);
            self.program.require(&[born, store], &[in_slot], 0, weight);
            places.push(born);
        }
        self.in_slot[segment] = Some(in_slot);
        self.program.require(&[], &places, -1, weight);
        self.program.require(&places, &[], 1, weight);
    }

    /// From `point` to its next instruction, `segment` is somewhere.
    fn wait(&mut self, segment: SegmentId, point: Point) {
        let counts = self.counts[segment].clone();
        let places: Vec<Column> = counts.iter().copied().chain(self.in_slot[segment]).collect();
        self.program.require(&places, &[], 1, self.function.weight(segment));
        self.history[segment].push((point, counts));
    }

    /// The copies of `segments` fit `registers`. That is left unsaid where they could
    /// all have a volatile one, with a spare for each operand.
    fn fit(&mut self, point: Point, segments: Vec<SegmentId>, registers: RegisterSet) {
        let (inst, optional) = (&self.function.insts[point / 2], self.function.optional);
        let room = (registers - optional).len();
        if segments.len() + inst.uses().count() > room {
            let copies: Vec<Column> =
                segments.iter().flat_map(|&it| &self.counts[it]).copied().collect();
            let paid = (!(registers & optional).is_empty()).then_some(self.saves);
            let row = self.program.rows.len();
            self.program.require(paid.as_slice(), &copies, -(room as i32), inst.weight);
            self.capacities.extend((row..self.program.rows.len()).map(|row| (point, row)));
        }
    }

    /// What enters each successor comes from the end of `segment`.
    fn add_edges(&mut self, segment: SegmentId) {
        let (function, weight) = (self.function, self.function.weight(segment));
        let data = &function.segments[segment];
        let Some(in_slot) = self.in_slot[segment] else {
            return;
        };
        let sources: Vec<Column> = data.sources.iter().filter_map(|&it| self.in_slot[it]).collect();
        if !sources.is_empty() {
            let store = self.new_store(weight);
            let weights = self.followed(&data.sources).into_iter().map(|it| function.weight(it));
            for (source, edge_weight) in sources.into_iter().zip(weights) {
                self.program.require(&[source, store], &[in_slot], 0, edge_weight.min(weight));
            }
        }
        let targets = self.followed(&data.targets);
        let block = |target: &SegmentId| function.segments[*target].block;
        let entry = |&target: &SegmentId| self.history[target][0].1.clone();
        let demands: Vec<Vec<Counts>> = (targets.chunk_by(|one, other| block(one) == block(other)))
            .map(|siblings| siblings.iter().map(entry).collect())
            .collect();
        if !demands.is_empty() {
            self.supply(segment, function.registers, &demands);
        }
    }

    fn new_counts(&mut self, segment: SegmentId, registers: RegisterSet, cost: u64) -> Counts {
        let groups = self.groups.of(segment).iter();
        let limits = groups.map(|&group| self.groups.most_copies(segment, group & registers));
        limits.map(|most| self.program.column(cost, most)).collect()
    }

    fn new_store(&mut self, weight: u64) -> Column {
        let store = self.program.column(weight, 1);
        self.stores.push(store);
        store
    }

    fn followed(&self, segments: &[SegmentId]) -> Vec<SegmentId> {
        segments.iter().copied().filter(|&it| !self.groups.of(it).is_empty()).collect()
    }
}

/// The weight of the lightest blocks that `budget` covers, hottest first; 1 if it covers all.
fn least_affordable_weight(function: &Function, budget: Budget) -> u64 {
    let mut insts: Vec<_> = function.insts.iter().filter(|inst| inst.weight > 0).collect();
    insts.sort_by_key(|inst| inst.weight);
    let mut members = Budget(budget.0 / STEPS_PER_MEMBER);
    match insts.iter().rfind(|inst| members.spend(inst.live.len()).is_err()) {
        // The hottest blocks are followed in any case: a few steps there are better than none.
        Some(inst) => (inst.weight + 1).min(insts[insts.len() - 1].weight),
        None => 1,
    }
}
