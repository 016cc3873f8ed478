//! Programs in shapes that trouble register allocators. Internal to Strata.
//!
//! A [`Program`] is WebAssembly that runs and has a known result. A [`Family`]
//! makes allocator inputs of any size directly, since Cranelift's other passes
//! are slow on the largest. [`random`] makes a program from a seed.

mod builder;
mod families;
mod programs;
pub mod random;

pub use families::{FAMILIES, Family};
pub use programs::{PROGRAMS, Program};
