//! Gives a program the same input, clock readings and random numbers on every run.
//!
//! Programs print times, Go's scheduler and collector read the clock, and Go and Rust seed
//! hash tables at random. With real ones, no two runs would agree or execute the same
//! instructions. So one run notes what it reads, and the others are served from those notes.

use std::cell::Cell;
use std::io::{self, Read};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use wasmtime_wasi::cli::{IsTerminal, StdinStream};
use wasmtime_wasi::p2::{InputStream, Pollable, StreamError};
use wasmtime_wasi::{Deterministic, HostMonotonicClock, HostWallClock, WasiCtxBuilder};

/// How far a clock advances at each reading beyond the recorded ones, in nanoseconds. It must
/// advance, or a program that waits for it would never end.
const TICK: u64 = 1000;
/// Random bytes repeat after this many: a prime, so that no size of request falls in step.
const RANDOM_PERIOD: usize = 65_537;

/// What a program reads from the world, files aside.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Recording {
    /// Too large to be worth serialising.
    #[serde(skip)]
    pub(crate) input: Vec<u8>,
    /// The readings of the wall clock and of the monotonic one, in nanoseconds.
    clocks: [Vec<u64>; 2],
    /// Without one, the random bytes count up from 0.
    seed: Option<u64>,
}

impl Recording {
    /// A world with this standard input, whose clocks start at zero and advance only when read.
    pub fn of_input(input: Vec<u8>) -> Self {
        Self { input, ..Self::default() }
    }
}

/// A recording that one run reads from and, if `is_live`, adds to.
#[derive(Clone)]
pub(crate) struct Tape {
    recording: Arc<Mutex<Recording>>,
    is_live: bool,
}

impl Tape {
    /// Records our own standard input, unless that is a terminal, and the real clocks.
    pub(crate) fn live() -> Self {
        let recording = Recording { seed: Some(0), ..Recording::default() };
        Self { recording: Arc::new(Mutex::new(recording)), is_live: true }
    }

    pub(crate) fn replaying(recording: &Recording) -> Self {
        Self { recording: Arc::new(Mutex::new(recording.clone())), is_live: false }
    }

    pub(crate) fn into_recording(self) -> Recording {
        std::mem::take(&mut self.lock())
    }

    pub(crate) fn attach(&self, wasi: &mut WasiCtxBuilder) {
        let mut random: Vec<u8> = (0..=u8::MAX).collect();
        if let Some(seed) = self.lock().seed {
            random.resize(RANDOM_PERIOD, 0);
            fastrand::Rng::with_seed(seed).fill(&mut random);
        }
        let since_1970 = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        wasi.stdin(Stdin { tape: self.clone(), position: Arc::default() })
            .secure_random(Deterministic::new(random.clone()))
            .insecure_random(Deterministic::new(random))
            .insecure_random_seed(0)
            .wall_clock(Clock::new(self, 0, since_1970))
            .monotonic_clock(Clock::new(self, 1, Duration::ZERO));
    }

    fn lock(&self) -> MutexGuard<'_, Recording> {
        self.recording.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Takes from our own standard input only what the program asks for, since that may never end.
#[derive(Clone)]
struct Stdin {
    tape: Tape,
    position: Arc<Mutex<usize>>,
}

#[wasmtime_wasi::async_trait]
impl InputStream for Stdin {
    fn read(&mut self, size: usize) -> Result<Bytes, StreamError> {
        let input = &mut self.tape.lock().input;
        let mut position = self.position.lock().unwrap_or_else(PoisonError::into_inner);
        if self.tape.is_live && !io::stdin().is_terminal() {
            // All `size` bytes, as a replay will give them.
            let read = io::stdin().take(size as u64).read_to_end(input);
            read.map_err(|error| StreamError::LastOperationFailed(error.into()))?;
        }
        let rest = &input[*position..];
        if rest.is_empty() && size > 0 {
            return Err(StreamError::Closed);
        }
        let bytes = Bytes::copy_from_slice(&rest[..size.min(rest.len())]);
        *position += bytes.len();
        Ok(bytes)
    }
}

#[wasmtime_wasi::async_trait]
impl Pollable for Stdin {
    async fn ready(&mut self) {}
}

impl IsTerminal for Stdin {
    fn is_terminal(&self) -> bool {
        false
    }
}

impl StdinStream for Stdin {
    fn p2_stream(&self) -> Box<dyn InputStream> {
        Box::new(self.clone())
    }

    /// Only preview 3, which we do not link, asks for this.
    fn async_stream(&self) -> Box<dyn tokio::io::AsyncRead + Send + Sync> {
        io::empty().async_stream()
    }
}

struct Clock {
    tape: Tape,
    /// Its place in [`Recording::clocks`].
    index: usize,
    /// A moment, and what the real clock showed then.
    origin: (Instant, Duration),
    readings: Cell<usize>,
    last: Cell<u64>,
}

impl Clock {
    fn new(tape: &Tape, index: usize, now: Duration) -> Self {
        let origin = (Instant::now(), now);
        Self { tape: tape.clone(), index, origin, readings: Cell::new(0), last: Cell::new(0) }
    }

    fn read(&self) -> u64 {
        let recorded = &mut self.tape.lock().clocks[self.index];
        if self.tape.is_live {
            recorded.push((self.origin.1 + self.origin.0.elapsed()).as_nanos() as u64);
        }
        let reading = self.readings.replace(self.readings.get() + 1);
        self.last.update(|last| recorded.get(reading).copied().unwrap_or(last + TICK));
        self.last.get()
    }
}

impl HostMonotonicClock for Clock {
    fn resolution(&self) -> u64 {
        TICK
    }

    fn now(&self) -> u64 {
        self.read()
    }
}

impl HostWallClock for Clock {
    fn resolution(&self) -> Duration {
        Duration::from_nanos(TICK)
    }

    fn now(&self) -> Duration {
        Duration::from_nanos(self.read())
    }
}
