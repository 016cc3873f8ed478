//! What each move, load and store is for, in words.
//!
//! A reason is read off the output. It has up to two parts: what needs the value in its new
//! place, and why the value was not there already, or could not stay where it was.

mod trace;
mod unread;

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use strata_capture::CLASSES;
use upstream::{Allocation, Operand, OperandConstraint, OperandKind, OperandPos};

use crate::analysis::Analysis;
use crate::edits::EditKind;
use crate::locations::{LocationRange, Position, positions};
use trace::{Direction, Tracer};

/// The reason for each of the layered allocator's edits.
pub(crate) fn of_edits(analysis: &Analysis<'_>) -> Vec<String> {
    let reasons = Reasons { analysis, trace: Tracer::new(analysis), scarce: scarce(analysis) };
    let output = &analysis.layered.output;
    let mut found = vec![String::new(); output.edits.len()];
    for (index, block) in analysis.function.blocks.iter().enumerate() {
        for position in positions(block, output) {
            if let Position::Edit(edit) = position {
                let parts = reasons.of_edit(index, edit).into_iter().flatten();
                found[edit] = parts.collect::<Vec<_>>().join("; ");
            }
        }
    }
    found
}

/// By class, the instructions where registers are scarce. For each, the values that want one and
/// the registers to be had, unless it is merely a call.
type Scarce = [BTreeMap<usize, Option<(usize, usize)>>; 3];

fn scarce(analysis: &Analysis<'_>) -> Scarce {
    let mut scarce = Scarce::default();
    for (inst, pressures) in analysis.pressures.iter().enumerate() {
        for (class, pressure) in CLASSES.into_iter().zip(pressures) {
            let counts = (pressure.live as usize, pressure.capacity as usize);
            let mut clobbers = analysis.function.insts[inst].clobbers.into_iter();
            if pressure.is_over_capacity() || clobbers.any(|it| it.class() == class) {
                scarce[class as usize].insert(inst, pressure.is_over_capacity().then_some(counts));
            }
        }
    }
    // The spill phase also leaves out the callee-saved registers that are not worth saving.
    for interval in &analysis.report.intervals {
        if let Some(shortage) = interval.shortage {
            let counts = scarce[interval.value.class() as usize].entry(shortage.inst).or_default();
            counts.get_or_insert((shortage.wanted, shortage.room));
        }
    }
    scarce
}

/// The parts of a reason, of which at least one is there.
type Parts = [Option<String>; 2];

struct Reasons<'a> {
    analysis: &'a Analysis<'a>,
    trace: Tracer<'a>,
    scarce: Scarce,
}

impl<'a> Reasons<'a> {
    fn of_edit(&self, block: usize, edit: usize) -> Parts {
        let side = &self.analysis.layered;
        let source = self.trace.held(block, self.trace.ends_of(edit).0, Position::Edit(edit));
        let Some(copy) = side.locations.written_by(edit) else {
            let of = source.map(|source| format!(" of {}", source.value)).unwrap_or_default();
            return [
                Some(format!("wasted: no path reads this copy{of}")),
                self.cause_of_unread(block, edit),
            ];
        };
        match self.analysis.kind_of(side, edit) {
            EditKind::Move => self.of_move(source.unwrap_or(copy), copy),
            EditKind::Load => self.of_load(source.unwrap_or(copy), copy),
            EditKind::Store => self.of_store(copy),
        }
    }

