//! Reads programs, and compiles and runs them with Cranelift and Wasmtime.
//!
//! An [`Input`] is CLIF, WebAssembly or captured allocator inputs, however it
//! was saved. A [`Compiler`] turns one into [`Compiled`] code with its
//! [`Stats`], hands out its functions as captures, or runs it. An [`Executable`]
//! can be run many times over in one [`Recording`] of the world, to be measured.
//!
//! This crate is internal to Strata: its interface may change in any release.

mod clif;
mod compiled;
mod compiler;
mod cwasm;
mod disassembly;
mod failure;
mod frame;
mod input;
mod machine_code;
mod names;
mod object_file;
mod output;
mod parallel;
mod recorder;
mod replay;
mod stats;
mod target;
mod wasi;
mod wasm;

pub use clif::refuse_huge_numbers;
pub use compiled::{Compiled, CompiledFunction};
pub use compiler::Compiler;
pub use failure::{abandon, catch_panic};
pub use input::{Input, Program, find_files, read_text};
pub use names::FunctionName;
pub use output::{is_closed_pipe, write_file};
pub use parallel::map_in_parallel;
pub use stats::Stats;
pub use target::Target;
pub use wasi::executable::{Executable, Run, Trapped};
pub use wasi::invocation::Invocation;
pub use wasi::overhead::Executed;
pub use wasi::recording::Recording;
pub use wasi::rounds::{quantile, round_ratios, time_in_rounds};
pub use wasi::valgrind;
