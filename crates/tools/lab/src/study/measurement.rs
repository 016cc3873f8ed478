//! Runs every algorithm on one function.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use strata_core::liveness::Analysed;

use super::{Algorithm, Form};
use crate::{Budget, Graph, Packing, Problem, Unsolved, coalesce};

/// The most that the live sets of one class may add up to, and likewise its edges.
const SIZE: Budget = Budget(20_000_000);
/// What one optimum may take: a few seconds.
const PROOF: Budget = Budget(400_000_000);

/// What an algorithm made of a function, over all its classes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Outcome {
    pub cost: u64,
    pub time: Duration,
}

/// Every algorithm's result for one function.
#[derive(Debug, Default)]
pub struct Measurement {
    outcomes: BTreeMap<(Form, Algorithm, usize), Outcome>,
}

impl Measurement {
    /// Measures each of a function's `classes` with each count of `registers`. A
    /// class that passes the Maxlive test needs no spiller, and is given to none.
    ///
    /// # Errors
    ///
    /// Some optimum was not proved within the budget.
    pub fn new<'a>(
        classes: impl IntoIterator<Item = Analysed<'a>>,
        registers: &[usize],
    ) -> Result<Self, Unsolved> {
        let mut measurement = Self::default();
        // With nothing to measure, a class that is too large to extract is no fault.
        if registers.is_empty() {
            return Ok(measurement);
        }
        for class in classes {
            let problem = Problem::extract(class, SIZE)?.without_holes();
            let too_few: Vec<usize> =
                registers.iter().copied().filter(|&it| !problem.fits(it)).collect();
            if !too_few.is_empty() {
                let graph = graph_within(&problem, SIZE)?;
                measurement.add(Form::Ssa, &problem, &graph, &too_few)?;
                let (webs, _) = coalesce(&problem, &graph);
                measurement.add(Form::Coalesced, &webs, &graph_within(&webs, SIZE)?, &too_few)?;
            }
        }
        Ok(measurement)
    }

    fn add(
        &mut self,
        form: Form,
        problem: &Problem,
        graph: &Graph,
        counts: &[usize],
    ) -> Result<(), Unsolved> {
        for &registers in counts {
            let packing = Packing::new(problem, registers)?;
            let mut optimum = None;
            for &algorithm in form.algorithms() {
                let start = Instant::now();
                let spills = algorithm.run(problem, graph, registers, PROOF)?;
                let outcome = self.outcomes.entry((form, algorithm, registers)).or_default();
                outcome.time += start.elapsed();
                let cost = packing.cost(&spills);
                outcome.cost += cost;
                assert!(packing.admits(&spills), "{algorithm:?} overfills a point");
                // The solver works in floating point. A cheaper answer refutes its proof.
                if cost < *optimum.get_or_insert(cost) {
                    return Err(Unsolved::OverBudget);
                }
            }
        }
        Ok(())
    }

    pub(super) fn result(&self, form: Form, algorithm: Algorithm, registers: usize) -> Outcome {
        self.outcomes.get(&(form, algorithm, registers)).copied().unwrap_or_default()
    }
}

/// The interference graph, unless building it takes more than `budget`.
fn graph_within(problem: &Problem, mut budget: Budget) -> Result<Graph, Unsolved> {
    for point in &problem.points {
        budget.spend(problem.starting_at(point).count() * point.live.len())?;
    }
    Ok(Graph::interference(problem))
}
