//! The papers' reference algorithms, exact optima, and the study that compares them.
//!
//! A [`Problem`] is spill everywhere on one register class of a function. Each
//! algorithm takes the view of it that its paper does: the tree of points, the
//! interference [`Graph`], the [`intervals`] of a linear order, or the [`Packing`]
//! constraints. [`whole`] takes on the real problem instead, moves and all.
//! docs/papers.md says which algorithm is where.
//!
//! This crate is internal to Strata: its interface may change in any release, and
//! no embedder links it.

#![forbid(unsafe_code)]

mod budget;
mod chordal;
mod coalesce;
pub mod dynamic;
mod extract;
mod graph;
mod index;
pub mod intervals;
pub mod irc;
pub mod layered;
mod optimum;
mod packing;
mod partition;
mod problem;
pub mod propagation;
pub mod puzzle;
pub mod study;
mod variable;
pub mod whole;

pub use budget::{Budget, Unsolved};
pub use chordal::Chordal;
pub use coalesce::coalesce;
pub use graph::{Colouring, Graph};
pub use optimum::optimum;
pub use packing::Packing;
pub use problem::{Jump, Move, Point, Problem};
pub use variable::{Set, Spills, Variable, cost};
