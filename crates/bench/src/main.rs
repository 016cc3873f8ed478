//! Measures Strata beside regalloc2.

fn main() {}
