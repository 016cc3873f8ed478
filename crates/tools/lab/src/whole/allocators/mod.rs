//! The survey's allocators, and those that they are compared with.

mod appel_george;
mod els;
mod flow;
mod pbqp;
mod saves;

use strata_adapter::Effort;
use strata_capture::Capture;
use upstream::{Algorithm, Output, RegallocOptions};

use super::cost::Prices;
use super::function::{Function, Refusal};
use super::rewrite::output;
use super::webs::Webs;
use crate::Budget;

/// An allocator of whole functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Allocator {
    /// Optimal spilling, then colouring.
    AppelGeorge,
    /// Progressive multi-commodity flow.
    Flow,
    /// Partitioned Boolean quadratic programming.
    Pbqp,
    /// Extended linear scan.
    Els,
    /// Strata.
    Layered(Effort),
    /// regalloc2's default.
    Backtracking,
    /// regalloc2's quick allocator.
    SinglePass,
}

impl Allocator {
    /// Every allocator, the lab's four first, with Strata at `effort`.
    pub fn all(effort: Effort) -> [Self; 7] {
        use Allocator::*;
        [AppelGeorge, Flow, Pbqp, Els, Layered(effort), Backtracking, SinglePass]
    }

    /// Its name in reports.
    pub fn name(self) -> &'static str {
        self.key().0
    }

    /// Its name, and what that stands for.
    pub fn key(self) -> (&'static str, &'static str) {
        match self {
            Self::AppelGeorge => ("appel-george", "spilling by integer program, then colouring"),
            Self::Flow => ("flow", "progressive multi-commodity flow"),
            Self::Pbqp => ("pbqp", "partitioned Boolean quadratic programming"),
            Self::Els => ("els", "extended linear scan"),
            Self::Layered(_) => ("layered", "Strata"),
            Self::Backtracking => ("backtracking", "regalloc2's default allocator"),
            Self::SinglePass => ("single-pass", "regalloc2's quick allocator"),
        }
    }

    /// Allocates `capture`, which must be valid. Only the lab's allocators see `prices`, and
    /// those that search stop at `budget` for each class.
    pub fn run(
        self,
        capture: &Capture,
        prices: &Prices,
        budget: Budget,
    ) -> Result<Output, Refusal> {
        let stock = |algorithm| {
            let options = RegallocOptions { algorithm, ..RegallocOptions::default() };
            upstream::run(capture, capture.env(), &options).map_err(|error| self.failure(error))
        };
        let allocate = match self {
            Self::AppelGeorge => appel_george::allocate,
            Self::Flow => flow::allocate,
            Self::Pbqp => pbqp::allocate,
            Self::Els => els::allocate,
            Self::Backtracking => return stock(Algorithm::Ion),
            Self::SinglePass => return stock(Algorithm::Fastalloc),
            Self::Layered(effort) => {
                let (mut strata, mut output) =
                    (strata_adapter::Allocator::default(), Output::default());
                strata.set_effort(effort);
                let result = strata.allocate(capture, capture.env(), &mut output);
                return result.map(|()| output).map_err(|error| self.failure(error));
            }
        };
        let mut classes = Vec::new();
        for function in Function::classes(capture, prices)? {
            let assignment =
                allocate(&function, &Webs::coalesced(&function), budget).map_err(|inst| {
                    self.failure(format!("no room for the operands of instruction {inst}"))
                })?;
            classes.push((function, assignment));
        }
        Ok(output(capture, &classes))
    }

    pub(crate) fn failure(self, error: impl std::fmt::Display) -> Refusal {
        Refusal::Failed(format!("{} failed: {error}", self.name()))
    }
}
