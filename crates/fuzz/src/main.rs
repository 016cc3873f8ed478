//! Generated functions and register files for testing Strata.

fn main() {}
