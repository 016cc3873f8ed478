//! What the later phases need to know of a function.
//!
//! [`Flow`] is computed once: it orders the blocks, and holds the dominator
//! tree, the loop forest and the estimated frequencies. [`Liveness`] and
//! [`Pressure`] are computed for each register class.

mod capacity;
mod dominators;
mod flow;
mod frequency;
mod liveness;
mod loops;
mod order;
mod owners;
mod pressure;
mod scout;
mod search;
mod tracking;

pub use capacity::Capacity;
pub use flow::{BlockData, Flow};
pub(crate) use frequency::TRIPS;
pub use liveness::Liveness;
pub(crate) use owners::Owners;
pub use pressure::{Fate, Fates, Pressure};
pub(crate) use scout::{Batches, UseScout};
pub use scout::{JumpScout, touch, touch_few};
