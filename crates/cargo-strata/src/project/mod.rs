//! A user's project, and how Strata gets into it.

pub mod manifest;
pub mod mirror;
pub mod patch;
pub mod prepare;
pub mod verdict;
pub mod workspace;
