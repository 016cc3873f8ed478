//! How hard the allocator works.

use crate::spill::solver::Budget;

/// A trade between the allocator's time and the quality of its code. Every effort
/// runs the same pipeline.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Effort {
    /// Allocates soonest.
    Fast,
    /// The best balance.
    #[default]
    Default,
    /// Makes the best code.
    Best,
}

/// The parts of the pipeline that can be left out. Any choice gives correct code.
#[derive(Clone, Copy, Debug)]
pub struct Techniques {
    /// Guess which way branches go, rather than take them as even.
    pub branch_odds: bool,
    /// Price pieces that leave their block by the chance of a use, rather than by a glance ahead.
    pub outlook: bool,
    /// Weigh each value and its register at a join, rather than follow the busy edges.
    pub weighed_joins: bool,
    /// Use a callee-saved register only if it pays for its save.
    pub save_pricing: bool,
    /// How much dynamic programming to try before, and within, the layers.
    pub budget: Budget,
    /// Take back loads on edges that nothing reads.
    pub useless_loads: bool,
    /// Steer values towards the parameters and fixed registers that they end in.
    pub goals: bool,
    /// Let the first edge into a join suggest registers to the others.
    pub proposals: bool,
    /// Steer values that will cross a call in a later block towards preserved registers.
    pub call_steering: bool,
    /// Steer values within their block, and keep others out of their way.
    pub hints: bool,
    /// Place stores where they are cheapest, rather than at the definition.
    pub store_placement: bool,
    /// Let parameters inherit their slot's contents.
    pub inheritance: bool,
    /// Put arguments in their parameters' slots.
    pub slot_coalescing: bool,
    /// Spill and colour again with other leanings, and keep the cheapest by estimate.
    pub second_opinions: bool,
    /// The guesses that the spill phase goes by.
    pub leanings: Leanings,
}

impl Techniques {
    /// What `effort` does.
    pub fn of(effort: Effort) -> Self {
        let thorough = effort != Effort::Fast;
        let (steps_per_piece, thickness) = match effort {
            Effort::Fast => (2, 1),
            Effort::Default => (3, 1),
            Effort::Best => (16, 2),
        };
        Self {
            branch_odds: true,
            outlook: thorough,
            weighed_joins: thorough,
            save_pricing: thorough,
            budget: Budget { steps_per_piece, thickness, is_greedy: !thorough },
            useless_loads: effort == Effort::Best,
            goals: true,
            proposals: thorough,
            call_steering: true,
            hints: thorough,
            store_placement: true,
            inheritance: thorough,
            slot_coalescing: true,
            second_opinions: effort == Effort::Best,
            leanings: Leanings::default(),
        }
    }
}

impl Default for Techniques {
    fn default() -> Self {
        Self::of(Effort::Default)
    }
}

/// Guesses for which no one figure suits every function.
#[derive(Clone, Copy, Debug)]
pub struct Leanings {
    /// Scales the price of a callee-saved register.
    pub(crate) save_price: f32,
    /// How much of an auction's price comes off each value's chance.
    pub(crate) markdown: f32,
    /// The part of its store that keeping one piece of a value is taken to save.
    pub(crate) store_share: f32,
    /// Scales the cost of a load on an edge.
    pub(crate) edge_load: f32,
}

impl Leanings {
    /// One to each side of the default.
    pub(crate) const OTHERS: [Self; 2] = [
        Self { save_price: 2.0, markdown: 0.3, store_share: 0.3, edge_load: 1.8 },
        Self { save_price: 0.6, markdown: 0.95, store_share: 1.3, edge_load: 0.8 },
    ];
}

impl Default for Leanings {
    fn default() -> Self {
        Self { save_price: 1.0, markdown: 0.7, store_share: 0.8, edge_load: 1.0 }
    }
}
