//! A layered SSA register allocator.
//!
//! ```text
//! ir -> cfg -> liveness -> spill -> color -> resolve
//! ```
//!
//! [`Pipeline::run`] is the pipeline, and [`cost`] the model that every phase decides by. Each
//! phase owns its buffers, reuses them from function to function, and hands the next a plain
//! result. Nothing recurses, and nothing depends on earlier functions.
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
        let Solution { plan, solved, coloring, edits } = solution;
        let Settings { techniques, keep_history, keep_problems } = settings;

        liveness.compute(cfg, code);
        pressure.compute(cfg, code, liveness);
        let input = Analysed { cfg, code, liveness, pressure };
        finished(Stage::Liveness);

        solved.clear();
        self.spiller.run(input, techniques, plan, keep_problems.then_some(solved));
        finished(Stage::Spilling);

        self.colorer.run(input, plan, techniques, *keep_history, coloring)?;
        finished(Stage::Coloring);

        self.resolver.run(input, coloring, techniques, edits);
        finished(Stage::Resolution);
        Ok(())
    }
}
