//! Allocates captured functions, as Cranelift would.

use anyhow::Result;
use cranelift_codegen::timing;
use regalloc2::checker::Checker;
use regalloc2::{Ctx, RegallocOptions};
use strata_capture::Capture;

use crate::compiled::{Code, Compiled};
use crate::failure;
use crate::names::{self, FunctionName};
use crate::recorder::{self, Recorder};
use crate::stats::Stats;

/// A capture does not say how wide its machine is.
const SLOT_UNIT_BYTES: u64 = 8;

pub(crate) fn names(captures: &[Capture]) -> Vec<FunctionName> {
    let name =
        |(index, capture): (usize, &Capture)| FunctionName::new(index, [capture.name().to_owned()]);
    names::tell_apart(captures.iter().enumerate().map(name).collect())
}

pub(crate) fn allocate(captures: &[Capture], check: bool, recorder: Recorder) -> Result<Compiled> {
    let is_layered = recorder.options.is_layered();
    let (mut compiled, allocations) = recorder.record(names(captures), || {
        let mut context = Ctx::default();
        let mut allocations = Vec::new();
        for capture in captures {
            recorder::announce_function();
            if !is_layered && let Err(cause) = capture.refuse_unused_values() {
                failure::abandon(&cause);
            }
            allocate_one(capture, check, &mut context)?;
            allocations.push((capture.clone(), context.output.clone()));
        }
        Ok(allocations)
    })?;
    for (ordinal, (_, output)) in allocations.iter().enumerate() {
        let frame = Stats {
            frame_size: output.num_spillslots as u64 * SLOT_UNIT_BYTES,
            ..Stats::default()
        };
        compiled.add(Some(ordinal), frame);
    }
    compiled.code = Code::Allocations(allocations);
    Ok(compiled)
}

fn allocate_one(capture: &Capture, check: bool, context: &mut Ctx) -> Result<()> {
    let options = RegallocOptions {
        // Unless told to look, regalloc2 makes garbage of an invalid function.
        validate_ssa: strata_verify::verify_input(capture).is_err(),
        ..RegallocOptions::default()
    };
    let pass = timing::regalloc();
    let output = regalloc2::run_with_ctx(capture, capture.env(), &options, context)?;
    drop(pass);
    if check && capture.checker_applies() {
        let mut checker = Checker::new(capture, capture.env());
        checker.prepare(output);
        if let Err(errors) = checker.run() {
            failure::abandon(&format!("register allocation checker: {errors:?}"));
        }
    }
    Ok(())
}
