//! What a program that `cargo strata` built needs beyond the public calls: a start from the
//! environment, the line of `STRATA_STATS`, and a key for Wasmtime's cache.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use regalloc2::Algorithm;
use strata_adapter::Effort;

use crate::allocator::Allocator;
use crate::counters::counters;
use crate::environment::{self, EFFORTS};
use crate::options::Options;
use crate::{current, plugin};

/// How many functions went to each allocator, by its description. Kept only for `STRATA_STATS`.
static FUNCTIONS: Mutex<BTreeMap<String, u64>> = Mutex::new(BTreeMap::new());

/// Turns on what the environment asks for, unless the program has chosen already.
/// The error names a variable with a bad value.
pub fn start() -> Result<(), String> {
    let environment = environment::load()?;
    plugin::install();
    if current::copy_process_options().is_none() {
        current::change_process_options(|options| *options = environment.options.clone());
    }
    Ok(())
}

/// Whether `STRATA_STATS` is set.
pub fn wants_stats() -> bool {
    environment::loaded().is_some_and(|environment| environment.stats)
}

/// Notes a function for [`stats`]. Cranelift has asked for `algorithm`.
pub fn count(algorithm: Algorithm) {
    if let Some(options) = current::options() {
        let allocator = describe(options.choice(algorithm));
        *FUNCTIONS.lock().unwrap_or_else(PoisonError::into_inner).entry(allocator).or_default() +=
            1;
    }
}

/// The line of `STRATA_STATS`, without its prefix.
pub fn stats() -> String {
    let totals = counters();
    let functions = FUNCTIONS.lock().unwrap_or_else(PoisonError::into_inner);
    let shares: Vec<_> = functions.iter().map(|(name, count)| format!("{name}: {count}")).collect();
    format!(
        "{} functions in {:.1} ms, {} moves, {} loads, {} stores ({})",
        totals.functions,
        totals.time.as_secs_f64() * 1e3,
        totals.moves,
        totals.loads,
        totals.stores,
        if shares.is_empty() {
            "Cranelift compiled nothing; any code was precompiled, cached or another compiler's"
                .to_owned()
        } else {
            shares.join("; ")
        }
    )
}

/// Differs whenever the options would give other code. It holds the process's options beside
/// this thread's, since Wasmtime may compile on other threads.
pub fn cache_key() -> String {
    let options = [current::options(), current::copy_process_options()];
    let choices = options.iter().flatten().flat_map(|options| {
        [Algorithm::Ion, Algorithm::Fastalloc].map(|algorithm| describe(options.choice(algorithm)))
    });
    choices.collect::<Vec<_>>().join("; ")
}

/// Whether somebody waits to see the allocator run, so that cached code will not do.
pub fn is_watched() -> bool {
    let watches_all = |options: &Options| {
        options.verify || options.capture.as_ref().is_some_and(|folder| folder.everything)
    };
    wants_stats() || current::options().is_some_and(|options| watches_all(&options))
}

fn describe((allocator, effort): (Allocator, Effort)) -> String {
    match EFFORTS.iter().find(|&&(_, known)| known == effort) {
        Some((effort, _)) if allocator == Allocator::Layered => {
            format!("{allocator} at {effort} effort")
        }
        _ => format!("regalloc2's {allocator}"),
    }
}