    fn of_move(&self, source: &'a LocationRange, copy: &'a LocationRange) -> Parts {
        let (read, reader) = self.trace.reader(copy);
        if let Some(waiting) = self.waiting(copy) {
            return [Some(waiting), None];
        }
        let displacement = self.displacement(source.location, copy);
        let demand = self.demand(copy, "it");
        if let Position::Inst(inst) = reader {
            if demand.is_some() {
                let kept = self.trace.across(read, inst).find(|it| it.location != read.location);
                let kept = kept.map(|it| format!("it also lives on in {}", self.name(it.location)));
                return [demand, kept.or_else(|| self.origin(source, copy))];
            }
            if let Some(result) = self.result_over(read, inst) {
                if let Some(survivor) = self.trace.across(read, inst).next() {
                    return [Some(self.two_address(inst, survivor)), None];
                }
                if displacement.as_ref().is_none_or(|&(at, _)| !self.precedes(at, inst)) {
                    let (name, value) = (self.analysis.inst_name(inst), result.value);
                    let wanted = self.demand(result, &value.to_string());
                    let wanted =
                        wanted.or_else(|| Some(self.displacement(source.location, result)?.1));
                    return [Some(format!("{name} overwrites its input with {value}")), wanted];
                }
            }
        }
        let is_call = |at| matches!(at, Position::Inst(inst) if self.analysis.is_call(inst));
        match (demand, displacement) {
            // On an edge, what uses the old register next is an accident, unless it is a call.
            (Some(join), Some((at, cause))) if self.is_at_end(copy) => {
                [Some(join), if is_call(at) { Some(cause) } else { self.origin(source, copy) }]
            }
            (_, Some((_, cause))) => [Some(cause), None],
            (Some(join), None) => [Some(join), self.origin(source, copy)],
            (None, None) => self.of_unforced_move(source, copy),
        }
    }

    /// For a move that neither the hottest path nor the old register's next use accounts for.
    fn of_unforced_move(&self, source: &'a LocationRange, copy: &'a LocationRange) -> Parts {
        // It may have been hoisted from the edge of a colder arm.
        let demand = self.trace.search(copy, Direction::Forward, |range| self.demand(range, "it"));
        if demand.is_some() {
            return [demand, self.origin(source, copy)];
        }
        // Or it ends an exchange, which began by leaving another register.
        let left = match source.from {
            Position::Edit(edit) if self.waiting(source).is_some() => {
                Some(self.trace.ends_of(edit).0)
            }
            _ => None,
        };
        match left.and_then(|register| self.displacement(register, source)) {
            Some((_, cause)) => [Some(cause), None],
            None => [Some(self.next_use(copy)), Some("no constraint forces it".into())],
        }
    }

    fn of_load(&self, slot: &'a LocationRange, copy: &'a LocationRange) -> Parts {
        let purpose = self.waiting(copy).or_else(|| self.demand(copy, "it"));
        let entry = |range: &LocationRange| match range.from {
            Position::Start(block) if self.analysis.is_join(block) => {
                Some(format!("it enters block{block} on the stack"))
            }
            Position::Inst(inst) => {
                Some(format!("{} defines it on the stack", self.analysis.inst_name(inst)))
            }
            _ => None,
        };
        let cause = (self.spill_point(slot, Direction::Backward, copy.from))
            .or_else(|| self.trace.search(slot, Direction::Backward, entry));
        [purpose.or_else(|| Some(self.next_use(copy))), cause]
    }

    fn of_store(&self, slot: &'a LocationRange) -> Parts {
        if let Some(waiting) = self.waiting(slot) {
            return [Some(waiting), None];
        }
        let (read, reader) = self.trace.reader(slot);
        let cause = self.spill_point(slot, Direction::Forward, slot.from);
        let purpose = match reader {
            Position::Inst(inst) => {
                Some(format!("{} reads it on the stack", self.analysis.inst_name(inst)))
            }
            Position::Start(_) if cause.is_none() || read.value != slot.value => {
                self.demand(slot, "it")
            }
            _ if cause.is_none() => Some(self.next_use(slot)),
            _ => None,
        };
        [purpose, cause]
    }

    fn name(&self, location: Allocation) -> String {
        self.analysis.location_name(location)
    }

    fn precedes(&self, position: Position, inst: usize) -> bool {
        self.trace.order(position) < self.trace.order(Position::Inst(inst))
    }

    /// Whether `range` starts just before its block's branch.
    fn is_at_end(&self, range: &LocationRange) -> bool {
        self.trace.next_inst(range.from) + 1 == self.analysis.function.blocks[range.block].insts.end
    }

    /// The operands by which `inst` reads `range`, each with its index.
    fn uses(&self, range: &LocationRange, inst: usize) -> impl Iterator<Item = (usize, Operand)> {
        let location = range.location;
        let operands = self.trace.operands(inst).enumerate();
        operands
            .filter(move |&(_, (it, at))| it.kind() == OperandKind::Use && at == location)
            .map(|(index, (operand, _))| (index, operand))
    }

