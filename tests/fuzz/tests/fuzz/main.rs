//! Seeded tests on generated functions. They share one binary, which is quicker to build.

mod allocator;
mod bad_input;
mod command;
mod generator;
mod mutant;
mod verifier;
