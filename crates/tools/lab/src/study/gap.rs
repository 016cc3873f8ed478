//! The production spill phase against the optimum of the problems that it solves:
//! one for each crowded block, with split ranges and the machine's real capacities.

use std::ops::AddAssign;

use strata_core::spill::SolvedBlock;
use strata_core::spill::solver::{Outcome, Problem};

use super::ratio;
use crate::intervals::weighted_optimum;
use crate::{Budget, Spills, cost};

/// What the optimum of one block may take.
const PROOF: Budget = Budget(100_000_000);

/// Totals over some blocks. Costs are in loads, as the spill phase estimates them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gap {
    /// The blocks whose optimum was proved. The costs count these alone.
    pub blocks: usize,
    /// The blocks where the spill phase found an optimum.
    pub optimal_blocks: usize,
    /// The blocks whose optimum was not proved within the budget.
    pub left_out: usize,
    /// The intervals that dynamic programming kept in registers.
    pub kept_exactly: usize,
    /// The intervals that layers kept in registers.
    pub kept_by_layers: usize,
    /// The costs if each block runs as often as estimated.
    pub weighted: Costs,
    /// The costs if each block runs once.
    pub unweighted: Costs,
}

/// A cost, and the least that it could be.
#[derive(Clone, Copy, Debug, Default)]
pub struct Costs {
    /// The cost of the spill phase's answers.
    pub found: f64,
    /// The cost of the optima.
    pub optimum: f64,
}

impl Costs {
    /// The one over the other, or 1 if both are 0.
    pub fn ratio(self) -> f64 {
        ratio(self.found, self.optimum)
    }

    fn add(&mut self, other: Self, scale: f64) {
        self.found += other.found * scale;
        self.optimum += other.optimum * scale;
    }
}

impl Gap {
    /// Counts the `outcomes` that were found for one block's `problem`.
    pub fn add_block(&mut self, problem: &Problem, outcomes: &[Outcome], frequency: f32) {
        for outcome in outcomes {
            self.kept_exactly += usize::from(*outcome == Outcome::Exact);
            self.kept_by_layers += usize::from(matches!(outcome, Outcome::Layer(_)));
        }
        let Ok(best) = weighted_optimum(problem, PROOF) else {
            self.left_out += 1;
            return;
        };
        let weights: Vec<u32> = problem.intervals.iter().map(|interval| interval.weight).collect();
        let spills: Spills = outcomes.iter().map(|outcome| !outcome.is_kept()).collect();
        let loads = |spills: &[bool]| cost(&weights, spills) as f64 / f64::from(SolvedBlock::LOAD);
        let costs = Costs { found: loads(&spills), optimum: loads(&best) };
        self.blocks += 1;
        self.optimal_blocks += usize::from(costs.found == costs.optimum);
        self.weighted.add(costs, frequency.into());
        self.unweighted.add(costs, 1.0);
    }
}

impl AddAssign for Gap {
    fn add_assign(&mut self, other: Self) {
        self.blocks += other.blocks;
        self.optimal_blocks += other.optimal_blocks;
        self.left_out += other.left_out;
        self.kept_exactly += other.kept_exactly;
        self.kept_by_layers += other.kept_by_layers;
        self.weighted.add(other.weighted, 1.0);
        self.unweighted.add(other.unweighted, 1.0);
    }
}
