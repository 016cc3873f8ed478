//! Counts how often each generated instruction of a workload runs.

use anyhow::Result;
pub use strata_driver::valgrind::{CHILD, Trace, child};
use strata_driver::{Target, valgrind};

use crate::guest::{self, Workload};

/// `artifact` is for the engine that [`runtime`](crate::engine::runtime) makes.
pub fn trace(artifact: &[u8], workload: &Workload) -> Result<Trace> {
    let (invocation, recording) = (workload.invocation(), workload.recording());
    // SAFETY: the bench traces only artifacts that it made.
    let trace = unsafe { valgrind::trace(artifact, &Target::haswell(), &invocation, &recording)? };
    guest::ensure_success(&trace.run)?;
    Ok(trace)
}
