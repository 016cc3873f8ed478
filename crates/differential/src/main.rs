//! Executes random programs under Strata and under a reference.

fn main() {}
