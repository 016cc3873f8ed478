//! A strict verifier for any allocator's regalloc2 [`Output`].
//!
//! [`verify`] proves that, on every path through a function, each operand finds
//! its value where the allocator said, and that the output keeps every rule that
//! Cranelift's emitter takes on trust. It shares no code with any allocator.
//!
//! It works in three stages:
//!
//! 1. `input` and `rules` check what needs no dataflow: layout, constraints,
//!    classes, slots, and the order and placement of edits.
//! 2. `trace` puts the *allocated* program into SSA form, with registers and
//!    slots as its variables. `merges` finds where their contents meet.
//! 3. `proof` shows that what each read finds in that program equals the value
//!    it wants in the original one. `debug` asks the same of debug locations, and
//!    under [`verify_strict`], `survival` asks that they outlast their instructions.
//!
//! No stage keeps a state per block, so time and memory follow the size of the
//! output, and not the number of live values times the number of blocks.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod debug;
mod dominators;
mod edges;
mod error;
mod flow;
mod frontier;
mod index;
mod input;
mod locations;
mod merges;
mod program;
mod proof;
mod rules;
mod survival;
mod trace;

use upstream::{Function, MachineEnv, Output};

use debug::Rule;
pub use error::{Error, ErrorKind};

/// Checks that `output` is a correct allocation of `function` to the registers of `env`.
///
/// # Errors
///
/// Returns the first fault found, naming its instruction, value and location.
/// A function that is not in strict SSA form has no correct allocation, and is
/// reported as [`ErrorKind::InvalidFunction`].
///
/// # Examples
///
/// ```
/// # use upstream as regalloc2;
/// # let function: strata_capture::Capture = "strata-capture 1
/// #     function \"\"
/// #     class int preferred p0i-p1i
/// #     block0
/// #     op def v0i fixed(p0i)
/// #     return use v0i fixed(p1i)
/// #     end".parse()?;
/// # let env = function.env();
/// use strata_verify::{ErrorKind, verify};
///
/// let mut output = regalloc2::run(&function, env, &Default::default())?;
/// verify(&function, env, &output)?;
///
/// output.edits.clear();
/// let error = verify(&function, env, &output).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::WrongValue);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn verify<F: Function + ?Sized>(
    function: &F,
    env: &MachineEnv,
    output: &Output,
) -> Result<(), Error> {
    check(function, env, output, Rule::AtStart)
}

/// Like [`verify`], but a debug location must also hold its value *while* an instruction
/// runs, as a debugger needs for the frames of callers. Strata's output keeps this rule;
/// that of regalloc2's allocators does not.
///
/// # Errors
///
/// Those of [`verify`], and [`ErrorKind::DebugLocation`] if, at some instruction, a label is
///
/// - in a register that the instruction clobbers, or, if it has clobbers, in that of a fixed def;
/// - in a location that the instruction writes, though its value is read again later;
/// - given a location before its value is defined.
pub fn verify_strict<F: Function + ?Sized>(
    function: &F,
    env: &MachineEnv,
    output: &Output,
) -> Result<(), Error> {
    check(function, env, output, Rule::Throughout)
}

fn check<F: Function + ?Sized>(
    function: &F,
    env: &MachineEnv,
    output: &Output,
    rule: Rule,
) -> Result<(), Error> {
    let input = input::Input::new(function)?;
    let locations = rules::check(function, env, output)?;
    let program = program::Program { function, output, input, locations };
    let trace = trace::Trace::new(&program, merges::place(&program));
    let mut prover = proof::Prover::new(&program, &trace);
    prover.check_reads()?;
    debug::check(&program, &trace, &mut prover, rule)
}

/// Checks only that `function` has well-formed blocks and is in strict SSA form.
#[doc(hidden)]
pub fn verify_input<F: Function + ?Sized>(function: &F) -> Result<(), Error> {
    input::Input::new(function).map(drop)
}
