//! Reads programs, and compiles and runs them with Cranelift and Wasmtime.
//!
//! An [`Input`] is CLIF, WebAssembly or captured allocator inputs, however it
//! was saved. A [`Compiler`] turns one into [`Compiled`] code with its
//! [`Stats`], hands out its functions as captures, or runs it.
//!
//! This crate is internal to Strata: its interface may change in any release.

mod clif;
mod compiled;
mod compiler;
mod disassembly;
mod failure;
mod frame;
mod input;
mod object_file;
mod output;
mod parallel;
mod recorder;
mod replay;
mod stats;
mod target;
mod wasm;

pub use clif::refuse_huge_numbers;
pub use compiled::{Compiled, CompiledFunction, FunctionName};
pub use compiler::Compiler;
pub use failure::{abandon, catch_panic};
pub use input::{Input, Program, find_files, read_text};
pub use output::{is_closed_pipe, write_file};
pub use parallel::map_in_parallel;
pub use stats::Stats;
pub use target::Target;
pub use wasm::Trapped;
