//! Places the stores of each spilled value.
//!
//! Colouring says where a value must be in its slot. The value is in a register, dirty, all the
//! way from its definition to there, so a store at the start of any block on the dominator path
//! would do as well. Dynamic programming up those paths finds the cheapest set of blocks that
//! cuts them all: each block either stores, or leaves that to the blocks below it. No block stores in a
//! loop that begins after the definition.
//!
//! A block is on the paths of no more values than it has registers, so the work is linear.

use crate::collections::{Buffer, Table, select};
use crate::color::{Coloring, Defined, Move, Spill};
use crate::cost;
use crate::effort::Techniques;
use crate::ir::{Block, Location, Phase, Point, Register, RegisterSet, Slot, Value};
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
    fn of(value: Value) -> Self {
        Self { value, below: 0.0, count: 0, place: None, is_covered: false }
    }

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
    /// Whether each value is simply stored where it is defined.
    is_at_definition: bool,
}

impl Stores {
    pub fn reset(&mut self, input: Analysed<'_>, techniques: &Techniques) {
        self.sites.reset(input.cfg.block_count(), Site::of(Value::NONE));
        self.is_at_definition = !techniques.store_placement;
    }

    /// Adds to `moves` the stores of `value` to its `slot` that serve all its `spills`.
    pub fn place(
        &mut self,
        input: Analysed<'_>,
        coloring: &Coloring,
        value: Value,
        slot: Slot,
        spills: impl Iterator<Item = Spill>,
        moves: &mut Buffer<Move<Slot>>,
    ) {
        self.find_paths(input, value, spills);
        if !self.tree.is_empty() {
            self.choose(input, coloring, value);
            self.emit(input, coloring, value, slot, moves);
        }
    }

    /// Lists the blocks from the definition of `value` down to each of its `spills`, dominators first.
    fn find_paths(
        &mut self,
        Analysed { cfg, code, .. }: Analysed<'_>,
        value: Value,
        spills: impl Iterator<Item = Spill>,
    ) {
        self.tree.clear();
        for spill in spills {
            let (mut block, path) = (spill.block, self.tree.len());
            while self.sites[block].value != value {
                self.sites[block] = Site::of(value);
                self.tree.push(block);
                if block != code.block_of(value) {
                    block = cfg[block].dominator;
                }
            }
            self.tree[path..].reverse();
            let site = &mut self.sites[spill.block];
            site.below = f32::INFINITY;
            if site.place.is_none_or(|(point, _)| spill.point < point) {
                site.place = Some((spill.point, spill.register));
            }
        }
    }

    /// Marks each block where one store costs no more than the stores below it.
    fn choose(
        &mut self,
        Analysed { cfg, code, .. }: Analysed<'_>,
        coloring: &Coloring,
        value: Value,
    ) {
        let definition = self.tree[0];
        for &block in self.tree[1..].iter().rev() {
            // However rare its block seems, a store in a later loop could run without bound.
            let is_barred = cfg[block].is_in_loop_after(definition);
            let weight = select(is_barred, f32::INFINITY, cost::edit_weight(&cfg[block]));
            let (cost, count) = self.sites[block].offer(cost::STORE * weight);
            let above = &mut self.sites[cfg[block].dominator];
            (above.below, above.count) = (above.below + cost, above.count + count);
        }
        let root = &mut self.sites[definition];
        root.offer(cost::STORE * cost::weight(&cfg[definition]));
        root.is_covered |= self.is_at_definition;
        if let Defined::Register(register) = coloring.definitions[value]
            && !code.is_parameter(value)
        {
            let instruction = code.step(code.step_of(value)).instruction;
            root.place = Some((Point::new(instruction, Phase::After), register));
            // Nothing can follow a terminator.
            root.is_covered &= instruction != cfg[definition].terminator();
        }
    }

    /// Adds a store to `moves` for each marked block that no other dominates.
    fn emit(
        &mut self,
        input: Analysed<'_>,
        coloring: &Coloring,
        value: Value,
        slot: Slot,
        moves: &mut Buffer<Move<Slot>>,
    ) {
        for &block in &self.tree {
            let is_covered_above =
                block != self.tree[0] && self.sites[input.cfg[block].dominator].is_covered;
            let site = &mut self.sites[block];
            if site.is_covered && !is_covered_above {
                let (point, register) =
                    site.place.unwrap_or_else(|| at_entry(input, coloring, block, value));
                log::trace!("{value:?} is stored at {point:?}");
                let (from, to) = (Location::Register(register), Location::Slot(slot));
                moves.push(Move { block, point, from, to, spare: RegisterSet::EMPTY });
            }
            site.is_covered |= is_covered_above;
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
