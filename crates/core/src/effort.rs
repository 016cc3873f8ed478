//! How hard the allocator works.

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

/// How much dynamic programming a spill problem may take.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// The steps allowed for each interval.
    pub steps_per_interval: usize,
    /// How many registers one layer fills.
    pub thickness: u32,
}

impl Budget {
    /// One step an interval solves most real problems exactly. More than four gains nothing on the
    /// corpus, and makes long blocks slower to allocate than with backtracking.
    pub(crate) const LARGE: Self = Self { steps_per_interval: 4, thickness: 2 };
    /// How many times the steps a block gets for each of its runs. Hot blocks are few and hold most of
    /// the executed overhead; cold ones are many, and would take the time for nothing.
    const FACTOR_PER_RUN: f32 = 6.0;
    /// The most times, which a loop's body reaches. More solves hardly any more problems.
    const MAX_FACTOR: f32 = 24.0;

    /// The budget for a block that runs this often.
    pub(crate) fn at(self, frequency: f32) -> Self {
        let factor = (frequency * Self::FACTOR_PER_RUN).clamp(1.0, Self::MAX_FACTOR) as usize;
        Self { steps_per_interval: self.steps_per_interval * factor, ..self }
    }
}

/// The parts of the pipeline that can be left out. Any choice gives correct code.
#[derive(Clone, Copy, Debug)]
pub struct Techniques {
    /// Guess which way branches go, rather than take them as even.
    pub branch_odds: bool,
    /// Give a parameter that always receives the same value no value of its own.
    pub redundant_parameters: bool,
    /// Price an interval that leaves its block by its next use, rather than take one for certain.
    pub next_use: bool,
    /// Carry next uses round back edges too, by going over each loop twice.
    pub next_use_in_loops: bool,
    /// What a value must gain, in reloads, to stay in a register through a join. Each that stays takes time.
    pub least_gain: f32,
    /// Count the stores that a value is spared by staying in a register through a join.
    pub stores_at_joins: bool,
    /// Use a callee-saved register only if it pays for its save.
    pub save_pricing: bool,
    /// The most callee-saved registers that pricing may choose.
    pub most_saves: usize,
    /// At each call, favour the values that the layers over all the calls chose.
    pub layer_bonus: bool,
    /// How much dynamic programming to try before, and within, the layers.
    pub budget: Budget,
    /// Give each web a preferred register before the tree scan.
    pub preferences: bool,
    /// Cut segments at calls, two-address steps and loops, so that a value can change register there.
    pub cuts: bool,
    /// Coalesce the costliest copies first, rather than in the order in which they were found.
    pub costliest_first: bool,
    /// Weigh a web's copies to and from other webs, rather than only those of fixed operands.
    pub neighbours: bool,
    /// Place stores where they are cheapest, rather than at the definition.
    pub store_placement: bool,
    /// Put arguments in their parameters' slots.
    pub slot_coalescing: bool,
    /// Move the edits of an edge to before its branch, where that is cheaper.
    pub hoisting: bool,
    /// Also try fewer callee-saves, and then a larger budget with no layer bonus. Keep the cheapest.
    pub attempts: bool,
}

impl Techniques {
    /// What `effort` does.
    pub fn of(effort: Effort) -> Self {
        let is_thorough = effort != Effort::Fast;
        Self {
            branch_odds: is_thorough,
            redundant_parameters: true,
            next_use: true,
            next_use_in_loops: true,
            // More saves little time, and leaves some programs behind backtracking on aarch64.
            least_gain: if is_thorough { 0.0 } else { 0.02 },
            stores_at_joins: is_thorough,
            save_pricing: is_thorough,
            most_saves: usize::MAX,
            layer_bonus: true,
            budget: Budget { steps_per_interval: is_thorough.into(), thickness: 1 },
            preferences: true,
            cuts: is_thorough,
            costliest_first: is_thorough,
            neighbours: is_thorough,
            store_placement: true,
            slot_coalescing: true,
            hoisting: is_thorough,
            attempts: effort == Effort::Best,
        }
    }
}

impl Default for Techniques {
    fn default() -> Self {
        Self::of(Effort::Default)
    }
}
