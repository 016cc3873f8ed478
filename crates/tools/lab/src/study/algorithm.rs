//! The algorithms that the study compares.

use crate::layered::{Variant, layered_heuristic, layers};
use crate::{Budget, Chordal, Graph, Packing, Problem, Spills, Unsolved, intervals, irc, optimum};

/// Which of the paper's two experiments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    /// The function as it is. Its graph is chordal.
    Ssa,
    /// The function after [`coalesce`](crate::coalesce). Its graph may be any.
    Coalesced,
}

impl Form {
    /// The algorithms that apply, the optimum first.
    pub fn algorithms(self) -> &'static [Algorithm] {
        use Algorithm::*;
        match self {
            Self::Ssa => &[Optimal, Nl, Bl, Fpl, Bfpl, Lh, Gc, Irc, Ls, Bls],
            Self::Coalesced => &[Optimal, Lh, Gc, Ls, Bls],
        }
    }
}

/// An algorithm, by the papers' name for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Algorithm {
    /// The cheapest spills that bring every point within the registers.
    Optimal,
    /// Naive layers.
    Nl,
    /// Biased layers.
    Bl,
    /// Layers to a fixed point.
    Fpl,
    /// Biased layers to a fixed point.
    Bfpl,
    /// The layered heuristic.
    Lh,
    /// Chaitin-Briggs graph colouring.
    Gc,
    /// Iterated register coalescing.
    Irc,
    /// Linear scan.
    Ls,
    /// Linear scan with Belady's rule.
    Bls,
}

impl Algorithm {
    /// Its name in reports.
    pub fn name(self) -> &'static str {
        self.key().0
    }

    /// Its name, and what that stands for.
    pub fn key(self) -> (&'static str, &'static str) {
        match self {
            Self::Optimal => ("optimal", "the cheapest spills, by integer program"),
            Self::Nl => ("nl", "naive layers"),
            Self::Bl => ("bl", "biased layers"),
            Self::Fpl => ("fpl", "layers to a fixed point"),
            Self::Bfpl => ("bfpl", "biased layers to a fixed point"),
            Self::Lh => ("lh", "the layered heuristic, for graphs that are not chordal"),
            Self::Gc => ("gc", "Chaitin-Briggs graph colouring"),
            Self::Irc => ("irc", "iterated register coalescing"),
            Self::Ls => ("ls", "linear scan"),
            Self::Bls => ("bls", "linear scan with Belady's rule"),
        }
    }

    /// Solves `problem`, which has no holes and whose interference graph is `graph`.
    /// Only the optimum needs `budget`, and only it can fail.
    pub fn run(
        self,
        problem: &Problem,
        graph: &Graph,
        registers: usize,
        budget: Budget,
    ) -> Result<Spills, Unsolved> {
        let weights = &problem.weights;
        let layered = |variant| {
            let chordal = Chordal::new(graph).expect("exact layers are for SSA form");
            layers(&chordal, weights, registers, variant)
        };
        Ok(match self {
            Self::Optimal => optimum(Packing::new(problem, registers)?, budget)?,
            Self::Nl => layered(Variant::NL),
            Self::Bl => layered(Variant::BL),
            Self::Fpl => layered(Variant::FPL),
            Self::Bfpl => layered(Variant::BFPL),
            Self::Lh => layered_heuristic(graph, weights, registers).spills(),
            Self::Gc => irc::chaitin_briggs(graph, weights, registers).spills(),
            Self::Irc => {
                irc::iterated_coalescing(graph, weights, &problem.moves(), registers).spills()
            }
            Self::Ls => intervals::linear_scan(&problem.lifelines(), registers),
            Self::Bls => intervals::belady_linear_scan(&problem.lifelines(), registers),
        })
    }
}
