//! What the spill phase saw and decided, in the function's own names.
//!
//! This is the only module that looks into the allocator.

use std::collections::{BTreeMap, HashMap};

use strata_adapter::inspect::Inspection;
use strata_capture::Capture;
use strata_core::cfg::Cfg;
use strata_core::collections::Index;
use strata_core::ir::{Block, Code, OperandIndex, Step, Value};
use strata_core::spill::SolvedBlock;
pub(crate) use strata_core::spill::solver::Outcome;
use upstream::{RegClass, VReg};

use crate::whereabouts::{Moment, Whereabouts};

pub(crate) struct Report {
    /// By the function's own index.
    pub blocks: Vec<BlockFacts>,
    pub pieces: Vec<Piece>,
    /// For each value, the first that the allocator takes to be the same.
    pub originals: BTreeMap<VReg, VReg>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct BlockFacts {
    pub frequency: f32,
    pub loop_depth: usize,
    pub is_header: bool,
}

/// A stretch of a live range, over a crowded point, that was kept or spilled as a whole.
pub(crate) struct Piece {
    pub value: VReg,
    pub block: usize,
    pub from: Moment,
    pub to: Moment,
    pub outcome: Outcome,
    /// What spilling it was expected to cost, in loads for each run of the block.
    pub price: f32,
    /// For a spilled piece, where registers were shortest.
    pub contest: Option<Contest>,
}

#[derive(Clone, Copy)]
pub(crate) struct Contest {
    pub inst: usize,
    /// How many pieces wanted a register there, and how many could have one.
    pub wanted: usize,
    pub room: usize,
    /// The price of the cheapest that got one.
    pub cheapest_kept: Option<f32>,
}

impl Report {
    pub fn new(
        function: &Capture,
        inspection: &Inspection<'_>,
        whereabouts: &Whereabouts,
    ) -> Report {
        let mut first_names: HashMap<(RegClass, Value), VReg> = HashMap::new();
        let mut originals = BTreeMap::new();
        for name in function.mentions() {
            let first =
                inspection.value_of(name).map(|value| *first_names.entry(value).or_insert(name));
            originals.insert(name, first.unwrap_or(name));
        }
        // A value may go by a parameter's name in later blocks.
        let local_names: HashMap<(VReg, usize), VReg> = (whereabouts.stays.iter())
            .map(|stay| ((originals[&stay.value], stay.block), stay.value))
            .collect();

        let cfg = inspection.cfg();
        let mut all_pieces = Vec::new();
        for (class, allocator) in inspection.classes() {
            for solved in &allocator.solution.solved {
                let block = cfg[solved.block].node.index();
                let name = |value: Value| {
                    let original = *first_names.get(&(class, value))?;
                    Some(*local_names.get(&(original, block)).unwrap_or(&original))
                };
                all_pieces.extend(pieces(&allocator.code, solved, block, name));
            }
        }
        Report { blocks: blocks(cfg), pieces: all_pieces, originals }
    }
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

fn pieces(
    code: &Code,
    solved: &SolvedBlock,
    block: usize,
    name: impl Fn(Value) -> Option<VReg>,
) -> Vec<Piece> {
    let mut mentions: BTreeMap<(Value, OperandIndex), Step> = BTreeMap::new();
    for step in code.steps(solved.block).iter() {
        mentions.extend(
            code.indexed_operands(step).map(|(index, operand)| ((operand.value, index), step)),
        );
    }
    let inst = |step: &Step| code.step(*step).instruction.index();
    let contests = contests(code, solved);
    let decided = solved.problem.intervals.iter().zip(&solved.outcomes);
    let pieces = decided.zip(&solved.origins).filter_map(|((piece, &outcome), origin)| {
        let from = mentions.get(&(origin.value, origin.after));
        let next = from.map_or(OperandIndex::new(0), |&step| code.operand_span(step).end);
        let mut later = mentions.range((origin.value, next)..(origin.value, OperandIndex::NONE));
        let covered = contests[piece.points()].iter().rev().filter(|_| !outcome.is_kept());
        Some(Piece {
            value: name(origin.value)?,
            block,
            from: from.map(inst).map_or(Moment::Start(block), Moment::Inst),
            to: (later.next().map(|(_, step)| inst(step))).map_or(Moment::End(block), Moment::Inst),
            outcome,
            price: in_loads(piece.weight),
            contest: covered.max_by_key(|each| each.wanted.saturating_sub(each.room)).copied(),
        })
    });
    pieces.collect()
}

/// The contest at each crowded point of a block.
fn contests(code: &Code, solved: &SolvedBlock) -> Vec<Contest> {
    let mut contests: Vec<Contest> = (solved.problem.capacities.iter().enumerate())
        .map(|(point, &room)| Contest {
            inst: code.step(solved.steps[point]).instruction.index(),
            wanted: 0,
            room: room as usize,
            cheapest_kept: None,
        })
        .collect();
    for (piece, outcome) in solved.problem.intervals.iter().zip(&solved.outcomes) {
        for contest in &mut contests[piece.points()] {
            contest.wanted += 1;
            let price = in_loads(piece.weight);
            if outcome.is_kept() && contest.cheapest_kept.is_none_or(|cheapest| price < cheapest) {
                contest.cheapest_kept = Some(price);
            }
        }
    }
    contests
}

fn in_loads(weight: u32) -> f32 {
    weight as f32 / SolvedBlock::LOAD
}
