//! What the spill phase saw and decided, in the function's own names.
//!
//! This is the only module that looks into the allocator.

use std::collections::{BTreeMap, HashMap};

use strata_adapter::inspect::Inspection;
use strata_adapter::{Allocator, Error};
use strata_capture::Capture;
use strata_core::cfg::Cfg;
use strata_core::collections::Index;
use strata_core::ir::{Block, Code, OperandIndex, Step, Value};
use strata_core::spill::SolvedBlock;
pub(crate) use strata_core::spill::solver::Outcome;
use upstream::{Function, MachineEnv, Output, RegClass, VReg};

use crate::locations::{Position, ValueLocations};

pub(crate) struct Report {
    /// By the function's own index.
    pub blocks: Vec<BlockFacts>,
    pub intervals: Vec<Interval>,
    /// For each value, the first that the allocator takes to be the same.
    pub originals: BTreeMap<VReg, VReg>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct BlockFacts {
    pub frequency: f32,
    pub loop_depth: usize,
    pub is_header: bool,
}

/// A stretch of a live range, over a point that is over capacity, that was kept or spilled as a whole.
pub(crate) struct Interval {
    pub value: VReg,
    pub block: usize,
    pub from: Position,
    pub to: Position,
    pub outcome: Outcome,
    /// What spilling it was expected to cost, in loads for each run of the block.
    pub cost: f32,
    /// For a spilled interval, where registers were shortest.
    pub shortage: Option<Shortage>,
}

#[derive(Clone, Copy)]
pub(crate) struct Shortage {
    pub inst: usize,
    /// How many intervals wanted a register there, and how many could have one.
    pub wanted: usize,
    pub room: usize,
    /// The cost of the cheapest that got one.
    pub cheapest_kept: Option<f32>,
}

impl Report {
    pub fn new(
        function: &Capture,
        inspection: &Inspection<'_>,
        locations: &ValueLocations,
    ) -> Report {
        let mut first_names: HashMap<(RegClass, Value), VReg> = HashMap::new();
        let mut originals = BTreeMap::new();
        for name in function.mentions() {
            let first =
                inspection.value_of(name).map(|value| *first_names.entry(value).or_insert(name));
            originals.insert(name, first.unwrap_or(name));
        }
        // A value may go by a parameter's name in later blocks.
        let local_names: HashMap<(VReg, usize), VReg> = (locations.ranges.iter())
            .map(|range| ((originals[&range.value], range.block), range.value))
            .collect();

        let cfg = inspection.cfg();
        let mut all_intervals = Vec::new();
        for (class, allocator) in inspection.classes() {
            for solved in &allocator.solution.solved {
                let block = cfg[solved.block].node.index();
                let name = |value: Value| {
                    let original = *first_names.get(&(class, value))?;
                    Some(*local_names.get(&(original, block)).unwrap_or(&original))
                };
                all_intervals.extend(intervals(&allocator.code, solved, block, name));
            }
        }
        Report { blocks: blocks(cfg), intervals: all_intervals, originals }
    }
}

/// The facts about each block alone, which the allocator gives only along with an allocation.
pub(crate) fn block_facts(
    function: &dyn Function,
    env: &MachineEnv,
) -> Result<Vec<BlockFacts>, Error> {
    let mut allocator = Allocator::default();
    Ok(blocks(allocator.inspect(function, env, &mut Output::default())?.cfg()))
}

fn blocks(cfg: &Cfg) -> Vec<BlockFacts> {
    let mut facts = vec![BlockFacts::default(); cfg.block_count()];
    for block in cfg.blocks() {
        let depth_of = |block: Block| facts[cfg[block].node.index()].loop_depth;
        let is_header = cfg.is_header(block);
        let loop_depth = match cfg[block].header {
            Block::NONE => 0,
            // What jumps to a header from outside is in the loop around it.
            _ if is_header => {
                1 + cfg.earlier_predecessors(block).first().map_or(0, |&from| depth_of(from))
            }
            header => depth_of(header),
        };
        facts[cfg[block].node.index()] =
            BlockFacts { frequency: cfg[block].frequency, loop_depth, is_header };
    }
    facts
}

fn intervals(
    code: &Code,
    solved: &SolvedBlock,
    block: usize,
    name: impl Fn(Value) -> Option<VReg>,
) -> Vec<Interval> {
    let mut occurrences: BTreeMap<(Value, OperandIndex), Step> = BTreeMap::new();
    for step in code.steps(solved.block).iter() {
        occurrences.extend(
            code.indexed_operands(step).map(|(index, operand)| ((operand.value, index), step)),
        );
    }
    let inst = |step: &Step| code.step(*step).instruction.index();
    let shortages = shortages(code, solved);
    let decided = solved.problem.intervals.iter().zip(&solved.outcomes);
    let intervals = decided.zip(&solved.origins).filter_map(|((interval, &outcome), origin)| {
        let from = occurrences.get(&(origin.value, origin.after));
        let next = from.map_or(OperandIndex::new(0), |&step| code.operand_span(step).end);
        let mut later = occurrences.range((origin.value, next)..(origin.value, OperandIndex::NONE));
        let covered = shortages[interval.points()].iter().rev().filter(|_| !outcome.is_kept());
        Some(Interval {
            value: name(origin.value)?,
            block,
            from: from.map(inst).map_or(Position::Start(block), Position::Inst),
            to: (later.next().map(|(_, step)| inst(step)))
                .map_or(Position::End(block), Position::Inst),
            outcome,
            cost: in_loads(interval.weight),
            shortage: covered.max_by_key(|each| each.wanted.saturating_sub(each.room)).copied(),
        })
    });
    intervals.collect()
}

/// The shortage at each point of a block that is over capacity.
fn shortages(code: &Code, solved: &SolvedBlock) -> Vec<Shortage> {
    let mut shortages: Vec<Shortage> = (solved.problem.capacities.iter().enumerate())
        .map(|(point, &room)| Shortage {
            inst: code.step(solved.steps[point]).instruction.index(),
            wanted: 0,
            room: room as usize,
            cheapest_kept: None,
        })
        .collect();
    for (interval, outcome) in solved.problem.intervals.iter().zip(&solved.outcomes) {
        for shortage in &mut shortages[interval.points()] {
            shortage.wanted += 1;
            let cost = in_loads(interval.weight);
            if outcome.is_kept() && shortage.cheapest_kept.is_none_or(|cheapest| cost < cheapest) {
                shortage.cheapest_kept = Some(cost);
            }
        }
    }
    shortages
}

fn in_loads(weight: u32) -> f32 {
    weight as f32 / SolvedBlock::LOAD
}
