//! A layered SSA register allocator.
//!
//! ```text
//! ir -> cfg -> liveness -> spill -> color -> resolve
//! ```
//!
//! [`Pipeline::run`] is the pipeline, and [`cost`] the model that every phase decides by. Each
//! phase owns its buffers, reuses them from function to function, and hands the next a plain
//! result. Nothing recurses, and nothing depends on earlier functions. At the best effort the last
//! three phases make several *attempts*, and the cheapest is kept.
//!
//! This crate is Strata's inside, shared by its adapter and its tools. It makes no
//! promise of compatibility: embedders use strata-cranelift or strata-adapter.

#![no_std]
#![forbid(unsafe_code)]
#![allow(rustdoc::private_intra_doc_links, reason = "each phase introduces its private parts")]

extern crate alloc;

pub mod cfg;
pub mod collections;
pub mod color;
pub mod cost;
pub mod debug_locations;
mod effort;
pub mod ir;
pub mod liveness;
pub mod resolve;
pub mod spill;

use alloc::vec::Vec;

use cfg::Cfg;
pub use color::Unsatisfiable;
use color::{Colorer, Coloring};
use effort::Budget;
pub use effort::{Effort, Techniques};
use ir::Code;
use liveness::{Analysed, Liveness, Pressure};
use resolve::{Edits, Resolver};
use spill::{Plan, SolvedBlock, Spiller};

/// A part of the work, reported as it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Checking the control flow, ordering the blocks and estimating their frequencies.
    Cfg,
    /// Checking and lowering the operands.
    Lowering,
    /// Liveness and pressure.
    Liveness,
    /// Spilling.
    Spilling,
    /// Colouring.
    Coloring,
    /// Slots, stores and the order of copies.
    Resolution,
    /// Writing the client's output.
    WriteBack,
}

/// What to do for one function.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// How hard to work.
    pub techniques: Techniques,
    /// Whether to keep what [`debug_locations`] needs.
    pub keep_history: bool,
    /// Whether to fill [`Solution::solved`].
    pub keep_problems: bool,
}

/// The result of each phase for one class.
#[derive(Debug, Default)]
pub struct Solution {
    /// Where values are in registers.
    pub plan: Plan,
    /// The problems that the spill phase solved, if they were asked for.
    pub solved: Vec<SolvedBlock>,
    /// Which registers those are.
    pub coloring: Coloring,
    /// The slots and the edits.
    pub edits: Edits,
}

/// One register class of one function.
#[derive(Default)]
pub struct Class {
    /// The input, which the client builds.
    pub code: Code,
    /// The output.
    pub solution: Solution,
    liveness: Liveness,
    pressure: Pressure,
}

impl Class {
    /// The analyses of the last run, which had this `cfg`.
    pub fn analysed<'a>(&'a self, cfg: &'a Cfg) -> Analysed<'a> {
        Analysed { cfg, code: &self.code, liveness: &self.liveness, pressure: &self.pressure }
    }
}

/// The phases, with the buffers that all classes share.
#[derive(Default)]
pub struct Pipeline {
    spiller: Spiller,
    colorer: Colorer,
    resolver: Resolver,
    /// The attempt that is being tried against the best so far.
    trial: Solution,
}

impl Pipeline {
    /// Allocates the code of `class`, calling `finished` after each stage.
    pub fn run(
        &mut self,
        cfg: &Cfg,
        class: &mut Class,
        settings: &Settings,
        finished: &mut dyn FnMut(Stage),
    ) -> Result<(), Unsatisfiable> {
        let Class { code, solution, liveness, pressure } = class;
        liveness.compute(cfg, code);
        pressure.compute(cfg, code, liveness);
        let input = Analysed { cfg, code, liveness, pressure };
        finished(Stage::Liveness);

        self.attempt(input, settings, solution, finished)?;
        if settings.techniques.attempts {
            self.improve(input, *settings, solution, finished);
        }
        Ok(())
    }

    fn attempt(
        &mut self,
        input: Analysed<'_>,
        Settings { techniques, keep_history, keep_problems }: &Settings,
        Solution { plan, solved, coloring, edits }: &mut Solution,
        finished: &mut dyn FnMut(Stage),
    ) -> Result<(), Unsatisfiable> {
        solved.clear();
        self.spiller.run(input, techniques, plan, keep_problems.then_some(solved));
        finished(Stage::Spilling);

        self.colorer.run(input, plan, techniques, *keep_history, coloring)?;
        finished(Stage::Coloring);

        self.resolver.run(input, coloring, techniques, edits);
        finished(Stage::Resolution);
        Ok(())
    }

    /// The spill phase can only estimate what a callee-saved register earns, and which values should
    /// have one. This tries other answers, and leaves in `best`, the attempt just made, the cheapest.
    fn improve(
        &mut self,
        input: Analysed<'_>,
        mut settings: Settings,
        best: &mut Solution,
        finished: &mut dyn FnMut(Stage),
    ) {
        let mut least = self.resolver.cost(input, &best.coloring);
        let mut wins = |settings: &Settings, best: &mut Solution| {
            let mut trial = core::mem::take(&mut self.trial);
            let outcome = self.attempt(input, settings, &mut trial, finished).ok();
            let cost = outcome.map(|()| self.resolver.cost(input, &trial.coloring));
            let lower = cost.filter(|cost| cost.beats(least));
            if let Some(cost) = lower {
                (least, trial) = (cost, core::mem::replace(best, trial));
            }
            self.trial = trial;
            lower.is_some()
        };
        while let saves @ 1.. = (best.plan.usable & input.code.file.callee_saved).len() {
            let techniques = Techniques { most_saves: saves - 1, ..settings.techniques };
            if !wins(&Settings { techniques, ..settings }, best) {
                break;
            }
            settings.techniques = techniques;
        }
        if !input.pressure.fits_everywhere(best.plan.usable.len()) {
            (settings.techniques.budget, settings.techniques.layer_bonus) = (Budget::LARGE, false);
            wins(&settings, best);
        }
    }
}
