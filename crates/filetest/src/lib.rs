//! Runs Cranelift's .clif test files.