    /// The constraint or the join that wants `range` just where it is. `it` names the value.
    fn demand(&self, range: &'a LocationRange, it: &str) -> Option<String> {
        let (read, reader) = self.trace.reader(range);
        let place = self.name(range.location);
        match reader {
            Position::Inst(inst) => self.uses(read, inst).find_map(|(_, operand)| {
                let name = self.analysis.inst_name(inst);
                match operand.constraint() {
                    OperandConstraint::FixedReg(_) => Some(format!("{name} needs {it} in {place}")),
                    OperandConstraint::Limit(limit) => {
                        Some(format!("{name} needs {it} in one of the first {limit} registers"))
                    }
                    _ => None,
                }
            }),
            Position::Start(block) => {
                let is_loop = self.analysis.report.blocks[block].is_header;
                let join =
                    format!("{} block{block}", if is_loop { "the loop at" } else { "the join at" });
                Some(match self.analysis.function.blocks[block].params.contains(&read.value) {
                    true => format!("{join} takes {it} as {}, in {place}", read.value),
                    false => format!("{join} expects {it} in {place}"),
                })
            }
            Position::Edit(_) | Position::End(_) => None,
        }
    }

    fn next_use(&self, range: &'a LocationRange) -> String {
        match self.trace.reader(range).1 {
            Position::Inst(inst) => format!("for {}", self.analysis.inst_name(inst)),
            edit @ Position::Edit(index) => format!(
                "for the copy to {} before instruction {}",
                self.name(self.trace.ends_of(index).1),
                self.trace.next_inst(edit)
            ),
            Position::Start(block) => format!("for block{block}"),
            Position::End(block) => format!("for a use after block{block}"),
        }
    }

    /// For a copy that another edit reads before the next instruction, and nothing else does.
    fn waiting(&self, copy: &'a LocationRange) -> Option<String> {
        let Position::Edit(next) = copy.to else { return None };
        let is_brief = self.trace.next_inst(copy.from) == self.trace.next_inst(copy.to);
        let onward = self.analysis.layered.locations.written_by(next).filter(|_| is_brief)?;
        let purpose = self.demand(onward, "it").map(|demand| format!(": {demand}"));
        let place = self.name(onward.location);
        let why = match (self.trace.ends_of(next), copy.from) {
            ((_, to), Position::Edit(first))
                if self.analysis.is_memory(to)
                    && self.analysis.is_memory(self.trace.ends_of(first).0) =>
            {
                "it is on its way to another slot".to_owned()
            }
            ((_, to), _) => {
                let is_taken = self.trace.held(copy.block, to, copy.from).is_some()
                    || self.trace.next_copy(copy.block, to, copy.from).is_some();
                is_taken.then(|| format!("it waits here until {place} is free"))?
            }
        };
        Some(why + &purpose.unwrap_or_default())
    }

