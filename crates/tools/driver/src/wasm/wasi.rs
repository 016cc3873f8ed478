//! Runs WASI commands: modules on preview 1, components on preview 2.
//!
//! A program gets its arguments, the standard streams, clocks and random
//! numbers. It gets no files, environment or network.

use std::{fmt, panic, thread};

use anyhow::{Context, Result};
use wasmtime::component::{self, Component, ResourceTable};
use wasmtime::{Engine, Linker, Module, Store};
use wasmtime_wasi::p2::bindings::sync::Command;
use wasmtime_wasi::{I32Exit, WasiCtx, WasiCtxBuilder, WasiCtxView, WasiView, p1, p2};

use super::GUEST_STACK_BYTES;
use crate::catch_panic;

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

/// Runs a program on our standard streams and returns its exit status. The first
/// of `argv` is the program's name.
pub(crate) fn run(binary: &[u8], engine: &Engine, argv: &[String]) -> Result<i32> {
    if wasmparser::Parser::is_component(binary) {
        let component = catch_panic(|| Component::from_binary(engine, binary))??;
        on_large_stack(|| run_component(&component, argv))
    } else {
        let module = catch_panic(|| Module::from_binary(engine, binary))??;
        on_large_stack(|| run_module(&module, argv))
    }
}

fn run_module(module: &Module, argv: &[String]) -> Result<i32> {
    let mut linker = Linker::new(module.engine());
    p1::add_to_linker_sync(&mut linker, |wasi| wasi)?;
    let linked = linker.instantiate_pre(module)?;
    let mut store = Store::new(module.engine(), wasi(argv).build_p1());
    // Instantiation runs the start function, which may exit too.
    let instance = match linked.instantiate(&mut store) {
        Ok(instance) => instance,
        Err(error) => return exit_status(error),
    };
    let start = (instance.get_typed_func::<(), ()>(&mut store, "_start"))
        .map_err(anyhow::Error::from)
        .context("not a WASI program")?;
    start.call(&mut store, ()).map_or_else(exit_status, |()| Ok(0))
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

fn run_component(component: &Component, argv: &[String]) -> Result<i32> {
    let mut linker = component::Linker::new(component.engine());
    p2::add_to_linker_sync(&mut linker)?;
    let host = ComponentHost { wasi: wasi(argv).build(), table: ResourceTable::new() };
    let mut store = Store::new(component.engine(), host);
    let command = Command::instantiate(&mut store, component, &linker)
        .map_err(anyhow::Error::from)
        .context("cannot start it as a WASI command")?;
    let outcome = command.wasi_cli_run().call_run(&mut store);
    outcome.map_or_else(exit_status, |result| Ok(result.is_err().into()))
}

fn wasi(argv: &[String]) -> WasiCtxBuilder {
    let mut builder = WasiCtx::builder();
    builder.inherit_stdio().args(argv).allow_blocking_current_thread(true);
    builder
}

fn exit_status(error: wasmtime::Error) -> Result<i32> {
    match error.downcast_ref::<I32Exit>() {
        Some(exit) => Ok(exit.0),
        None => Err(Trapped(error).into()),
    }
}

/// The guest runs on its caller's stack, which must have room for both.
fn on_large_stack(body: impl FnOnce() -> Result<i32> + Send) -> Result<i32> {
    thread::scope(|scope| {
        let builder = thread::Builder::new().stack_size(2 * GUEST_STACK_BYTES);
        let guest = builder.spawn_scoped(scope, body)?;
        guest.join().unwrap_or_else(|panic| panic::resume_unwind(panic))
    })
}
