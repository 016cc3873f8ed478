//! Measures allocators on recorded inputs, without Cranelift. Internal to Strata.
//!
//! `cargo xtask bench profile` records the corpus's functions together with how often each
//! block ran. Weighting an allocation's edits by those counts gives its executed overhead in a
//! second or two, and this package rebuilds as quickly as the allocator does.

pub mod contender;
pub mod corpus;
pub mod cost;
pub mod growth;
pub mod heap;
pub mod hottest;
pub mod losses;
pub mod phases;
pub mod recording;
pub mod resources;
pub mod scaling;
pub mod summary;
pub mod table;
pub mod target;
pub mod techniques;
