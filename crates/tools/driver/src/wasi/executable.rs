//! Runs WASI commands: modules on preview 1, components on preview 2.

use std::time::{Duration, Instant};
use std::{fmt, panic, thread};

use anyhow::{Context, Result, anyhow, bail, ensure};
use wasmtime::component::{self, Component, ResourceTable};
use wasmtime::{Engine, Linker, Module, Precompiled, Store};
use wasmtime_wasi::p2::bindings::sync::Command;
use wasmtime_wasi::p2::pipe::MemoryOutputPipe;
use wasmtime_wasi::{I32Exit, WasiCtx, WasiCtxBuilder, WasiCtxView, WasiView, p1, p2};

use super::invocation::Invocation;
use super::recording::{Recording, Tape};
use crate::failure::catch_panic;
use crate::names::printable;
use crate::target::Target;
use crate::wasm::engine::{self, GUEST_STACK_BYTES, Threads};

/// How much of a failed program's standard error is quoted: enough for a usage message.
const LINES_QUOTED: usize = 5;

/// The error of a program that started but neither returned nor exited.
#[derive(Debug)]
pub struct Trapped(wasmtime::Error);

impl fmt::Display for Trapped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0.root_cause())?;
        match self.0.downcast_ref::<wasmtime::WasmBacktrace>() {
            Some(backtrace) => write!(f, "\n{backtrace}"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Trapped {}

/// A program that is ready to run.
#[derive(Clone)]
pub enum Executable {
    /// It exports `_start`.
    Module(Module),
    /// It exports `wasi:cli/run`.
    Component(Component),
}

/// What a program did, from start to exit.
#[derive(Clone, Debug)]
pub struct Run {
    /// Its exit status.
    pub status: i32,
    /// What it wrote to standard output.
    pub stdout: Vec<u8>,
    /// What it wrote to standard error.
    pub stderr: Vec<u8>,
    /// By the wall clock, without instantiation.
    pub time: Duration,
}

impl Run {
    /// Fails with the first difference from `expected`, other than in time.
    pub fn ensure_same(&self, expected: &Run) -> Result<()> {
        let (status, wanted) = (self.status, expected.status);
        ensure!(status == wanted, "the exit status is {status} instead of {wanted}");
        for (stream, ours, theirs) in
            [("output", &self.stdout, &expected.stdout), ("error", &self.stderr, &expected.stderr)]
        {
            if ours != theirs {
                let common = ours.iter().zip(theirs).take_while(|(a, b)| a == b);
                let line = 1 + common.filter(|&(&byte, _)| byte == b'\n').count();
                bail!("standard {stream} differs from line {line} on");
            }
        }
        Ok(())
    }

    /// The end of its standard error, to be appended to a message.
    pub fn complaint(&self) -> String {
        quote(&self.stderr)
    }
}

fn quote(stderr: &[u8]) -> String {
    let text = String::from_utf8_lossy(stderr);
    let lines: Vec<&str> = text.trim_end().lines().collect();
    let last = &lines[lines.len().saturating_sub(LINES_QUOTED)..];
    last.iter().map(|line| format!("\n  | {}", printable(line))).collect()
}

impl Executable {
    pub(crate) fn compile(binary: &[u8], engine: &Engine) -> Result<Self> {
        let compile = || match wasmparser::Parser::is_component(binary) {
            true => Component::from_binary(engine, binary).map(Self::Component),
            false => Module::from_binary(engine, binary).map(Self::Module),
        };
        Ok(catch_panic(compile)??)
    }

    /// Loads Wasmtime's precompiled form of a program.
    ///
    /// # Safety
    ///
    /// `artifact` must be what Wasmtime wrote, for its code is run unchecked.
    pub unsafe fn load(artifact: &[u8], target: &Target) -> Result<Self> {
        let engine = engine::new(target, false, Threads::One)?;
        // SAFETY: the caller vouches for it.
        Ok(unsafe {
            match Engine::detect_precompiled(artifact) {
                Some(Precompiled::Component) => {
                    Self::Component(Component::deserialize(&engine, artifact)?)
                }
                _ => Self::Module(Module::deserialize(&engine, artifact)?),
            }
        })
    }

    /// Where the precompiled form is in memory.
    pub(crate) fn address(&self) -> usize {
        match self {
            Self::Module(module) => module.image_range().start.addr(),
            Self::Component(component) => component.image_range().start.addr(),
        }
    }

    /// Runs it on our standard streams, and returns its exit status.
    pub(crate) fn run(&self, invocation: &Invocation) -> Result<i32> {
        let mut wasi = invocation.wasi()?;
        wasi.inherit_stdio();
        Ok(self.start(wasi)?.0)
    }

    /// Runs it on our standard input and the real clocks, and notes what it reads from them.
    pub fn record(&self, invocation: &Invocation) -> Result<(Run, Recording)> {
        let tape = Tape::live();
        Ok((self.run_on(&tape, invocation)?, tape.into_recording()))
    }

    /// Runs it in the world of `recording`.
    pub fn replay(&self, invocation: &Invocation, recording: &Recording) -> Result<Run> {
        self.run_on(&Tape::replaying(recording), invocation)
    }

    fn run_on(&self, tape: &Tape, invocation: &Invocation) -> Result<Run> {
        let pipes = [(); 2].map(|()| MemoryOutputPipe::new(usize::MAX));
        let mut wasi = invocation.wasi()?;
        tape.attach(wasi.stdout(pipes[0].clone()).stderr(pipes[1].clone()));
        let ended = self.start(wasi);
        let [stdout, stderr] = pipes.map(|pipe| pipe.contents().to_vec());
        let (status, time) = ended.map_err(|error| anyhow!("{error:#}{}", quote(&stderr)))?;
        Ok(Run { status, stdout, stderr, time })
    }

    /// The guest runs on its caller's stack, which must have room for both.
    fn start(&self, wasi: WasiCtxBuilder) -> Result<(i32, Duration)> {
        thread::scope(|scope| {
            let builder = thread::Builder::new().stack_size(2 * GUEST_STACK_BYTES);
            let guest = builder.spawn_scoped(scope, || match self {
                Self::Module(module) => run_module(module, wasi),
                Self::Component(component) => run_component(component, wasi),
            })?;
            guest.join().unwrap_or_else(|panic| panic::resume_unwind(panic))
        })
    }
}

fn run_module(module: &Module, mut wasi: WasiCtxBuilder) -> Result<(i32, Duration)> {
    let mut linker = Linker::new(module.engine());
    p1::add_to_linker_sync(&mut linker, |wasi| wasi)?;
    let linked = linker.instantiate_pre(module)?;
    let mut store = Store::new(module.engine(), wasi.build_p1());
    // Instantiation runs the start function, which may exit too.
    let begun = Instant::now();
    let instance = match linked.instantiate(&mut store) {
        Ok(instance) => instance,
        Err(error) => return Ok((exit_status(error)?, begun.elapsed())),
    };
    let start = (instance.get_typed_func::<(), ()>(&mut store, "_start"))
        .map_err(anyhow::Error::from)
        .context("not a WASI program")?;
    timed(|| start.call(&mut store, ()).map(|()| 0))
}

struct ComponentHost {
    wasi: WasiCtx,
    table: ResourceTable,
}

impl WasiView for ComponentHost {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView { ctx: &mut self.wasi, table: &mut self.table }
    }
}

fn run_component(component: &Component, mut wasi: WasiCtxBuilder) -> Result<(i32, Duration)> {
    let mut linker = component::Linker::new(component.engine());
    p2::add_to_linker_sync(&mut linker)?;
    let host = ComponentHost { wasi: wasi.build(), table: ResourceTable::new() };
    let mut store = Store::new(component.engine(), host);
    let command = Command::instantiate(&mut store, component, &linker)
        .map_err(anyhow::Error::from)
        .context("cannot start it as a WASI command")?;
    timed(|| command.wasi_cli_run().call_run(&mut store).map(|result| result.is_err().into()))
}

fn timed(main: impl FnOnce() -> wasmtime::Result<i32>) -> Result<(i32, Duration)> {
    let start = Instant::now();
    let ended = main();
    let time = start.elapsed();
    Ok((ended.or_else(exit_status)?, time))
}

fn exit_status(error: wasmtime::Error) -> Result<i32> {
    match error.downcast_ref::<I32Exit>() {
        Some(exit) => Ok(exit.0),
        None => Err(Trapped(error).into()),
    }
}

#[test]
fn runs_differ_in_status_or_either_stream_but_not_in_time() {
    let run = |status, stdout: &str, stderr: &str, seconds| Run {
        status,
        stdout: stdout.into(),
        stderr: stderr.into(),
        time: Duration::from_secs(seconds),
    };
    let expected = run(0, "a\nb\n", "", 1);
    let difference = |other: Run| other.ensure_same(&expected).unwrap_err().to_string();
    run(0, "a\nb\n", "", 2).ensure_same(&expected).unwrap();
    assert_eq!(difference(run(3, "a\nb\n", "", 1)), "the exit status is 3 instead of 0");
    assert_eq!(difference(run(0, "a\nb", "", 1)), "standard output differs from line 2 on");
    assert_eq!(difference(run(0, "a\nb\n", "!", 1)), "standard error differs from line 1 on");
}
