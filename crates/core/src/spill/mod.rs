//! Decides which values are in registers where.
//!
//! Live ranges are split at every mention and every block boundary, and layered
//! allocation chooses among the pieces at two scales:
//!
//! 1. [`saves`] stacks whole ranges over all the function's calls, one layer for
//!    each callee-saved register, for as long as a layer pays for its save.
//! 2. [`outlook`] prices each piece that leaves its block by the chance that its
//!    value is used before it would be spilled anyway. A [`glance`] is the quick way.
//! 3. In scan order, [`joins`] or [`consensus`] picks what enters each join in registers,
//!    and [`pieces`] hands each crowded block to the [`solver`].
//! 4. At the best effort, [`useless`] takes back the loads on edges that nothing reads.
//!
//! Invariant: at every point, the values that the [`Plan`] holds in registers are
//! within the point's [`Capacity`](crate::analysis::Capacity), so colouring cannot
//! fail. [`check`] asserts it in debug builds.

mod check;
mod consensus;
mod forecast;
mod glance;
mod joins;
mod ledger;
mod outlook;
mod pieces;
mod saves;
pub mod solver;
mod useless;

use alloc::vec::Vec;

use crate::Techniques;
use crate::analysis::{Fates, Flow, Liveness, Pressure, touch, touch_few};
use crate::collections::{Bit, Lists, Table};
use crate::model::{Block, Code, RegisterSet, Value};
use forecast::{Chance, Forecast};
use glance::{Glance, Near};
use joins::Joins;
use ledger::{Ledger, Shortage};
use pieces::Pieces;
pub use pieces::{PieceOrigin, SolvedBlock};
use saves::Saves;
use useless::Sweeper;

/// One class of one function, analysed.
#[derive(Clone, Copy)]
pub struct Analysed<'a> {
    /// The control flow.
    pub flow: &'a Flow,
    /// The code.
    pub code: &'a Code,
    /// Its liveness.
    pub liveness: &'a Liveness,
    /// Its pressure.
    pub pressure: &'a Pressure,
}

impl Analysed<'_> {
    /// Brings `block` and its arguments into the cache.
    #[inline]
    pub(crate) fn touch_jump(self, block: Block) {
        self.flow.touch(block);
        let arguments = self.code.arguments(block);
        for &argument in arguments.first().into_iter().chain(arguments.last()) {
            touch(self.liveness.bit(argument));
        }
    }
}

/// A value that may enter a join in a register.
#[derive(Clone, Copy, Debug)]
pub struct Admission {
    /// The value, or the join's parameter.
    pub value: Value,
    /// What that saves. It is admitted if loading it on the edges costs no more.
    pub worth: f32,
}

/// Where values are in registers. A value that is needed and is in none is reloaded.
#[derive(Debug, Default)]
pub struct Plan {
    /// The registers that the plan counts on.
    pub usable: RegisterSet,
    /// Whether each operand's value stays in a register after its step.
    pub fates: Fates,
    /// What may enter each join in a register.
    pub admissions: Lists<Block, Admission>,
    /// What leaves its register as each block begins.
    pub departures: Lists<Block, Value>,
    /// Each block with each value that it carries across a call in a register, in block order.
    pub carried: Vec<(Block, Value)>,
    /// Whether each block was too crowded to keep everything unexamined.
    pub crowded: Table<Block, bool>,
}

impl Plan {
    fn reset(&mut self, input: Analysed<'_>) {
        let blocks = input.flow.block_count();
        self.fates.copy_from(input.pressure.fates());
        self.admissions.reset(blocks);
        self.departures.reset(blocks);
        self.carried.clear();
        self.crowded.reset(blocks, false);
    }
}

/// The chance that each value is used after some place.
#[derive(Clone, Copy)]
enum Outlook<'a> {
    Forecast(forecast::Row<'a>),
    Glance(Near<'a>),
}

impl Outlook<'_> {
    #[inline]
    fn chance(self, bit: Bit) -> f32 {
        match self {
            Self::Forecast(row) => row.chance(bit),
            Self::Glance(near) => near.chance(bit),
        }
    }
}

/// The spill phase and its buffers.
#[derive(Default)]
pub(crate) struct Spiller {
    saves: Saves,
    ledger: Ledger,
    forecast: Forecast,
    glance: Glance,
    joins: Joins,
    pieces: Pieces,
    sweeper: Sweeper,
}

