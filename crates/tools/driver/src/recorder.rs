//! Watches one thread's compilation from inside Cranelift.
//!
//! Cranelift's profiler hook gives the time of each allocation, and the
//! plug-in's observer its result. Neither says which function it was. But a
//! program's functions are compiled in order, and each is announced first: by
//! [`announce_function`], or by Wasmtime starting to translate it. Whatever is
//! allocated unannounced is one of Wasmtime's trampolines.

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use cranelift_codegen::timing::{self, Pass, Profiler};
use regalloc2::{Function, MachineEnv, Output};
use strata_cranelift::Options;

use crate::compiled::{Compiled, CompiledFunction};
use crate::failure::catch_panic;
use crate::names::FunctionName;
use crate::stats::Stats;

pub(crate) type Observer<'a> =
    dyn FnMut(Option<&FunctionName>, &dyn Function, &MachineEnv, &mut Output) + 'a;

pub(crate) struct Recorder<'a> {
    pub(crate) options: Options,
    pub(crate) observer: &'a mut Observer<'a>,
}

/// Says that the next allocation is of the program's next function.
pub(crate) fn announce_function() {
    drop(timing::wasm_translate_function());
}

impl Recorder<'_> {
    /// Runs `compile`, which must take the functions in the order of `names`.
    /// The result has their times and edits, but no code yet.
    pub(crate) fn record<T>(
        self,
        names: Vec<FunctionName>,
        compile: impl FnOnce() -> Result<T>,
    ) -> Result<(Compiled, T)> {
        let log = Rc::new(RefCell::new(Log {
            functions: vec![Stats::default(); names.len()],
            ..Log::default()
        }));
        let observe = |function: &dyn Function, env: &MachineEnv, output: &mut Output| {
            let start = Instant::now();
            let name = log.borrow().current.map(|ordinal| &names[ordinal]);
            (self.observer)(name, function, env, output);
            let mut log = log.borrow_mut();
            *log.current_stats() += Stats::of_edits(output, env);
            log.time_observing = start.elapsed();
        };

        let outer = timing::set_thread_profiler(Box::new(Timer(Rc::clone(&log))));
        let result = catch_panic(|| {
            strata_cranelift::with_options(self.options, || {
                strata_cranelift::with_observer(observe, compile)
            })
        });
        timing::set_thread_profiler(outer);

        let log = log.take();
        let product = result.with_context(|| match log.current {
            Some(ordinal) => names[ordinal].place(),
            None => "in a trampoline".to_owned(),
        })??;
        let functions = names.into_iter().zip(log.functions);
        let functions = functions.map(|(name, stats)| CompiledFunction::new(name, stats));
        Ok((Compiled::new(functions.collect(), log.trampolines), product))
    }
}

#[derive(Default)]
struct Log {
    functions: Vec<Stats>,
    trampolines: Stats,
    announced: usize,
    /// The function being compiled; `None` for a trampoline.
    current: Option<usize>,
    awaits_allocation: bool,
    /// The part of the running pass that was ours.
    time_observing: Duration,
}

impl Log {
    fn current_stats(&mut self) -> &mut Stats {
        match self.current {
            Some(ordinal) => &mut self.functions[ordinal],
            None => &mut self.trampolines,
        }
    }
}

struct Timer(Rc<RefCell<Log>>);

impl Profiler for Timer {
    fn start_pass(&self, pass: Pass) -> Box<dyn Any> {
        let mut log = self.0.borrow_mut();
        match pass {
            Pass::wasm_translate_function => {
                // A component's adapters are translated too, after its own functions.
                log.current = (log.announced < log.functions.len()).then_some(log.announced);
                log.announced += 1;
                log.awaits_allocation = true;
            }
            Pass::regalloc => {
                if !std::mem::take(&mut log.awaits_allocation) {
                    log.current = None;
                }
                return Box::new(RunningPass(Rc::clone(&self.0), Instant::now()));
            }
            _ => {}
        }
        Box::new(())
    }
}

struct RunningPass(Rc<RefCell<Log>>, Instant);

impl Drop for RunningPass {
    fn drop(&mut self) {
        let elapsed = self.1.elapsed();
        let mut log = self.0.borrow_mut();
        let ours = std::mem::take(&mut log.time_observing);
        log.current_stats().time += elapsed.saturating_sub(ours);
    }
}
