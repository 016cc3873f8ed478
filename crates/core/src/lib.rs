//! A layered SSA register allocator.
//!
//! ```text
//! model -> analysis -> spill -> color -> moves
//! ```
//!
//! [`Pipeline::run`] is the pipeline. Each phase owns its buffers, reuses them
//! from function to function, and hands the next a plain result. Nothing recurses,
//! and nothing depends on earlier functions.
//!
//! This crate is Strata's inside, shared by its adapter and its tools. It makes no
//! promise of compatibility: embedders use strata-cranelift or strata-adapter.

#![no_std]
#![forbid(unsafe_code)]
#![allow(rustdoc::private_intra_doc_links, reason = "each phase introduces its private parts")]

extern crate alloc;

pub mod analysis;
pub mod collections;
pub mod color;
mod effort;
mod estimate;
pub mod model;
pub mod moves;
pub mod spill;
pub mod whereabouts;

use alloc::vec::Vec;

use analysis::{Flow, Liveness, Pressure};
use color::{Colorer, Coloring};
pub use effort::{Effort, Leanings, Techniques};
use model::{Code, Instruction};
use moves::{Edits, Mover};
use spill::{Analysed, Plan, SolvedBlock, Spiller};

/// The operands of an instruction cannot all be placed at once.
#[derive(Clone, Copy, Debug)]
pub struct Unsatisfiable {
    /// The instruction.
    pub instruction: Instruction,
}

/// A part of the work, reported as it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Checking the control flow, ordering the blocks and estimating their frequencies.
    Flow,
    /// Checking and lowering the operands.
    Lowering,
    /// Liveness and pressure.
    Liveness,
    /// Spilling.
    Spilling,
    /// Colouring.
    Coloring,
    /// Slots, stores and the order of copies.
    Moves,
    /// Writing the client's output.
    WriteBack,
}

/// What to do for one function.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// How hard to work.
    pub techniques: Techniques,
    /// Whether to keep what [`whereabouts`] needs.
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
    /// The analyses of the last run, which had this `flow`.
    pub fn analysed<'a>(&'a self, flow: &'a Flow) -> Analysed<'a> {
        Analysed { flow, code: &self.code, liveness: &self.liveness, pressure: &self.pressure }
    }
}

/// The phases, with the buffers that all classes share.
#[derive(Default)]
pub struct Pipeline {
    spiller: Spiller,
    colorer: Colorer,
    mover: Mover,
    estimate: estimate::Estimate,
    /// The attempt that is not the best so far.
    rival: Solution,
}

impl Pipeline {
    /// Allocates the code of `class`, calling `finished` after each stage.
    pub fn run(
        &mut self,
        flow: &Flow,
        class: &mut Class,
        settings: &Settings,
        finished: &mut dyn FnMut(Stage),
    ) -> Result<(), Unsatisfiable> {
        let Class { code, solution, liveness, pressure } = class;
        liveness.compute(flow, code);
        pressure.compute(flow, code, liveness, &settings.techniques);
        let input = Analysed { flow, code, liveness, pressure };
        finished(Stage::Liveness);

        self.attempt(input, settings, solution, finished)?;
        if !settings.techniques.second_opinions || solution.edits.list.is_empty() {
            return Ok(());
        }
        self.estimate.prepare(flow);
        let mut least = self.estimate.cost(code, &solution.coloring, &solution.edits);
        let mut rival = core::mem::take(&mut self.rival);
        for leanings in Leanings::OTHERS {
            let settings = Settings {
                techniques: Techniques { leanings, ..settings.techniques },
                ..*settings
            };
            self.attempt(input, &settings, &mut rival, finished)?;
            let cost = self.estimate.cost(code, &rival.coloring, &rival.edits);
            if cost < least {
                least = cost;
                core::mem::swap(solution, &mut rival);
            }
        }
        self.rival = rival;
        Ok(())
    }

    fn attempt(
        &mut self,
        input: Analysed<'_>,
        settings: &Settings,
        solution: &mut Solution,
        finished: &mut dyn FnMut(Stage),
    ) -> Result<(), Unsatisfiable> {
        let Solution { plan, solved, coloring, edits } = solution;
        solved.clear();
        let record = settings.keep_problems.then_some(solved);
        self.spiller.run(input, &settings.techniques, plan, record);
        finished(Stage::Spilling);

        self.colorer.run(input, plan, settings, coloring)?;
        finished(Stage::Coloring);

        self.mover.run(input, coloring, &settings.techniques, edits);
        finished(Stage::Moves);
        Ok(())
    }
}
