//! Follows a copy of a value through an allocation: to its reader, back to its writer, and to
//! whatever else wants its register. Searches stop after a fixed number of blocks, so that
//! explaining all edits takes time in proportion to their number.

use std::collections::{HashMap, HashSet};

use upstream::{Allocation, Edit, Inst, Operand, OperandKind, VReg};

use crate::analysis::Analysis;
use crate::locations::{LocationRange, Position, positions};

/// A cause that is further away than this many blocks would not help a reader.
const MOST_BLOCKS: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Forward,
    Backward,
}

pub(super) struct Tracer<'a> {
    pub analysis: &'a Analysis<'a>,
    /// The ranges of each block and location, in order.
    by_location: HashMap<(usize, Allocation), Vec<&'a LocationRange>>,
    /// The ranges of each block and original value.
    by_value: HashMap<(usize, VReg), Vec<&'a LocationRange>>,
    /// Where each block writes or clobbers each location, in order.
    writes: Positions,
    /// Where each block's edits read each location, in order.
    copies: Positions,
}

/// By block and location.
type Positions = HashMap<(usize, Allocation), Vec<Position>>;

/// A stay of a copy that nothing reads, within one block.
#[derive(Clone, Copy)]
pub(super) struct Unread {
    pub block: usize,
    pub location: Allocation,
    pub from: Position,
    /// What overwrites it, or the end of the block.
    pub to: Position,
}

impl<'a> Tracer<'a> {
    pub fn new(analysis: &'a Analysis<'a>) -> Self {
        let (by_location, by_value, writes, copies) = Default::default();
        let mut tracer = Tracer { analysis, by_location, by_value, writes, copies };
        let mut ranges: Vec<_> = analysis.layered.locations.ranges.iter().collect();
        ranges.sort_by_key(|range| tracer.order(range.from));
        for range in ranges {
            let original = tracer.original(range.value);
            tracer.by_location.entry((range.block, range.location)).or_default().push(range);
            tracer.by_value.entry((range.block, original)).or_default().push(range);
        }
        for (index, block) in analysis.function.blocks.iter().enumerate() {
            for position in positions(block, &analysis.layered.output) {
                for location in tracer.written_at(position) {
                    tracer.writes.entry((index, location)).or_default().push(position);
                }
                if let Position::Edit(edit) = position {
                    let source = tracer.ends_of(edit).0;
                    tracer.copies.entry((index, source)).or_default().push(position);
                }
            }
        }
        tracer
    }

    fn written_at(&self, position: Position) -> Vec<Allocation> {
        match position {
            Position::Edit(edit) => vec![self.ends_of(edit).1],
            Position::Inst(inst) => {
                let defs = self.operands(inst).filter(|(it, _)| it.kind() == OperandKind::Def);
                let clobbers = self.analysis.function.insts[inst].clobbers.into_iter();
                defs.map(|(_, location)| location).chain(clobbers.map(Allocation::reg)).collect()
            }
            Position::Start(_) | Position::End(_) => Vec::new(),
        }
    }

    /// An edit's source and destination.
    pub fn ends_of(&self, edit: usize) -> (Allocation, Allocation) {
        let Edit::Move { from, to } = self.analysis.layered.output.edits[edit].1;
        (from, to)
    }

