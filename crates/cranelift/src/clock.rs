//! Measures time on the hosts that have a clock.

use std::time::{Duration, Instant};

/// `Instant::now` panics on a host without a clock, such as wasm32-unknown-unknown, where
/// Cranelift runs with its `timing` feature off. So only hosts known to have one are asked.
const HAS_CLOCK: bool = cfg!(any(unix, windows, target_os = "wasi", target_os = "hermit"));

/// Runs `body`, and returns how long it took: zero if there is no clock.
#[expect(clippy::disallowed_methods, reason = "the one place that knows where there is a clock")]
pub(crate) fn timed<T>(body: impl FnOnce() -> T) -> (T, Duration) {
    let start = HAS_CLOCK.then(Instant::now);
    let result = body();
    (result, start.map_or(Duration::ZERO, |start| start.elapsed()))
}
