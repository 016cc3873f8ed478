//! The function that the facade calls: capture, allocate, observe, verify.

use std::panic::{self, AssertUnwindSafe};

use regalloc2::plugin::Request;
use regalloc2::{Algorithm, RegAllocError, RegallocOptions};
use strata_adapter::Effort;

use crate::allocator::Allocator;
use crate::capture::CaptureFolder;
use crate::options::Options;
use crate::report::report;
use crate::{clock, counters, current, observer};

/// Why a function has no result.
struct Failure {
    message: String,
    /// `None` for a wrong result, which regalloc2's errors cannot express.
    refusal: Option<RegAllocError>,
}

pub(crate) fn install() {
    regalloc2::plugin::install(serve);
}

fn serve(mut request: Request<'_>) -> Result<(), RegAllocError> {
    let Some(options) = current::options() else {
        (request.stock)(request.options, request.output)?;
        observer::notify(request.function, request.env, request.output);
        return Ok(());
    };
    let result = match &options.capture {
        None => allocate(&mut request, &options),
        Some(folder) => allocate_and_capture(&mut request, &options, folder),
    };
    result.map_err(|failure| fail(failure, &options))
}

fn allocate(request: &mut Request<'_>, options: &Options) -> Result<(), Failure> {
    let (allocator, effort) = options.choice(request.options.algorithm);
    let refused = |cause: &dyn std::fmt::Display, kind: RegAllocError| Failure {
        message: format!("the {allocator} allocator refused a function: {cause}"),
        refusal: Some(kind),
    };
    let stock = match allocator {
        Allocator::Layered => None,
        Allocator::Backtracking => Some(Algorithm::Ion),
        Allocator::SinglePass => Some(Algorithm::Fastalloc),
    };
    if let Some(algorithm) = stock {
        let stock_options = RegallocOptions { algorithm, ..*request.options };
        (request.stock)(&stock_options, request.output)
            .map_err(|error| refused(&error, error.clone()))?;
    } else {
        allocate_layered(request, effort).map_err(|error| refused(&error, error.kind()))?;
    }

    observer::notify(request.function, request.env, request.output);
    if options.verify {
        let verify = match allocator {
            Allocator::Layered => strata_verify::verify_strict,
            _ => strata_verify::verify,
        };
        verify(request.function, request.env, request.output).map_err(|error| Failure {
            message: format!("the verifier rejected the {allocator} allocator's result: {error}"),
            refusal: None,
        })?;
    }
    Ok(())
}

fn allocate_layered(
    request: &mut Request<'_>,
    effort: Effort,
) -> Result<(), strata_adapter::Error> {
    let allocator: &mut strata_adapter::Allocator = request
        .state
        .get_or_insert_with(|| Box::<strata_adapter::Allocator>::default())
        .downcast_mut()
        .expect("a process has one plug-in, so the state is ours");
    allocator.set_effort(effort);
    let (result, time) =
        clock::timed(|| allocator.allocate(request.function, request.env, request.output));
    result?;
    counters::record(request.output, time);
    Ok(())
}

fn allocate_and_capture(
    request: &mut Request<'_>,
    options: &Options,
    folder: &CaptureFolder,
) -> Result<(), Failure> {
    let (function, env) = (request.function, request.env);
    // Saving first keeps the input even if the allocator hangs or aborts.
    let saved = folder.everything.then(|| folder.save(function, env));
    let save = || saved.unwrap_or_else(|| folder.save(function, env));
    match panic::catch_unwind(AssertUnwindSafe(|| allocate(request, options))) {
        Ok(Ok(())) => Ok(()),
        Ok(Err(mut failure)) => {
            if let Some(file) = save() {
                failure.message += &format!("; its input is in {}", file.display());
            }
            Err(failure)
        }
        Err(payload) => {
            if let Some(file) = save() {
                report(&format!("the panic's input is in {}", file.display()));
            }
            panic::resume_unwind(payload)
        }
    }
}

#[cold]
fn fail(failure: Failure, options: &Options) -> RegAllocError {
    match options.on_failure {
        Some(handler) => handler(&failure.message),
        // Cranelift will panic with the bare kind, which does not name the place.
        None if failure.refusal.is_some() => report(&failure.message),
        None => {}
    }
    failure.refusal.unwrap_or_else(|| panic!("strata: {}", failure.message))
}