    pub fn operands(&self, inst: usize) -> impl Iterator<Item = (Operand, Allocation)> + 'a {
        let locations = self.analysis.layered.output.inst_allocs(Inst::new(inst));
        self.analysis.function.insts[inst].operands.iter().copied().zip(locations.iter().copied())
    }

    pub fn original(&self, value: VReg) -> VReg {
        self.analysis.report.originals.get(&value).copied().unwrap_or(value)
    }

    /// The instruction at `position`, or else the next.
    pub fn next_inst(&self, position: Position) -> usize {
        let Analysis { function, layered, .. } = self.analysis;
        match position {
            Position::Start(block) => function.blocks[block].insts.start,
            Position::Edit(edit) => layered.output.edits[edit].0.next().inst().index(),
            Position::Inst(inst) => inst,
            Position::End(block) => function.blocks[block].insts.end,
        }
    }

    /// A key that sorts the positions of one block.
    pub fn order(&self, position: Position) -> (usize, usize) {
        let rank = match position {
            Position::Start(_) | Position::End(_) => 0,
            Position::Edit(edit) => 1 + edit,
            Position::Inst(_) => usize::MAX,
        };
        (self.next_inst(position), rank)
    }

    /// The range that `location` holds on reaching `position`, if it is still needed there.
    pub fn held(
        &self,
        block: usize,
        location: Allocation,
        position: Position,
    ) -> Option<&'a LocationRange> {
        let (ranges, order) = (self.by_location.get(&(block, location))?, self.order(position));
        let earlier = &ranges[..ranges.partition_point(|range| self.order(range.from) < order)];
        earlier.last().copied().filter(|range| order <= self.order(range.to))
    }

    /// The range that `inst` starts in `location`.
    pub fn defined(
        &self,
        block: usize,
        location: Allocation,
        inst: usize,
    ) -> Option<&'a LocationRange> {
        let (ranges, order) =
            (self.by_location.get(&(block, location))?, self.order(Position::Inst(inst)));
        let found = ranges.binary_search_by_key(&order, |range| self.order(range.from));
        found.ok().map(|index| ranges[index])
    }

    /// The ranges of the same value as `range` that last from before `inst` to after it.
    pub fn across(
        &self,
        range: &LocationRange,
        inst: usize,
    ) -> impl Iterator<Item = &'a LocationRange> {
        let order = self.order(Position::Inst(inst));
        let ranges = self.by_value[&(range.block, self.original(range.value))].iter().copied();
        ranges.filter(move |it| self.order(it.from) < order && order < self.order(it.to))
    }

    /// The ranges that continue `range` in the same location, in the neighbouring blocks.
    fn neighbours(&self, range: &LocationRange, direction: Direction) -> Vec<&'a LocationRange> {
        let block = &self.analysis.function.blocks[range.block];
        let blocks = match direction {
            Direction::Forward if range.to == Position::End(range.block) => &block.succs[..],
            Direction::Backward if range.from == Position::Start(range.block) => &block.preds[..],
            _ => &[],
        };
        let continuation = |block: usize| {
            let ranges = self.by_location.get(&(block, range.location))?;
            match direction {
                Direction::Forward => ranges.first().filter(|it| it.from == Position::Start(block)),
                Direction::Backward => ranges.last().filter(|it| it.to == Position::End(block)),
            }
        };
        blocks.iter().filter_map(|block| continuation(block.index()).copied()).collect()
    }

    /// The first answer of `test` on `range` and on those that continue it, the nearest first.
    pub fn search<T>(
        &self,
        range: &'a LocationRange,
        direction: Direction,
        mut test: impl FnMut(&'a LocationRange) -> Option<T>,
    ) -> Option<T> {
        let (mut queue, mut seen) = (vec![range], HashSet::new());
        for next in 0..MOST_BLOCKS {
            let range = *queue.get(next)?;
            if let Some(found) = test(range) {
                return Some(found);
            }
            let neighbours = self.neighbours(range, direction).into_iter();
            queue.extend(neighbours.filter(|range| seen.insert(range.block)));
        }
        None
    }

    /// What next reads `range` on the hottest path: an instruction, an edit, or the start of a
    /// join. Also the range that it reads, which may be in a later block.
    pub fn reader(&self, mut range: &'a LocationRange) -> (&'a LocationRange, Position) {
        let frequency = |range: &LocationRange| self.analysis.report.blocks[range.block].frequency;
        for _ in 0..MOST_BLOCKS {
            if range.first_read != Position::End(range.block) {
                break;
            }
            let next = self.neighbours(range, Direction::Forward).into_iter().rev();
            match next.max_by(|a, b| frequency(a).total_cmp(&frequency(b))) {
                Some(next) if self.analysis.is_join(next.block) => return (next, next.from),
                Some(next) => range = next,
                None => break,
            }
        }
        (range, range.first_read)
    }

    /// The first write to `location` while `range` is needed, with the range at that place.
    pub fn overwrite(
        &self,
        range: &'a LocationRange,
        location: Allocation,
    ) -> Option<(&'a LocationRange, Position)> {
        self.search(range, Direction::Forward, |range| {
            let write = self.next(&self.writes, range.block, location, range.from)?;
            (self.order(write) <= self.order(range.to)).then_some((range, write))
        })
    }

    fn next(
        &self,
        positions: &Positions,
        block: usize,
        location: Allocation,
        after: Position,
    ) -> Option<Position> {
        let positions = positions.get(&(block, location))?;
        let next = positions.partition_point(|&it| self.order(it) <= self.order(after));
        positions.get(next).copied()
    }

    /// The first edit of `block` that reads `location` after `position`, if nothing writes there first.
    pub fn next_copy(
        &self,
        block: usize,
        location: Allocation,
        position: Position,
    ) -> Option<Position> {
        let end = self.order(self.unread(block, location, position).to);
        self.next(&self.copies, block, location, position).filter(|&it| self.order(it) < end)
    }

    pub fn unread(&self, block: usize, location: Allocation, from: Position) -> Unread {
        let to = self.next(&self.writes, block, location, from).unwrap_or(Position::End(block));
        Unread { block, location, from, to }
    }

    /// Like [`search`](Self::search), forwards from a copy that nothing reads. Other edits that
    /// nothing reads may pass it on.
    pub fn search_unread<T>(
        &self,
        first: Unread,
        mut test: impl FnMut(Unread) -> Option<T>,
    ) -> Option<T> {
        let (mut queue, mut seen) = (vec![first], HashSet::new());
        for next in 0..MOST_BLOCKS {
            let stay @ Unread { block, location, from, to } = *queue.get(next)?;
            if let Some(found) = test(stay) {
                return Some(found);
            }
            if let Some(copy @ Position::Edit(edit)) = self.next_copy(block, location, from) {
                queue.push(self.unread(block, self.ends_of(edit).1, copy));
            } else if to == Position::End(block) {
                let succs = self.analysis.function.blocks[block].succs.iter().map(|it| it.index());
                let unseen = succs.filter(|&succ| seen.insert((succ, location)));
                queue.extend(unseen.map(|succ| self.unread(succ, location, Position::Start(succ))));
            }
        }
        None
    }
}