impl Spiller {
    pub fn run(
        &mut self,
        input: Analysed<'_>,
        techniques: &Techniques,
        plan: &mut Plan,
        mut record: Option<&mut Vec<SolvedBlock>>,
    ) {
        let Analysed { flow, code, liveness, .. } = input;
        plan.reset(input);
        self.ledger.reset(input, techniques.leanings);
        self.pieces.reset(code.value_count());
        plan.usable = if techniques.save_pricing {
            self.saves.choose(input, &mut self.ledger)
        } else {
            code.file.allocatable
        };
        let fits = input.pressure.fits_everywhere(plan.usable.len());
        log::trace!("usable registers: {:?}", plan.usable);

        if !(techniques.outlook && techniques.weighed_joins) {
            self.glance.reset(input, fits);
        }
        if techniques.outlook && fits {
            self.forecast.reset(flow, liveness, Chance::MAX);
        } else if techniques.outlook {
            outlook::compute(input, plan.usable, techniques.leanings.markdown, &mut self.forecast);
        }

        let (mut joins, mut predecessors) = (flow.scout_joins(), flow.scout_predecessors());
        for block in liveness.active_blocks() {
            joins.precede(block, |join| {
                touch_few(&plan.admissions[join], |admission| admission.value);
                liveness.touch_bits(code.parameters(join));
            });
            predecessors.precede(block, |predecessor| {
                input.touch_jump(predecessor);
                touch(self.ledger.resident[predecessor][0]);
                touch(self.ledger.unsaved[predecessor][0]);
            });
            self.enter(input, techniques, block, plan);
            if !code.steps(block).is_empty() {
                self.cross(input, techniques, block, plan);
            }
            if let Some(record) = &mut record
                && plan.crowded[block]
            {
                record.push(self.pieces.solved.clone());
            }
            if let Some(join) = flow.join_after(block).filter(|&join| join <= block) {
                joins::charge_back_edge(input, block, join, &self.ledger, plan);
            }
        }
        if techniques.useless_loads && !fits {
            self.sweeper.run(input, plan);
        }
        if cfg!(debug_assertions) {
            check::assert_colourable(input, plan);
        }
    }

    /// Decides what `block` begins with in registers.
    #[inline]
    fn enter(
        &mut self,
        input: Analysed<'_>,
        techniques: &Techniques,
        block: Block,
        plan: &mut Plan,
    ) {
        let Analysed { flow, code, liveness, .. } = input;
        if !flow[block].is_join {
            return self.ledger.inherit(input, block);
        }
        if flow.earlier_predecessors(block).is_empty() {
            return;
        }
        self.ledger.owners.advance(code, liveness, block);
        if techniques.weighed_joins {
            let outlook = if techniques.outlook {
                Outlook::Forecast(self.forecast.at_entry(block))
            } else {
                Outlook::Glance(self.glance.at_entry(input, block))
            };
            self.joins.admit(input, block, outlook, &mut self.ledger, plan);
        } else {
            let near = self.glance.at_entry(input, block);
            consensus::admit(input, block, near, &mut self.ledger, plan);
        }
        log::trace!("{block:?} admits {:?}", &plan.admissions[block]);
    }

    /// Decides what the steps of `block` spill.
    #[inline]
    fn cross(
        &mut self,
        input: Analysed<'_>,
        techniques: &Techniques,
        block: Block,
        plan: &mut Plan,
    ) {
        let Analysed { flow, code, liveness, .. } = input;
        let shortage = self.ledger.shortage(input, block, plan.usable);
        if shortage == Shortage::Nowhere {
            return self.ledger.keep_all(input, block);
        }
        plan.crowded[block] = true;
        self.ledger.owners.advance(code, liveness, block);
        let outlook = if techniques.outlook {
            Outlook::Forecast(self.forecast.at_exit(flow, code, liveness, block))
        } else {
            Outlook::Glance(self.glance.at_exit(input, block))
        };
        let budget = techniques.budget.at(flow[block].frequency);
        self.pieces.cut(input, block, shortage, outlook, &mut self.ledger, plan);
        self.pieces.decide(input, budget, &mut self.ledger, plan);
        if flow[block].is_join {
            joins::turn_away_departures(block, plan);
        }
    }
}
