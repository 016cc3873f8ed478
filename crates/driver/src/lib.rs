//! Reads programs, and compiles and runs them with Cranelift and Wasmtime.