    /// The result that two-address instruction `inst` writes over `range`.
    fn result_over(&self, range: &LocationRange, inst: usize) -> Option<&'a LocationRange> {
        let is_reused = |(index, _): (usize, Operand)| {
            let mut operands = self.trace.operands(inst);
            operands.any(|(it, _)| it.constraint() == OperandConstraint::Reuse(index))
        };
        let is_reused = self.uses(range, inst).any(is_reused);
        self.trace.defined(range.block, range.location, inst).filter(|_| is_reused)
    }

    fn two_address(&self, inst: usize, survivor: &LocationRange) -> String {
        let until = match survivor.to {
            Position::End(_) => "in a later block".to_owned(),
            position => format!("until {}", self.trace.next_inst(position)),
        };
        format!("{} overwrites its input, which is needed {until}", self.analysis.inst_name(inst))
    }

    /// What takes `register` while `copy` is still needed, and where.
    fn displacement(
        &self,
        register: Allocation,
        copy: &'a LocationRange,
    ) -> Option<(Position, String)> {
        let (range, write) = self.trace.overwrite(copy, register)?;
        let place = self.name(register);
        let cause = match write {
            Position::Edit(edit) => {
                let Some(other) = self.analysis.layered.locations.written_by(edit) else {
                    return Some((write, format!("it makes room in {place} for a wasted copy")));
                };
                if self.trace.original(other.value) == self.trace.original(range.value) {
                    return None;
                }
                let value = other.value.to_string();
                match self.demand(other, &value) {
                    Some(demand) => format!("it makes room: {demand}"),
                    None => format!("it makes room in {place} for {value}"),
                }
            }
            Position::Inst(inst) => {
                let name = self.analysis.inst_name(inst);
                let def = (self.trace.operands(inst))
                    .find(|&(it, at)| it.kind() == OperandKind::Def && at == register);
                let overlaps = def.is_some_and(|(def, _)| def.pos() == OperandPos::Early)
                    || self.uses(range, inst).any(|(_, it)| it.pos() == OperandPos::Late);
                if range.to == write && !overlaps {
                    return None;
                }
                let is_input = |index: usize| {
                    let input = self.analysis.function.insts[inst].operands[index].vreg();
                    self.trace.original(input) == self.trace.original(range.value)
                };
                match def.map(|(def, _)| (def.vreg(), def.constraint())) {
                    None => format!("{name} clobbers {place}"),
                    Some((_, OperandConstraint::Reuse(input))) if is_input(input) => {
                        self.two_address(inst, range)
                    }
                    Some((value, OperandConstraint::FixedReg(_))) => {
                        format!("{name} delivers {value} in {place}")
                    }
                    Some((value, _)) => {
                        format!("it makes room in {place} for {value}, defined at {inst}")
                    }
                }
            }
            Position::Start(_) | Position::End(_) => return None,
        };
        Some((write, cause))
    }

    /// Why the value was not in the register of `copy` all along.
    fn origin(&self, source: &'a LocationRange, copy: &LocationRange) -> Option<String> {
        let place = self.name(source.location);
        if self.trace.next_inst(source.to) > self.trace.next_inst(copy.from) {
            return Some(format!("it also lives on in {place}"));
        }
        let first = self.trace.search(source, Direction::Backward, |range| match range.from {
            Position::Start(block) if !self.analysis.is_join(block) => None,
            _ => Some(range),
        })?;
        let inst = match first.from {
            Position::Inst(inst) => inst,
            Position::Start(block) => return Some(format!("it enters block{block} in {place}")),
            edit => {
                let inst = self.trace.next_inst(edit);
                return Some(format!("it was put in {place} before instruction {inst}"));
            }
        };
        let name = self.analysis.inst_name(inst);
        let (def, _) = (self.trace.operands(inst))
            .find(|&(it, at)| it.kind() == OperandKind::Def && at == source.location)?;
        let occupant = (self.trace.held(first.block, copy.location, first.from))
            .filter(|occupant| occupant.to != first.from);
        Some(match (def.constraint(), occupant) {
            (OperandConstraint::FixedReg(_), _) => format!("{name} delivers it in {place}"),
            (_, Some(occupant)) => {
                let (wanted, value) = (self.name(copy.location), occupant.value);
                format!("{wanted} still held {value} when {name} defined it")
            }
            (OperandConstraint::Reuse(_), None) => {
                format!("{name} left it over its input, in {place}")
            }
            _ => format!("{name} defined it in {place}"),
        })
    }

    /// The nearest instruction to the edit at `start` where registers are scarce, and the value is
    /// only in `slot`.
    fn spill_point(
        &self,
        slot: &'a LocationRange,
        direction: Direction,
        start: Position,
    ) -> Option<String> {
        let scarce = &self.scarce[slot.value.class() as usize];
        let mut start = Some(start).filter(|_| direction == Direction::Backward);
        let (&inst, counts) = self.trace.search(slot, direction, |range| {
            let end = self.trace.next_inst(start.take().unwrap_or(range.to));
            let mut within = scarce.range(self.trace.next_inst(range.from).min(end)..end);
            let is_spilled = |&(&inst, _): &(&usize, _)| {
                range.from != Position::Inst(inst)
                    && self.trace.across(range, inst).all(|it| self.analysis.is_memory(it.location))
            };
            match direction {
                Direction::Forward => within.find(is_spilled),
                Direction::Backward => within.rfind(is_spilled),
            }
        })?;
        let counts = counts.map(|(live, room)| format!(" ({live} live, room for {room})"));
        let place = if self.analysis.is_call(inst) { "across the call at" } else { "at" };
        Some(format!("spilled {place} {inst}{}", counts.unwrap_or_default()))
    }
}
