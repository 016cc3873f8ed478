//! Each phase on a few blocks, with what it should make of them.
//!
//! The inputs are written as captures, and every result is also put to the verifier.

mod callee_saved;
mod caps;
mod cfg;
mod color;
mod debug_locations;
mod full_loops;
mod liveness;
mod lowering;
mod resolve;
mod save_pricing;
mod spill;
mod support;
