//! Scholz and Eckstein's allocation by quadratic programming (section 2.4 of the survey).
//!
//! Each value takes one register, or its slot, for its whole life. A vector prices those
//! choices by its operands and the calls that it crosses. A matrix prices each pair: one
//! register for two values that interfere is ruled out, and a copy costs unless they agree.

mod solver;

use std::cmp::min_by_key;
use std::rc::Rc;

use strata_core::ir::Register;

use super::saves;
use crate::Budget;
use crate::whole::function::{Function, InstId, SegmentId, early};
use crate::whole::rewrite::{Assignment, Home, Plan, register_costs};
use crate::whole::webs::{Affinity, Webs, copies};
use solver::{Matrix, Problem};

pub(super) fn allocate(function: &Function, webs: &Webs, _: Budget) -> Result<Assignment, InstId> {
    let values = Webs::values(function);
    saves::with_fewest(function, |usable| {
        let registers = saves::in_order(function, usable);
        let attempt = |nodes: &Webs| {
            let choices = problem(function, &values, nodes, &registers).solve();
            let home = |segment: SegmentId, _| {
                registers
                    .get(choices[nodes.of[segment]])
                    .map_or(Home::Slot, |&it| Home::Register(it))
            };
            Plan { usable, home: &home }.rewrite(function, webs)
        };
        // A node that is set aside loses sight of its copies, so coalescing first often pays.
        Ok(min_by_key(attempt(&values)?, attempt(webs)?, |assignment| assignment.cost))
    })
}

/// Each of `nodes` is one or more of `values`. Its choices are `registers`, and then its slot.
fn problem(function: &Function, values: &Webs, nodes: &Webs, registers: &[Register]) -> Problem {
    let (spill_costs, slot) = (nodes.spill_costs(function), registers.len());
    let vectors = nodes.ids().map(|node| {
        let costs = register_costs(function, nodes, node, |_, _| true);
        let costs = registers.iter().map(|register| costs[register.number()]);
        costs.chain([spill_costs[node]]).map(|cost| cost as f64).collect()
    });
    let mut problem = Problem::new(vectors.collect());

    let clash = |one, other| if one == other && one != slot { f64::INFINITY } else { 0.0 };
    let clash = Rc::new(Matrix::new(slot + 1, clash));
    // In SSA form, of two values that interfere, one is live where the other starts.
    for value in values.ids() {
        let segment = values.members[value][0];
        let (index, reused) = (function.segments[segment].start / 2, function.reused_by(segment));
        let inst = &function.insts[index];
        let start = if reused.is_some() { early(index) } else { function.segments[segment].start };
        let is_live = |&other: &SegmentId| {
            function.segments[other].end >= start + usize::from(Some(other) == reused)
        };
        let defined =
            inst.defs().map(|it| it.segment).filter(|_| !function.segments[segment].enters);
        for other in inst.live.iter().copied().filter(is_live).chain(defined) {
            problem.add(nodes.of[segment], nodes.of[other], &clash);
        }
    }
    for Affinity { from, to, weight } in
        copies(function).filter(|it| nodes.of[it.from] != nodes.of[it.to])
    {
        let cost = |one, other| if one == other { 0.0 } else { weight as f64 };
        problem.add(nodes.of[from], nodes.of[to], &Rc::new(Matrix::new(slot + 1, cost)));
    }
    problem
}
