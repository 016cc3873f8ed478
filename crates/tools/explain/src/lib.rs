//! Shows an allocation as text or as a page. Internal to Strata.
//!
//! What the spill phase decided, and why, comes from the allocator itself. Where each value is
//! kept, and what each edit is for, comes from the output alone, so it holds whatever the
//! colouring does.

#![forbid(unsafe_code)]

mod analysis;
mod edits;
mod explanation;
mod locations;
mod page;
mod pressure;
mod reasons;
mod report;
mod spills;
mod text;
mod words;

pub use edits::{Frequencies, WeightedEdits};
pub use explanation::Explanation;
