//! Runs a program in a world that is the same every time.
//!
//! Go's scheduler and collector read the clock, and Go and Rust seed hash tables at random, so
//! with real ones no two runs would execute the same instructions.

use std::cell::Cell;
use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};
use strata_replay::corpus::{Entry, Set};
use wasmtime::{Linker, Module, Store};
use wasmtime_wasi::p2::pipe::{MemoryInputPipe, MemoryOutputPipe};
use wasmtime_wasi::{Deterministic, HostMonotonicClock, HostWallClock, I32Exit, WasiCtx, p1};

use crate::engine::GUEST_STACK;

/// What a program is given.
#[derive(Default, Hash, Serialize, Deserialize)]
pub struct Workload {
    arguments: Vec<String>,
    input: String,
}

#[derive(Default, Deserialize)]
pub struct Workloads {
    /// Small enough for Valgrind.
    pub counted: Workload,
    /// Long enough to time.
    pub timed: Workload,
}

impl Workloads {
    pub fn of(entry: &Entry) -> Result<Workloads> {
        if matches!(entry.set, Set::Large | Set::Shapes) {
            return Ok(Workloads::default());
        }
        Ok(serde_json::from_slice(&fs::read(entry.folder.join("workloads.json"))?)?)
    }
}

/// A run that ended in success.
pub struct Run {
    pub output: Vec<u8>,
    pub time: Duration,
}

impl Workload {
    pub fn run(&self, module: &Module) -> Result<Run> {
        thread::scope(|scope| {
            let builder = thread::Builder::new().stack_size(2 * GUEST_STACK);
            let guest = builder.spawn_scoped(scope, || self.run_here(module))?;
            guest.join().expect("the guest's thread panicked")
        })
    }

    fn run_here(&self, module: &Module) -> Result<Run> {
        let [output, errors] = [(); 2].map(|()| MemoryOutputPipe::new(usize::MAX));
        let wasi = WasiCtx::builder()
            .arg("program")
            .args(&self.arguments)
            .stdin(MemoryInputPipe::new(self.input.clone()))
            .stdout(output.clone())
            .stderr(errors.clone())
            .secure_random(Deterministic::new((0..=u8::MAX).collect()))
            .wall_clock(Clock::default())
            .monotonic_clock(Clock::default())
            .build_p1();
        let mut store = Store::new(module.engine(), wasi);
        let mut linker = Linker::new(module.engine());
        p1::add_to_linker_sync(&mut linker, |wasi| wasi)?;
        let instance = linker.instantiate(&mut store, module)?;
        let main = instance.get_typed_func::<(), ()>(&mut store, "_start")?;

        let start = Instant::now();
        let result = main.call(&mut store, ());
        let time = start.elapsed();
        match result {
            Err(error) if !matches!(error.downcast_ref(), Some(I32Exit(0))) => {
                bail!("{error:#}\n{}", String::from_utf8_lossy(&errors.contents()))
            }
            _ => Ok(Run { output: output.contents().to_vec(), time }),
        }
    }
}

/// A clock that advances only when it is read.
#[derive(Default)]
struct Clock {
    nanoseconds: Cell<u64>,
}

impl Clock {
    const TICK: u64 = 1000;

    fn read(&self) -> u64 {
        self.nanoseconds.update(|before| before + Self::TICK);
        self.nanoseconds.get()
    }
}

impl HostMonotonicClock for Clock {
    fn resolution(&self) -> u64 {
        Self::TICK
    }

    fn now(&self) -> u64 {
        self.read()
    }
}

impl HostWallClock for Clock {
    fn resolution(&self) -> Duration {
        Duration::from_nanos(Self::TICK)
    }

    fn now(&self) -> Duration {
        Duration::from_nanos(self.read())
    }
}

#[test]
fn every_shape_gives_its_known_result_under_each_allocator() {
    use clap::ValueEnum;
    use strata_replay::contender::Contender;

    use crate::engine;

    let host = wasmtime::Engine::new(wasmtime::Config::new().parallel_compilation(false)).unwrap();
    for shape in strata_shapes::PROGRAMS {
        let binary = wat::parse_str(shape.wat(shape.usual_size)).unwrap();
        for &contender in Contender::value_variants() {
            let options = engine::options(contender);
            let module = strata_cranelift::with_options(options, || Module::new(&host, &binary));
            let output = Workload::default().run(&module.unwrap()).unwrap().output;
            assert_eq!(
                output,
                shape.usual_output.to_be_bytes(),
                "{} under {contender}",
                shape.name
            );
        }
    }
}
