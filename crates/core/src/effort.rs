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
    /// Price pieces that leave their block by the chance of a use, rather than alike.
    pub outlook: bool,
    /// Use a callee-saved register only if it pays for its save.
    pub save_pricing: bool,
    /// How much dynamic programming to try before, and within, the layers.
    pub budget: Budget,
    /// Steer values towards the parameters and fixed registers that they end in.
    pub goals: bool,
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
    /// How many ways of spilling and colouring to try. The cheapest by estimate is kept.
    pub attempts: usize,
}

impl Techniques {
    /// What `effort` does.
    pub fn of(effort: Effort) -> Self {
        let default = Self {
            branch_odds: true,
            outlook: true,
            save_pricing: true,
            budget: Budget {
                steps_per_piece: 4,
                thickness: 1,
            },
            goals: true,
            call_steering: true,
            hints: true,
            store_placement: true,
            inheritance: true,
            slot_coalescing: true,
            attempts: 1,
        };
        let on = |value: f32| value > 0.9;
        use crate::knob;
        match effort {
            Effort::Fast => Self {
                budget: Budget {
                    steps_per_piece: knob!(f_steps, 4.0) as usize,
                    thickness: 1,
                },
                branch_odds: on(knob!(f_odds, 1.0)),
                outlook: on(knob!(f_outlook, 1.0)),
                save_pricing: on(knob!(f_saves, 1.0)),
                goals: on(knob!(f_goals, 1.0)),
                call_steering: on(knob!(f_steer, 1.0)),
                hints: on(knob!(f_hints, 1.0)),
                store_placement: on(knob!(f_stores, 1.0)),
                inheritance: on(knob!(f_inherit, 1.0)),
                slot_coalescing: on(knob!(f_slots, 1.0)),
                ..default
            },
            Effort::Default => default,
            Effort::Best => Self {
                budget: Budget {
                    steps_per_piece: 64,
                    thickness: 2,
                },
                ..default
            },
        }
    }
}

impl Default for Techniques {
    fn default() -> Self {
        Self::of(Effort::Default)
    }
}
