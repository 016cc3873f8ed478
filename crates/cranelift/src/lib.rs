//! Strata for embedders of Cranelift and Wasmtime.
