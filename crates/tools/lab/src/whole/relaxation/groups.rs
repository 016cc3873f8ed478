//! How finely the relaxation follows each segment.
//!
//! Segments that can hand on a register, along an edge or to a two-address output, are
//! followed alike. They tell two registers apart only if one of their operands or one
//! of the calls that they cross does. Any choice here gives a true bound.

use strata_core::ir::RegisterSet;

use crate::Variable;
use crate::partition::Partition;
use crate::whole::function::{Function, SegmentId};

/// Which costs the relaxation sees.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::whole) enum Detail {
    /// Loads, stores and saves: all registers are alike, and a value needs at most one.
    Spills,
    /// Also the moves that fixed registers, calls and two-address operands force.
    Moves,
}

#[derive(Clone, Default)]
struct Grouping {
    /// A partition of the registers. Empty if no operand in a followed block is involved.
    groups: Vec<RegisterSet>,
    /// Whether a second copy within one group could ever be of use.
    forks: bool,
}

pub(super) struct Groups {
    leaders: Vec<Variable>,
    groupings: Vec<Grouping>,
}

impl Groups {
    /// Follows the blocks that weigh at least `least`.
    pub fn new(function: &Function, detail: Detail, least: u64) -> Self {
        let is_followed = |&segment: &SegmentId| function.weight(segment) >= least;
        let mut partition = Partition::new(function.segments.len());
        for segment in function.segment_ids().filter(is_followed) {
            let data = &function.segments[segment];
            let dies = |&input: &SegmentId| !function.segments[input].outlives(data.start / 2);
            let sources = data.sources.iter().copied().filter(is_followed);
            for source in sources.chain(function.reused_by(segment).filter(dies)) {
                partition.merge(Variable(source.0), Variable(segment.0));
            }
        }
        let leaders = Variable::all(function.segments.len()).map(|it| partition.leader(it));
        let groupings = vec![Grouping::default(); function.segments.len()];
        let mut all = Self { leaders: leaders.collect(), groupings };

        let insts = || function.insts.iter().enumerate().filter(|(_, inst)| inst.weight >= least);
        for operand in insts().flat_map(|(_, inst)| &inst.operands) {
            all.grouping(operand.segment).groups = vec![function.registers];
        }
        if detail == Detail::Spills {
            return all;
        }
        for (index, inst) in insts() {
            for operand in &inst.operands {
                let grouping = all.grouping(operand.segment);
                grouping.split(operand.registers);
                let is_twice = inst.uses().filter(|it| it.segment == operand.segment).count() > 1;
                let stays = is_twice || function.segments[operand.segment].outlives(index);
                grouping.forks |= !operand.is_def && operand.tie.is_some() && stays;
            }
            if !inst.clobbers.is_empty() {
                let results = inst.defs().filter(|it| it.is_fixed());
                let destroyed = results.fold(inst.clobbers, |set, it| set | it.registers);
                function.crossing(index).for_each(|it| all.grouping(it).split(destroyed));
            }
        }
        for segment in function.segment_ids().filter(is_followed) {
            let block = |target: SegmentId| function.segments[target].block;
            let mut pairs = function.segments[segment].targets.array_windows();
            all.grouping(segment).forks |= pairs.any(|&[one, other]| block(one) == block(other));
        }
        all
    }

    /// The groups of `segment`; none if it is not followed.
    pub fn of(&self, segment: SegmentId) -> &[RegisterSet] {
        &self.groupings[self.leaders[segment]].groups
    }

    /// The most copies of `segment` that are worth having in `registers`, which are of one group.
    pub fn most_copies(&self, segment: SegmentId, registers: RegisterSet) -> usize {
        let forks = self.groupings[self.leaders[segment]].forks;
        if forks { registers.len() } else { registers.len().min(1) }
    }

    fn grouping(&mut self, segment: SegmentId) -> &mut Grouping {
        &mut self.groupings[self.leaders[segment]]
    }
}

impl Grouping {
    fn split(&mut self, by: RegisterSet) {
        let halves = self.groups.iter().flat_map(|&group| [group & by, group - by]);
        self.groups = halves.filter(|half| !half.is_empty()).collect();
    }
}
