//! Exact spilling by dynamic programming on the tree of points, after Bouchez,
//! Darte and Rastello.
//!
//! A state of a point says which of its live variables are spilled. Live ranges
//! are subtrees, so a point's subtree meets the rest of the program only in the
//! variables that it shares with its parent. From the leaves up, each point keeps
//! its cheapest state for each fate of those. The algorithms differ only in which
//! states they need to try.

use std::collections::HashMap;

use crate::{Budget, Point, Problem, Set, Spills, Unsolved};

/// The optimum of an SSA problem, with or without holes (theorems 3.6 and 4.12).
/// A state lists what is kept, so there are at most Maxlive^`registers` at a point.
pub fn few_registers(
    problem: &Problem,
    registers: usize,
    budget: Budget,
) -> Result<Spills, Unsolved> {
    Program { problem, registers, lists_spilled: false, longest: registers }.solve(budget)
}

/// The optimum of a basic block with holes (theorem 4.14). A state lists what is
/// spilled. With `h` chads at a point and `k` registers too few, an optimum never
/// needs more than `2(h + k)` spilled variables at one point.
pub fn many_registers(
    problem: &Problem,
    registers: usize,
    budget: Budget,
) -> Result<Spills, Unsolved> {
    assert!(problem.is_line(), "the bound holds for a basic block only");
    let holes = problem.points.iter().map(|point| point.chads.len()).max().unwrap_or(0);
    let longest = 2 * (holes + problem.maxlive().saturating_sub(registers));
    Program { problem, registers, lists_spilled: true, longest }.solve(budget)
}

struct Program<'a> {
    problem: &'a Problem,
    registers: usize,
    /// Whether a state lists the spilled variables rather than the kept ones.
    lists_spilled: bool,
    /// The most variables that a state lists.
    longest: usize,
}

/// The cheapest state of a point, with the cost of its subtree, for each part of
/// a state that its parent can see.
type Table = HashMap<Set, (u64, Set)>;

impl Program<'_> {
    fn solve(&self, mut budget: Budget) -> Result<Spills, Unsolved> {
        assert!(self.problem.is_ssa(), "live ranges must be subtrees");
        let points = &self.problem.points;
        let mut tables = vec![Table::new(); points.len()];
        let mut children = vec![Vec::new(); points.len()];
        for (index, point) in points.iter().enumerate().rev() {
            let mut table = Table::new();
            for state in self.states(point, &mut budget)? {
                budget.spend(children[index].len())?;
                let below = |&child: &usize| {
                    let seen = state.intersection(&points[child].live);
                    tables[child].get(&seen).map(|&(cost, _)| cost)
                };
                let Some(below) = children[index].iter().map(below).sum::<Option<u64>>() else {
                    continue;
                };
                let cost = below + self.own_cost(point, &state);
                let seen = state.intersection(self.problem.live_above(point));
                if table.get(&seen).is_none_or(|&(least, _)| cost < least) {
                    table.insert(seen, (cost, state));
                }
            }
            tables[index] = table;
            if let Some(parent) = point.parent {
                children[parent].push(index);
            }
        }
        self.read_back(&tables)
    }

    /// The states that leave `point` within the registers.
    fn states(&self, point: &Point, budget: &mut Budget) -> Result<Vec<Set>, Unsolved> {
        let mut states = vec![Set::EMPTY];
        for variable in point.live.iter() {
            let growing = states.iter().filter(|state| state.len() < self.longest);
            let grown: Vec<Set> = growing.map(|it| it.iter().chain([variable]).collect()).collect();
            budget.spend(grown.len())?;
            states.extend(grown);
        }
        states.retain(|state| {
            let listed = state.difference(&point.chads).count();
            let pressure = match self.lists_spilled {
                true => point.live.len() - listed,
                false => point.chads.len() + listed,
            };
            pressure <= self.registers
        });
        Ok(states)
    }

    /// A spilled variable is charged at the root of its range.
    fn own_cost(&self, point: &Point, state: &Set) -> u64 {
        (self.problem.starting_at(point))
            .filter(|&variable| state.contains(variable) == self.lists_spilled)
            .map(|variable| u64::from(self.problem.weights[variable]))
            .sum()
    }

    fn read_back(&self, tables: &[Table]) -> Result<Spills, Unsolved> {
        let mut spills = vec![false; self.problem.weights.len()];
        for (point, table) in self.problem.points.iter().zip(tables) {
            let shared = point.live.intersection(self.problem.live_above(point));
            let seen = shared.filter(|variable| spills[variable] == self.lists_spilled);
            let (_, state) = table.get(&seen).ok_or(Unsolved::Infeasible)?;
            for variable in self.problem.starting_at(point) {
                spills[variable] = state.contains(variable) == self.lists_spilled;
            }
        }
        Ok(spills)
    }
}
