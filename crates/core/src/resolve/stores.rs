//! Places the stores of each spilled value.
//!
//! Colouring says where a value must be in its slot. The value is in a register,
//! dirty, all the way from its definition to there, so a store at the start of
//! any block on the dominator path would do as well. The cheapest of three wins:
//! one store at the definition; one in the coldest block that dominates every
//! spill; or one for each spill, in the coldest block that dominates that spill.

use alloc::vec::Vec;

use crate::cfg::Cfg;
use crate::collections::{Index, Table};
use crate::color::{Coloring, Defined, Move, Spill};
use crate::cost;
use crate::effort::Techniques;
use crate::ir::{Block, Location, Phase, Point, Register, RegisterSet, Slot, Step, Value};
use crate::liveness::Analysed;

/// How far any search climbs the dominator tree.
const MAX_CLIMB: usize = 64;
/// Several stores make more code than one, and their frequencies are less sure.
const SEPARATE_PENALTY: f32 = 1.3;

#[derive(Default)]
pub(super) struct Stores {
    /// Each block's nearest dominator that runs less often, or [`Block::NONE`].
    colder: Table<Block, Block>,
    /// For the current value, where each spill could be hoisted to.
    sites: Vec<(Block, Spill)>,
}

impl Stores {
    pub fn place(
        &mut self,
        input: Analysed<'_>,
        coloring: &Coloring,
        techniques: &Techniques,
        slots: &Table<Value, Slot>,
        spills: &mut [Spill],
        moves: &mut Vec<Move<Slot>>,
    ) {
        if spills.is_empty() {
            return;
        }
        self.link_colder(input.cfg);
        spills.sort_unstable_by_key(|spill| (spill.value, spill.point));
        for spills in spills.chunk_by(|a, b| a.value == b.value) {
            let to = Location::Slot(slots[spills[0].value]);
            self.place_value(input, coloring, techniques, spills, |block, point, register| {
                log::trace!("{:?} is stored at {point:?}", spills[0].value);
                moves.push(Move {
                    block,
                    point,
                    from: Location::Register(register),
                    to,
                    spare: RegisterSet::EMPTY,
                });
            });
        }
    }

    fn link_colder(&mut self, cfg: &Cfg) {
        self.colder.clear();
        for block in cfg.blocks() {
            let bound = cfg[block].frequency * 0.99;
            let chain = core::iter::successors(Some(cfg[block].dominator), |&above| {
                self.colder.get(above.index()).copied()
            });
            let found = chain
                .take(MAX_CLIMB)
                .find(|&above| above == Block::NONE || cfg[above].frequency < bound);
            self.colder.push(found.unwrap_or(Block::NONE));
        }
    }

    /// The coldest dominator of `block`, itself included, that comes after `definition`.
    fn coldest(&self, mut block: Block, definition: Block) -> Block {
        for _ in 0..MAX_CLIMB {
            match self.colder[block] {
                above if above != Block::NONE && above > definition => block = above,
                _ => break,
            }
        }
        block
    }

    fn place_value(
        &mut self,
        input: Analysed<'_>,
        coloring: &Coloring,
        techniques: &Techniques,
        spills: &[Spill],
        mut store: impl FnMut(Block, Point, Register),
    ) {
        let Analysed { cfg, code, .. } = input;
        let value = spills[0].value;
        let definition = code.block_of(value);
        let at_entry = |block: Block| {
            let register = coloring
                .at_entry(cfg, block)
                .register_of(value)
                .expect("a dirty value is in a register in every dominator");
            (block, Point::new(cfg[block].instructions.start, Phase::Entry), register)
        };

        self.sites.clear();
        self.sites.extend(spills.iter().map(|&spill| (spill.block, spill)));
        for position in 0..self.sites.len() {
            self.sites[position].0 = self.coldest(self.sites[position].0, definition);
        }
        // Hoisted spills come first, so that their store stands for all in that block.
        self.sites.sort_unstable_by_key(|&(site, spill)| (site, site == spill.block, spill.point));
        self.sites.dedup_by_key(|&mut (site, _)| site);
        let separate: f32 = self.sites.iter().map(|&(site, _)| cost::edit_weight(&cfg[site])).sum();
        let mut best = (separate * SEPARATE_PENALTY, None);

        if self.sites.len() > 1
            && let Some(common) =
                common_dominator(cfg, &self.sites).filter(|&common| common > definition)
        {
            let common = self.coldest(common, definition);
            if cost::weight(&cfg[common]) <= best.0 {
                best = (cost::weight(&cfg[common]), Some(at_entry(common)));
            }
        }
        if cost::weight(&cfg[definition]) <= best.0 || !techniques.store_placement {
            match coloring.definitions[value] {
                (Step::NONE, _) => best.1 = Some(at_entry(definition)),
                (step, Defined::Register(register))
                    if code.step(step).instruction != cfg[definition].terminator() =>
                {
                    best.1 = Some((
                        definition,
                        Point::new(code.step(step).instruction, Phase::After),
                        register,
                    ));
                }
                _ => {}
            }
        }
        if let Some((block, point, register)) = best.1 {
            return store(block, point, register);
        }
        for &(site, spill) in &self.sites {
            let (block, point, register) = if site == spill.block {
                (site, spill.point, spill.register)
            } else {
                at_entry(site)
            };
            store(block, point, register);
        }
    }
}

fn common_dominator(cfg: &Cfg, sites: &[(Block, Spill)]) -> Option<Block> {
    let (mut common, mut climbed) = (sites[0].0, 0);
    for &(site, _) in sites {
        while !cfg.dominates(common, site) {
            common = cfg[common].dominator;
            climbed += 1;
            if climbed > MAX_CLIMB {
                return None;
            }
        }
    }
    Some(common)
}
