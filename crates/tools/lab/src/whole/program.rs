//! Integer programs whose variables are bounded and whose coefficients are 1 and -1.
//!
//! A small program goes to microlp, which proves its optimum. A large one is left to
//! `dual`, whose answer is a lower bound whenever it stops.

use std::ops::Range;

use microlp::{ComparisonOp, OptimizationDirection, SolveOptions};

use crate::index::index_type;

/// The largest program, in coefficients, and the most nodes, that microlp is given. It
/// cannot limit its pivots, and beyond this size they take longer than the dual method.
const MAX_EXACT_SIZE: usize = 1500;
const MAX_NODES: u64 = 40;
/// The dearest variable that microlp is given, so that its tolerances stay far below one unit.
const MAX_EXACT_COST: u64 = 1 << 20;

index_type! {
    /// A variable.
    pub(super) Column
}

/// Minimise the cost of the variables, subject to the rows.
#[derive(Default)]
pub(super) struct Program {
    pub costs: Vec<u64>,
    /// The least and the greatest value of each variable.
    pub limits: Vec<(i32, i32)>,
    pub rows: Vec<Row>,
    pub terms: Vec<Column>,
}

/// The sum of the terms in `plus`, less those in `minus`, is at least `least`.
pub(super) struct Row {
    pub plus: Range<usize>,
    pub minus: Range<usize>,
    pub least: i32,
    /// About the most that slackening the row by one could save.
    pub weight: u64,
}

pub(super) struct Solution {
    /// No integer solution costs less.
    pub bound: u64,
    /// The best values found. Those of the dual method are fractional, and only nearly feasible.
    pub values: Vec<f32>,
    /// What each row costs at the margin. Only the dual method tells.
    pub prices: Vec<f32>,
    /// Whether more work would raise the bound by next to nothing.
    pub is_converged: bool,
}

impl Program {
    /// A new variable that is from 0 to `most`.
    pub fn column(&mut self, cost: u64, most: usize) -> Column {
        self.costs.push(cost);
        self.limits.push((0, most as i32));
        Column::new(self.costs.len() - 1)
    }

    /// Requires that `plus` less `minus` be at least `least`. A row that cannot fail is
    /// dropped, and one with a single free variable becomes a limit.
    pub fn require(&mut self, plus: &[Column], minus: &[Column], mut least: i32, weight: u64) {
        let (start, mut worst) = (self.terms.len(), 0);
        let [plus, minus] = [(plus, 1), (minus, -1)].map(|(columns, sign)| {
            let start = self.terms.len();
            for &column in columns {
                let (low, high) = self.limits[column];
                if low == high {
                    least -= sign * low;
                } else {
                    worst += (sign * low).min(sign * high);
                    self.terms.push(column);
                }
            }
            start..self.terms.len()
        });
        match self.terms[start..] {
            _ if worst >= least => {}
            [only] if minus.is_empty() => self.limits[only].0 = least.min(self.limits[only].1),
            [only] => self.limits[only].1 = (-least).max(self.limits[only].0),
            [] => {}
            _ => return self.rows.push(Row { plus, minus, least, weight }),
        }
        self.terms.truncate(start);
    }

    /// The optimum, if the program is small and microlp proves it.
    pub fn solve_exactly(&self) -> Option<Solution> {
        let unit = self.costs.iter().fold(0, |unit, &cost| gcd(unit, cost)).max(1);
        let is_dear = |&cost: &u64| cost / unit > MAX_EXACT_COST;
        if self.terms.len() > MAX_EXACT_SIZE || self.costs.iter().any(is_dear) {
            return None;
        }
        let mut problem = microlp::Problem::new(OptimizationDirection::Minimize);
        let mut values: Vec<f32> = self.limits.iter().map(|&(low, _)| low as f32).collect();
        let mut variables = vec![None; values.len()];
        for &column in &self.terms {
            let cost = (self.costs[column] / unit) as f64;
            variables[column]
                .get_or_insert_with(|| problem.add_integer_var(cost, self.limits[column]));
        }
        for row in &self.rows {
            let sign = |term| if row.plus.contains(&term) { 1.0 } else { -1.0 };
            let terms = (row.plus.start..row.minus.end)
                .filter_map(|term| Some((variables[self.terms[term]]?, sign(term))));
            problem.add_constraint(terms, ComparisonOp::Ge, row.least.into());
        }
        let mut options = SolveOptions::default();
        options.node_limit = Some(MAX_NODES);
        let outcome = problem.solve_with(options).ok()?;
        let optimum = outcome.solution().filter(|_| outcome.is_optimal())?;
        for (value, variable) in values.iter_mut().zip(variables) {
            *value = variable.map_or(*value, |variable| optimum.var_value(variable).round() as f32);
        }
        let bound = values.iter().zip(&self.costs).map(|(&value, cost)| value as u64 * cost).sum();
        Some(Solution { bound, values, prices: Vec::new(), is_converged: true })
    }
}

impl Solution {
    pub fn sum(&self, columns: &[Column]) -> f32 {
        columns.iter().map(|&column| self.values[column]).sum()
    }
}

fn gcd(one: u64, other: u64) -> u64 {
    if other == 0 { one } else { gcd(other, one % other) }
}
