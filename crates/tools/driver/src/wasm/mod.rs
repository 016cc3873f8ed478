//! Compiles WebAssembly modules and components with Wasmtime.

pub(crate) mod compile;
pub(crate) mod engine;
pub(crate) mod names;
