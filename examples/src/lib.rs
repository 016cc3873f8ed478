//! Strata in a JIT and in a Wasmtime embedding.
