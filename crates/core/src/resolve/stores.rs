//! Places the stores of each spilled value.
//!
//! Colouring says where a value must be in its slot. The value is in a register, dirty, all the
//! way from its definition to there, so a store at the start of any block on the dominator path
//! would do as well. Dynamic programming up those paths finds the cheapest set of blocks that
//! cuts them all: each block either stores, or leaves that to the blocks below it.
//!
//! A block is on the paths of no more values than it has registers, so the work is linear.

use crate::collections::{Buffer, Index, Table, select};
use crate::color::{Coloring, Defined, Move, Spill};
use crate::cost;
use crate::effort::Techniques;
use crate::ir::{Block, Location, Phase, Point, Register, RegisterSet, Slot, Step, Value};
use crate::liveness::Analysed;

/// What the cost of one store, of two, and of more is multiplied by. They may all run in one pass if
/// their odds were guessed wrong, while a store that dominates them runs only once.
const RISKS: [f32; 3] = [1.0, 1.15, 1.3];

/// A block on the paths of one value.
#[derive(Clone, Copy)]
struct Site {
    value: Value,
    /// What the stores below it cost. Infinite if the block has a spill of its own.
    below: f32,
    /// How many they are.
    count: u32,
    /// Where a store in it would go, if that is not its start.
    place: Option<(Point, Register)>,
    /// Whether it stores; and then, whether it or a dominator does.
    is_covered: bool,
}

impl Site {
    /// Stores here if that costs no more than the stores below. Returns the cost and the count of those that remain.
    fn offer(&mut self, cost: f32) -> (f32, u32) {
        self.is_covered = cost <= self.below * RISKS[self.count.clamp(1, 3) as usize - 1];
        if self.is_covered { (cost, 1) } else { (self.below, self.count) }
    }
}

#[derive(Default)]
pub(super) struct Stores {
    sites: Table<Block, Site>,
    /// The blocks on the current value's paths.
    tree: Buffer<Block>,
}

impl Stores {
    pub fn place(
        &mut self,
        input: Analysed<'_>,
        coloring: &Coloring,
        techniques: &Techniques,
        slots: &Table<Value, Slot>,
        spills: &mut [Spill],
        moves: &mut Buffer<Move<Slot>>,
    ) {
        if spills.is_empty() {
            return;
        }
        let blank =
            Site { value: Value::NONE, below: 0.0, count: 0, place: None, is_covered: false };
        self.sites.reset(input.cfg.block_count(), blank);
        spills
            .sort_unstable_by_key(|it| (it.value.index() as u64) << 32 | u64::from(it.point.key()));
        for spills in spills.chunk_by(|a, b| a.value == b.value) {
            let value = spills[0].value;
            self.find_paths(input, spills);
            self.choose(input, coloring, techniques, value);
            for &block in &self.tree {
                let is_covered_above =
                    block != self.tree[0] && self.sites[input.cfg[block].dominator].is_covered;
                let site = &mut self.sites[block];
                if site.is_covered && !is_covered_above {
                    let (point, register) =
                        site.place.unwrap_or_else(|| at_entry(input, coloring, block, value));
                    log::trace!("{value:?} is stored at {point:?}");
                    let (from, to) = (Location::Register(register), Location::Slot(slots[value]));
                    moves.push(Move { block, point, from, to, spare: RegisterSet::EMPTY });
                }
                site.is_covered |= is_covered_above;
            }
        }
    }

    /// Lists the blocks from the definition down to each of the `spills` of one value, dominators first.
    fn find_paths(&mut self, Analysed { cfg, code, .. }: Analysed<'_>, spills: &[Spill]) {
        let value = spills[0].value;
        self.tree.clear();
        for spill in spills.iter().rev() {
            let (mut block, path) = (spill.block, self.tree.len());
            while self.sites[block].value != value {
                self.sites[block] =
                    Site { value, below: 0.0, count: 0, place: None, is_covered: false };
                self.tree.push(block);
                if block != code.block_of(value) {
                    block = cfg[block].dominator;
                }
            }
            self.tree[path..].reverse();
            let site = &mut self.sites[spill.block];
            (site.below, site.place) = (f32::INFINITY, Some((spill.point, spill.register)));
        }
    }

    /// Marks each block where one store costs no more than the stores below it.
    fn choose(
        &mut self,
        Analysed { cfg, code, .. }: Analysed<'_>,
        coloring: &Coloring,
        techniques: &Techniques,
        value: Value,
    ) {
        let definition = self.tree[0];
        for &block in self.tree[1..].iter().rev() {
            let hedge = select(cfg[block].is_in_loop_after(definition), cost::LOOP_HEDGE, 1.0);
            let (cost, count) =
                self.sites[block].offer(cost::STORE * cost::edit_weight(&cfg[block]) * hedge);
            let above = &mut self.sites[cfg[block].dominator];
            (above.below, above.count) = (above.below + cost, above.count + count);
        }
        let root = &mut self.sites[definition];
        root.offer(cost::STORE * cost::weight(&cfg[definition]));
        root.is_covered |= !techniques.store_placement;
        if let (step, Defined::Register(register)) = coloring.definitions[value]
            && step != Step::NONE
        {
            let instruction = code.step(step).instruction;
            root.place = Some((Point::new(instruction, Phase::After), register));
            // Nothing can follow a terminator.
            root.is_covered &= instruction != cfg[definition].terminator();
        }
    }
}

fn at_entry(
    Analysed { cfg, .. }: Analysed<'_>,
    coloring: &Coloring,
    block: Block,
    value: Value,
) -> (Point, Register) {
    let register = coloring.at_entry(cfg, block).register_of(value);
    let point = Point::new(cfg[block].instructions.start, Phase::Entry);
    (point, register.expect("a dirty value is in a register in every dominator"))
}
