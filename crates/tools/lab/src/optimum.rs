//! The optimum of any [`Packing`], by integer linear programming.
//!
//! Cliques that others imply are dropped, and the rest fall into parts that share
//! no variable. Each part is a program with one binary for each variable and one
//! row for each clique. On real functions its relaxation is nearly always integral.

use microlp::{ComparisonOp, OptimizationDirection, SolveOptions};

use crate::packing::Clique;
use crate::partition::Partition;
use crate::{Budget, Packing, Spills, Unsolved, Variable};

/// The solver can limit the nodes of its search but not its pivots, so it is charged
/// by size, in passes over the matrix: one for so many rows, and so many for a node.
const ROWS_PER_PASS: usize = 16;
const PASSES_PER_NODE: usize = 16;
/// The most nodes for one part, so that a small part cannot use up a large budget.
const MAX_NODES: u64 = 2000;

/// The cheapest spills that `packing` admits.
pub fn optimum(mut packing: Packing, mut budget: Budget) -> Result<Spills, Unsolved> {
    drop_implied_cliques(&mut packing, &mut budget)?;
    let mut spills = vec![false; packing.weights.len()];
    for part in split(&packing) {
        for (&variable, spilled) in part.variables.iter().zip(solve(&part.packing, &mut budget)?) {
            spills[variable] = spilled;
        }
    }
    Ok(spills)
}

fn solve(packing: &Packing, budget: &mut Budget) -> Result<Spills, Unsolved> {
    let entries: usize = packing.cliques.iter().map(|clique| clique.members.len()).sum();
    budget.spend(entries * packing.cliques.len().div_ceil(ROWS_PER_PASS))?;

    let mut program = microlp::Problem::new(OptimizationDirection::Minimize);
    let binaries: Vec<microlp::Variable> =
        packing.weights.iter().map(|&weight| program.add_binary_var(weight.into())).collect();
    for clique in &packing.cliques {
        let spilled = clique.members.iter().map(|member| (binaries[member], 1.0));
        program.add_constraint(spilled, ComparisonOp::Ge, clique.excess() as f64);
    }
    let node_cost = entries * PASSES_PER_NODE;
    let mut options = SolveOptions::default();
    options.node_limit = Some(MAX_NODES.min(budget.0 / node_cost as u64));
    // A numerical failure proves nothing either.
    let outcome = program.solve_with(options).map_err(|_| Unsolved::OverBudget)?;
    let proved = outcome.solution().filter(|_| outcome.is_optimal());
    let solution = proved.ok_or(Unsolved::OverBudget)?;
    budget.spend(solution.stats().nodes_solved as usize * node_cost)?;
    Ok(binaries.iter().map(|&binary| solution.var_value(binary) > 0.5).collect())
}

/// Whether no more than its capacity can be kept of `clique`, given the same of `other`.
fn is_implied(clique: &Clique, other: &Clique) -> bool {
    let slack = clique.capacity.checked_sub(other.capacity);
    slack.is_some_and(|slack| clique.members.difference(&other.members).nth(slack).is_none())
}

fn drop_implied_cliques(packing: &mut Packing, budget: &mut Budget) -> Result<(), Unsolved> {
    // Most are implied by a neighbour, which is quick to see.
    let mut cliques: Vec<Clique> = Vec::new();
    for clique in packing.cliques.drain(..) {
        budget.spend(clique.members.len())?;
        if !cliques.last().is_some_and(|last| is_implied(&clique, last)) {
            while cliques.pop_if(|last| is_implied(last, &clique)).is_some() {}
            cliques.push(clique);
        }
    }
    packing.cliques = cliques;

    let memberships = packing.memberships();
    let mut dropped = vec![false; packing.cliques.len()];
    for (index, clique) in packing.cliques.iter().enumerate() {
        let lists = clique.members.iter().map(|member| &memberships[member]);
        let rarest = lists.min_by_key(|list| list.len()).expect("an overfull clique has members");
        budget.spend(rarest.len() * clique.members.len())?;
        dropped[index] = (rarest.iter()).any(|&other| {
            other != index && !dropped[other] && is_implied(clique, &packing.cliques[other])
        });
    }
    let mut dropped = dropped.into_iter();
    packing.cliques.retain(|_| dropped.next() == Some(false));
    Ok(())
}

/// An independent part of a packing.
struct Part {
    /// What the whole calls each variable of the part.
    variables: Vec<Variable>,
    packing: Packing,
}

fn split(packing: &Packing) -> Vec<Part> {
    let count = packing.weights.len();
    let mut connected = Partition::new(count);
    for clique in &packing.cliques {
        clique.members.iter().for_each(|member| connected.merge(clique.members[0], member));
    }
    let mut parts: Vec<Part> = Vec::new();
    let (mut part_of, mut names) = (vec![None; count], vec![None; count]);
    for clique in &packing.cliques {
        let index = *part_of[connected.leader(clique.members[0])].get_or_insert_with(|| {
            let packing = Packing { weights: Vec::new(), cliques: Vec::new() };
            parts.push(Part { variables: Vec::new(), packing });
            parts.len() - 1
        });
        let part = &mut parts[index];
        let rename = |member: Variable| {
            *names[member].get_or_insert_with(|| {
                part.variables.push(member);
                part.packing.weights.push(packing.weights[member]);
                Variable(part.variables.len() as u32 - 1)
            })
        };
        let members = clique.members.iter().map(rename).collect();
        part.packing.cliques.push(Clique { members, ..*clique });
    }
    parts
}
