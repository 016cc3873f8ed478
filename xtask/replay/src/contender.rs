//! The allocators that are compared.

use std::fmt;
use std::time::Duration;

use anyhow::{Context, Result};
use cpu_time::ThreadTime;
use strata_adapter::Effort;
use strata_capture::Capture;
use upstream::{Algorithm, Function, Output, RegallocOptions};

use crate::recording::Recorded;

/// One of regalloc2's allocators, or Strata at one effort.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Contender {
    /// regalloc2's default, which every ratio is taken to.
    Backtracking,
    /// Strata, allocating soonest.
    Fast,
    /// Strata as it comes.
    Default,
    /// Strata, making its best code.
    Best,
    /// regalloc2's quick allocator.
    SinglePass,
}

impl Contender {
    /// Strata's effort, or `None` for regalloc2.
    pub fn effort(self) -> Option<Effort> {
        match self {
            Contender::Fast => Some(Effort::Fast),
            Contender::Default => Some(Effort::Default),
            Contender::Best => Some(Effort::Best),
            Contender::Backtracking | Contender::SinglePass => None,
        }
    }

    /// The allocator, with empty buffers.
    pub fn start(self) -> Runner {
        Runner {
            contender: self,
            layered: strata_adapter::Allocator::default(),
            stock: upstream::Ctx::default(),
        }
    }
}

impl fmt::Display for Contender {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Contender::Backtracking => "backtracking",
            Contender::Fast => "fast",
            Contender::Default => "default",
            Contender::Best => "best",
            Contender::SinglePass => "single-pass",
        })
    }
}

/// An allocator and the buffers that it reuses.
pub struct Runner {
    contender: Contender,
    layered: strata_adapter::Allocator,
    stock: upstream::Ctx,
}

impl Runner {
    /// Allocates one function, calling each allocator as the facade does.
    pub fn allocate(&mut self, capture: &Capture) -> Result<&Output> {
        let contender = self.contender;
        let refused = || format!("{contender} refused {}", capture.name());
        if let Some(effort) = contender.effort() {
            let function: &dyn Function = std::hint::black_box(capture);
            self.layered.set_effort(effort);
            let result = self.layered.allocate(function, capture.env(), &mut self.stock.output);
            result.with_context(refused)?;
            return Ok(&self.stock.output);
        }
        let algorithm = match contender {
            Contender::SinglePass => Algorithm::Fastalloc,
            _ => Algorithm::Ion,
        };
        let options = RegallocOptions { algorithm, ..RegallocOptions::default() };
        upstream::run_with_ctx(capture, capture.env(), &options, &mut self.stock)
            .with_context(refused)
    }

    /// The processor time that one function takes, which a busy machine disturbs less than the clock's.
    pub fn time(&mut self, capture: &Capture) -> Result<Duration> {
        let start = ThreadTime::now();
        self.allocate(capture)?;
        Ok(start.elapsed())
    }

    /// Allocates each of `functions` in turn.
    pub fn allocate_all(&mut self, functions: &[Recorded]) -> Result<()> {
        (functions.iter()).try_for_each(|function| self.allocate(&function.capture).map(drop))
    }
}
