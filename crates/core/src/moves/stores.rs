//! Places the stores of each spilled value.
//!
//! Colouring says where a value must be in its slot. The value is in a register,
//! unsaved, all the way from its definition to there, so a store at the start of
//! any block on the dominator path would do as well. The cheapest of three wins:
//! one store at the definition; one in the coldest block that dominates every
//! spill; or one for each spill, in the coldest block that dominates that spill.

use alloc::vec::Vec;

use super::{Location, Phase, Point, Slot};
use crate::Techniques;
use crate::analysis::Flow;
use crate::collections::{Index, Table};
use crate::color::{Birth, Coloring, Spill, Transfer};
use crate::model::{Block, Register, RegisterSet, Step, Value};
use crate::spill::Analysed;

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
        transfers: &mut Vec<Transfer<Slot>>,
    ) {
        if spills.is_empty() {
            return;
        }
        self.link_colder(input.flow);
        spills.sort_unstable_by_key(|spill| (spill.value, spill.instruction));
        for spills in spills.chunk_by(|a, b| a.value == b.value) {
            let to = Location::Slot(slots[spills[0].value]);
            self.place_value(input, coloring, techniques, spills, |point, register| {
                log::trace!("{:?} is stored at {point:?}", spills[0].value);
                transfers.push(Transfer {
                    point,
                    from: Location::Register(register),
                    to,
                    spare: RegisterSet::EMPTY,
                });
            });
        }
    }

    fn link_colder(&mut self, flow: &Flow) {
        self.colder.clear();
        for block in flow.blocks() {
            let bound = flow[block].frequency * 0.99;
            let chain = core::iter::successors(Some(flow[block].dominator), |&above| {
                self.colder.get(above.index()).copied()
            });
            let found = chain
                .take(MAX_CLIMB)
                .find(|&above| above == Block::NONE || flow[above].frequency < bound);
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
        mut store: impl FnMut(Point, Register),
    ) {
        let Analysed { flow, code, .. } = input;
        let value = spills[0].value;
        let definition = code.block_of(value);
        let at_entry = |block: Block| {
            let register = coloring
                .at_entry(flow, block)
                .register_of(value)
                .expect("an unsaved value is in a register in every dominator");
            (Point::new(flow[block].instructions.start, Phase::Save), register)
        };

        self.sites.clear();
        self.sites.extend(spills.iter().map(|&spill| (spill.block, spill)));
        for position in 0..self.sites.len() {
            self.sites[position].0 = self.coldest(self.sites[position].0, definition);
        }
        // Hoisted spills come first, so that their store stands for all in that block.
        self.sites
            .sort_unstable_by_key(|&(site, spill)| (site, site == spill.block, spill.instruction));
        self.sites.dedup_by_key(|&mut (site, _)| site);
        let separate: f32 = self.sites.iter().map(|&(site, _)| flow[site].frequency).sum();
        let mut best = (separate * SEPARATE_PENALTY, None);

        if self.sites.len() > 1
            && let Some(common) =
                common_dominator(flow, &self.sites).filter(|&common| common > definition)
        {
            let common = self.coldest(common, definition);
            if flow[common].frequency <= best.0 {
                best = (flow[common].frequency, Some(at_entry(common)));
            }
        }
        if flow[definition].frequency <= best.0 || !techniques.store_placement {
            match coloring.births[value] {
                (Step::NONE, _) => best.1 = Some(at_entry(definition)),
                (step, Birth::Register(register))
                    if code.step(step).instruction != flow[definition].terminator() =>
                {
                    best.1 =
                        Some((Point::new(code.step(step).instruction, Phase::After), register));
                }
                _ => {}
            }
        }
        if let Some((point, register)) = best.1 {
            return store(point, register);
        }
        for &(site, spill) in &self.sites {
            let (point, register) = if site == spill.block {
                (Point::new(spill.instruction, Phase::Save), spill.register)
            } else {
                at_entry(site)
            };
            store(point, register);
        }
    }
}

fn common_dominator(flow: &Flow, sites: &[(Block, Spill)]) -> Option<Block> {
    let (mut common, mut climbed) = (sites[0].0, 0);
    for &(site, _) in sites {
        while !flow.dominates(common, site) {
            common = flow[common].dominator;
            climbed += 1;
            if climbed > MAX_CLIMB {
                return None;
            }
        }
    }
    Some(common)
}
