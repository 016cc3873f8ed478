//! Strata behind regalloc2's Function and Output.
