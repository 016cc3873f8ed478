//! What one value remembers of the goals and the calls that lie ahead of it.
//!
//! It keeps two goals: the hottest, and the last in scan order for when the scan has passed
//! the hottest.

use crate::collections::{Index, select};
use crate::model::{Block, Register, Value};

/// Nothing, a fixed register or a parameter, numbered in that order to keep [`Goals`] small.
#[derive(Clone, Copy, Default)]
pub(super) struct Target(u32);

impl Target {
    const FIRST_PARAMETER: usize = 1 + Register::COUNT;

    #[inline]
    pub fn of_register(register: Register) -> Self {
        Self(1 + register.number() as u32)
    }

    #[inline]
    pub fn of_parameter(parameter: Value) -> Self {
        Self((Self::FIRST_PARAMETER + parameter.index()) as u32)
    }

    #[inline]
    pub fn register(self) -> Option<Register> {
        (1..Self::FIRST_PARAMETER)
            .contains(&(self.0 as usize))
            .then(|| Register::new(self.0 as usize - 1))
    }

    #[inline]
    pub fn parameter(self) -> Option<Value> {
        (self.0 as usize).checked_sub(Self::FIRST_PARAMETER).map(Value::new)
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Goal {
    pub target: Target,
    /// Where the value's way to the target begins.
    pub block: Block,
    /// How often the target is reached.
    pub weight: f32,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Goals {
    pub hottest: Goal,
    last: Goal,
}

impl Goals {
    /// The goal that is still ahead in `block`.
    #[inline]
    pub fn ahead(&self, block: Block) -> Goal {
        if self.hottest.block >= block {
            self.hottest
        } else if self.last.block >= block {
            self.last
        } else {
            Goal::default()
        }
    }

    /// Of two goals that are as good, the hottest is the later offer and the last the earlier.
    #[inline]
    pub fn offer_if(&mut self, condition: bool, goal: Goal) {
        let is_last = (self.last.weight == 0.0) | (goal.block > self.last.block);
        let is_hottest = (goal.weight > self.hottest.weight)
            | ((goal.weight == self.hottest.weight) & (goal.block <= self.hottest.block));
        self.last = select(condition & is_last, goal, self.last);
        self.hottest = select(condition & is_hottest, goal, self.hottest);
    }
}

/// The calls that a value, or a parameter that it becomes, is carried across.
#[derive(Clone, Copy, Default)]
pub(super) struct Crossings {
    /// How often they run.
    pub frequency: f32,
    /// The last block that leads to one.
    until: Block,
}

impl Crossings {
    /// The chance of one in block `first` or later, seen from a place of this `frequency`.
    #[inline]
    pub fn chance(self, first: Block, frequency: f32) -> f32 {
        if self.until >= first { (self.frequency / frequency).min(1.0) } else { 0.0 }
    }

    #[inline]
    pub fn add(&mut self, frequency: f32, block: Block) {
        self.frequency += frequency;
        self.until = self.until.max(block);
    }
}
