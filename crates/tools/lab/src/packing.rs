//! What every spilling problem comes down to: sets of variables, of which only so
//! many can be kept.

use std::cmp::Reverse;

use strata_core::spill::solver;

use crate::{Problem, Set, Spills, Unsolved, Variable, cost};

/// Variables that compete at one point.
#[derive(Clone, Debug)]
pub(crate) struct Clique {
    pub members: Set,
    /// How many of them can be kept.
    pub capacity: usize,
}

impl Clique {
    /// How many members must be spilled.
    pub fn excess(&self) -> usize {
        self.members.len().saturating_sub(self.capacity)
    }

    fn kept(&self, spills: &[bool]) -> usize {
        self.members.iter().filter(|&member| !spills[member]).count()
    }
}

/// Weighted variables and the limits on keeping them.
#[derive(Clone, Debug)]
pub struct Packing {
    /// What spilling each variable costs.
    pub weights: Vec<u32>,
    /// The cliques that have more members than capacity.
    pub(crate) cliques: Vec<Clique>,
}

impl Packing {
    /// The limits of `problem` with `registers`. Chads take their registers first.
    pub fn new(problem: &Problem, registers: usize) -> Result<Self, Unsolved> {
        let crowded = problem.points.iter().filter(|point| point.live.len() > registers);
        let cliques = crowded.map(|point| {
            let capacity = registers.checked_sub(point.chads.len()).ok_or(Unsolved::Infeasible)?;
            Ok(Clique { members: point.live.difference(&point.chads).collect(), capacity })
        });
        Ok(Self { weights: problem.weights.clone(), cliques: cliques.collect::<Result<_, _>>()? })
    }

    /// The limits of one of the core's problems.
    pub fn of_intervals(problem: &solver::Problem) -> Self {
        let mut cliques: Vec<Clique> = (problem.capacities.iter())
            .map(|&capacity| Clique { members: Set::EMPTY, capacity: capacity as usize })
            .collect();
        for (variable, interval) in Variable::all(problem.intervals.len()).zip(&problem.intervals) {
            for point in interval.points() {
                cliques[point].members.insert(variable);
            }
        }
        cliques.retain(|clique| clique.excess() > 0);
        Self {
            weights: problem.intervals.iter().map(|interval| interval.weight).collect(),
            cliques,
        }
    }

    /// Whether `spills` leaves every clique within its capacity.
    pub(crate) fn admits(&self, spills: &[bool]) -> bool {
        self.cliques.iter().all(|clique| clique.kept(spills) <= clique.capacity)
    }

    /// The total weight of `spills`.
    pub fn cost(&self, spills: &[bool]) -> u64 {
        cost(&self.weights, spills)
    }

    /// Takes back the dearest spill that no clique needs, until none is left
    /// (section 5.2 of Bouchez, Darte, Guillon and Rastello). `spills` must be admitted.
    pub fn remove_useless_spills(&self, mut spills: Spills) -> Spills {
        let room = |clique: &Clique| clique.capacity - clique.kept(&spills);
        let mut room: Vec<usize> = self.cliques.iter().map(room).collect();
        let memberships = self.memberships();
        let mut spilled: Vec<Variable> =
            Variable::all(spills.len()).filter(|&it| spills[it]).collect();
        spilled.sort_by_key(|&variable| Reverse(self.weights[variable]));
        // Room only shrinks, so a spill that is needed once stays needed.
        for variable in spilled {
            if memberships[variable].iter().all(|&clique| room[clique] > 0) {
                memberships[variable].iter().for_each(|&clique| room[clique] -= 1);
                spills[variable] = false;
            }
        }
        spills
    }

    /// For each variable, the indices of its cliques, in order.
    pub(crate) fn memberships(&self) -> Vec<Vec<usize>> {
        let mut memberships = vec![Vec::new(); self.weights.len()];
        for (index, clique) in self.cliques.iter().enumerate() {
            clique.members.iter().for_each(|member| memberships[member].push(index));
        }
        memberships
    }
}
