//! Weighs the allocations of a small program by its true block counts, on any target.

use anyhow::{Context, Result};
use strata_capture::Capture;
use strata_driver::Input;
use strata_replay::contender::Contender;
use strata_replay::cost::{self, Cost};
use strata_replay::losses::{Comparison, Totals};
use strata_replay::recording::Recorded;
use strata_replay::target::Target;

use crate::counting::Counts;
use crate::engine;
use crate::guest::Workload;
use crate::module::Module;

/// A WASI program that has been run, with no input.
pub struct Counted {
    input: Input,
    counts: Counts,
}

/// A program as one allocator compiled it for one target.
pub struct Weighed {
    /// Each function that ran, with the cost of one pass through each of its blocks.
    pub functions: Vec<(Recorded, Vec<Cost>)>,
    /// The bytes of all the program's own functions.
    pub code_size: u64,
}

impl Counted {
    pub fn new(name: &str, text: &str) -> Result<Counted> {
        let module = Module::new(name, wat::parse_str(text)?)?;
        let counts = Counts::take(&module, &Workload::default())?;
        Ok(Counted { input: Input::from_bytes(name, module.binary)?, counts })
    }

    /// Compiles the program. The verifier checks Strata's results, since they are never run.
    pub fn weigh(&self, target: Target, contender: Contender) -> Result<Weighed> {
        let options = engine::options(contender).verify(contender.effort().is_some());
        let (ran, mut functions) = (self.counts.functions(), Vec::new());
        let compiler = engine::compiler_with(target, options)?;
        let compiled = compiler.compile_observed(&self.input, |name, function, env, output| {
            if let Some(name) = name.filter(|name| ran.contains(&name.index)) {
                let capture = Capture::new(function, env).with_name(&name.name);
                let costs = cost::block_costs(&capture, output, target);
                functions.push(self.counts.attach(name.index, capture).map(|it| (it, costs)));
            }
        })?;
        Ok(Weighed {
            functions: (functions.into_iter().collect::<Option<_>>())
                .with_context(|| format!("the blocks on {} were not counted", target.name()))?,
            code_size: compiled.functions.iter().map(|function| function.stats.code_size).sum(),
        })
    }

    pub fn compare(&self, target: Target, contender: Contender) -> Result<Comparison> {
        Ok(Comparison {
            name: self.input.name.clone(),
            ours: self.weigh(target, contender)?.totals(),
            theirs: self.weigh(target, Contender::Backtracking)?.totals(),
        })
    }
}

impl Weighed {
    pub fn totals(&self) -> Totals {
        let mut totals = Totals { size: self.code_size, ..Totals::default() };
        self.functions.iter().for_each(|(function, costs)| totals.add(function, costs));
        totals
    }
}

/// Holds the replay's table of callee-saved registers to the prologues that Cranelift emits.
#[test]
fn saves_are_those_of_the_prologue() {
    use strata_shapes::{PROGRAMS, random};

    let shapes = PROGRAMS.iter().map(|shape| shape.wat(shape.usual_size.min(30)));
    for text in shapes.chain((0..10).map(|seed| random::program(seed).to_string())) {
        let input = Input::from_bytes("test", text.into()).unwrap();
        for target in Target::ALL {
            let compiler = engine::compiler(target, Contender::Backtracking).unwrap();
            let mut saves = Vec::new();
            let compiled = compiler.compile_observed(&input, |name, function, env, output| {
                let costs = cost::block_costs(&Capture::new(function, env), output, target);
                saves.extend(name.map(|_| costs[0].saves / 2));
            });
            // s390x also stores its link register and stack pointer, whatever the allocation.
            let always = if target == Target::S390x { 2 } else { 0 };
            let functions = compiled.unwrap().functions;
            let emitted: Vec<u64> =
                functions.iter().map(|it| it.stats.callee_saves - always).collect();
            assert_eq!(saves, emitted, "{target:?}");
        }
    }
}
