//! The nodes of the flow network, one for each register at each point, and their tolls.

use strata_core::ir::{Register, RegisterSet};

use crate::whole::allocators::saves;
use crate::whole::function::{Function, Point, SegmentId};
use crate::whole::program::Solution;
use crate::whole::relaxation::Relaxation;

/// How far a toll moves in a round for each web too many or too few, as a share of the penalty.
const STEP: f32 = 0.3;

/// An index into [`Network::registers`], or its length for the slot.
pub(super) type Place = usize;

/// A register at a point.
pub(super) type Node = usize;

pub(super) struct Network<'a> {
    /// The usable registers. Ties go to the first.
    pub registers: Vec<Register>,
    /// What a node costs for each web that is there already, in edits.
    pub penalty: f32,
    /// How many webs each node carries.
    pub loads: Vec<u16>,
    /// For each node, in edits.
    tolls: Vec<f32>,
    /// For each point, what the bound pays for any register.
    multipliers: Vec<f32>,
    relaxation: &'a Relaxation<'a>,
    solution: &'a Solution,
}

impl<'a> Network<'a> {
    pub fn new(
        function: &Function,
        usable: RegisterSet,
        relaxation: &'a Relaxation<'a>,
        solution: &'a Solution,
    ) -> Self {
        let mut multipliers = vec![0.0; 2 * function.insts.len()];
        for &(point, row) in &relaxation.capacities {
            multipliers[point] += solution.prices[row];
        }
        let (registers, nodes) =
            (saves::in_order(function, usable), multipliers.len() * usable.len());
        let (loads, tolls) = (vec![0; nodes], vec![0.0; nodes]);
        Self { registers, penalty: 0.0, loads, tolls, multipliers, relaxation, solution }
    }

    pub fn slot(&self) -> Place {
        self.registers.len()
    }

    pub fn node(&self, point: Point, register: Place) -> Node {
        point * self.registers.len() + register
    }

    /// Adds to `costs` what each register costs `segment` at `point`, where an edit costs `weight`.
    pub fn charge(&self, segment: SegmentId, point: Point, weight: f32, costs: &mut [f32]) {
        let mut common = self.multipliers[point];
        if common > 0.0 {
            // At the multipliers many routes tie. The tie goes the way that the bound went.
            common *= 1.5 - self.relaxation.residence(self.solution, segment, point);
        }
        let nodes = self.node(point, 0)..self.node(point + 1, 0);
        let nodes = self.tolls[nodes.clone()].iter().zip(&self.loads[nodes]);
        for (cost, (toll, &load)) in costs.iter_mut().zip(nodes) {
            *cost += common + weight * (toll + self.penalty * f32::from(load));
        }
    }

    /// Rules out the registers that are not `allowed`.
    pub fn restrict(&self, allowed: RegisterSet, costs: &mut [f32]) {
        let barred = costs.iter_mut().zip(&self.registers).filter(|it| !allowed.contains(*it.1));
        barred.for_each(|(cost, _)| *cost = f32::INFINITY);
    }

    /// Takes a subgradient step.
    pub fn adjust_tolls(&mut self) {
        for (toll, &load) in self.tolls.iter_mut().zip(&self.loads) {
            *toll = (*toll + STEP * self.penalty * (f32::from(load) - 1.0)).max(0.0);
        }
    }

    pub fn lift_tolls(&mut self) {
        self.tolls.fill(0.0);
        self.multipliers.fill(0.0);
    }
}

/// The first of the cheapest places, and its cost.
pub(super) fn cheapest(costs: &[f32]) -> (Place, f32) {
    let least = least(costs);
    (costs.iter().position(|&cost| cost == least).unwrap_or(0), least)
}

pub(super) fn least(costs: &[f32]) -> f32 {
    costs.iter().fold(f32::INFINITY, |least, &cost| if cost < least { cost } else { least })
}
