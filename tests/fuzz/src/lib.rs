//! Generated functions and register files for testing Strata. Internal to Strata.
//!
//! A seed gives a [`Case`]: a function, and what the allocator owes it. A
//! [`Judge`] runs the allocator on cases and holds it to that. docs/testing.md
//! describes the method.

#![forbid(unsafe_code)]

mod corrupt;
mod dice;
mod failure;
mod generate;
mod judge;
mod labels;
pub mod oracle;
mod panic;

use std::fmt;

use arbitrary::Unstructured;
use clap::ValueEnum;
use strata_capture::Capture;
use upstream::fuzzing::func;

use dice::Dice;
pub use failure::Failure;
pub use generate::{Dialect, generate};
pub use judge::{Duty, Judge, Outcome, same_output};
pub use panic::catch_panic;

/// Where a case comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Source {
    /// Our generator, keeping to the shapes that Cranelift emits.
    Cranelift,
    /// Our generator, with all that regalloc2's interface allows.
    Exotic,
    /// regalloc2's own generator.
    Upstream,
    /// A function or register file of our generator, damaged at random.
    Corrupt,
}

impl Source {
    /// The source for `seed` in a mixed run. regalloc2's functions are large, so they are few.
    pub fn mixed(seed: u64) -> Source {
        match seed % 32 {
            0 => Source::Upstream,
            1..=3 => Source::Corrupt,
            4..=17 => Source::Cranelift,
            _ => Source::Exotic,
        }
    }

    fn duty(self) -> Duty {
        match self {
            Source::Cranelift => Duty::Allocate,
            Source::Exotic | Source::Upstream => Duty::MatchBacktracking,
            Source::Corrupt => Duty::Survive,
        }
    }
}

impl fmt::Display for Source {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A function, and what the allocator owes it.
pub struct Case {
    /// The input.
    pub function: Capture,
    /// When the allocator may refuse it.
    pub duty: Duty,
}

impl Case {
    /// The same source and seed always give the same case.
    pub fn new(source: Source, seed: u64) -> Case {
        let function = match source {
            Source::Cranelift => generate(Dialect::Cranelift, seed),
            Source::Exotic => generate(Dialect::Exotic, seed),
            Source::Upstream => upstream_function(seed),
            Source::Corrupt => corrupt::function(seed),
        };
        Case { function: function.with_name(format!("{source}-{seed}")), duty: source.duty() }
    }

    /// The case of a function that was saved. One that still has the name that
    /// [`new`](Self::new) gave it is owed what its source is. Any other must be
    /// allocated, unless its name starts with "invalid".
    pub fn saved(function: Capture) -> Case {
        let generated =
            function.name().split_once('-').filter(|(_, seed)| seed.parse::<u64>().is_ok());
        let duty = match generated.and_then(|(source, _)| Source::from_str(source, false).ok()) {
            Some(source) => source.duty(),
            None if function.name().starts_with("invalid") => Duty::Survive,
            None => Duty::Allocate,
        };
        Case { function, duty }
    }
}

fn upstream_function(seed: u64) -> Capture {
    let mut dice = Dice::new(seed);
    loop {
        let options = func::Options {
            reused_inputs: true,
            fixed_regs: true,
            fixed_nonallocatable: true,
            clobbers: true,
            fixed_def_clobbers: dice.percent(5),
            reftypes: true,
            callsite_ish_constraints: true,
            cold_blocks: true,
            num_blocks: 1..=dice.pick(&[4, 4, 4, 12, 12, 12, 30, 100]),
            ..func::Options::DEFAULT
        };
        let bytes = dice.bytes(options.num_blocks.end() * 1024);
        let made = func::Func::arbitrary_with_options(&mut Unstructured::new(&bytes), &options);
        if let Ok(function) = made {
            return Capture::new(&function, &func::machine_env());
        }
    }
}
