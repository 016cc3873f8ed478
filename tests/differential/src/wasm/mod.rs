//! wasm-smith modules, executed under the tested allocator and under backtracking.
//!
//! Both compile the same machine instructions, so results, traps, thrown values,
//! globals, memory and the fuel burnt must all be equal.

mod ballast;
pub mod generate;
mod observe;

use anyhow::{Context, Result, bail, ensure};
use strata_cranelift::{Allocator, Effort, Options, with_observer, with_options};
use wasmtime::{Collector, Config, Engine, Module, OptLevel};

use crate::campaign::{Counts, Subject};
use observe::observe;

/// Enough for calls. Each costs two trampolines besides.
const FUNCTIONS: usize = 2;

pub struct Wasm {
    pulley: bool,
    /// The seed chooses one.
    engines: Vec<Engine>,
    tested: Options,
}

impl Wasm {
    pub fn new(pulley: bool, allocator: Allocator, effort: Effort) -> Result<Self> {
        let mut engines = Vec::new();
        for level in [OptLevel::None, OptLevel::Speed] {
            for collector in [Collector::DeferredReferenceCounting, Collector::Copying] {
                let mut config = config();
                config.cranelift_opt_level(level).collector(collector);
                // The allocator is chosen for this thread only.
                config.parallel_compilation(false);
                if pulley {
                    config.target("pulley64")?;
                }
                engines.push(Engine::new(&config)?);
            }
        }
        let tested = Options::new().allocator(allocator).effort(effort).verify(true);
        Ok(Self { pulley, engines, tested })
    }
}

pub fn config() -> Config {
    let mut config = Config::new();
    config
        .wasm_gc(true)
        .wasm_function_references(true)
        .wasm_exceptions(true)
        .wasm_wide_arithmetic(true)
        .consume_fuel(true)
        .cranelift_nan_canonicalization(true)
        .max_wasm_stack(1 << 20)
        // The rest only makes a small module cheaper to load.
        .generate_address_map(false)
        .native_unwind_info(cfg!(windows))
        .memory_init_cow(false)
        .wasm_backtrace_max_frames(None);
    config
}

impl Subject for Wasm {
    const EXTENSION: &str = "wasm";

    fn name(&self) -> String {
        if self.pulley { "pulley64" } else { "native" }.to_owned()
    }

    fn generate(&self, seed: u64) -> Result<Vec<u8>> {
        generate::module(seed, FUNCTIONS, !self.pulley)
    }

    fn check(&self, seed: u64, input: &[u8]) -> Result<Counts> {
        let engine = &self.engines[seed as usize % self.engines.len()];
        let compile =
            |options: &Options| with_options(options.clone(), || Module::new(engine, input));
        let reference = compile(&Options::new().allocator(Allocator::Backtracking));
        let expected = observe(
            &reference.map_err(anyhow::Error::from).context("backtracking cannot compile it")?,
            seed,
        )?;

        let (mut functions, mut spilling) = (0, 0);
        let count = |_: &dyn regalloc2::Function,
                     _: &regalloc2::MachineEnv,
                     output: &mut regalloc2::Output| {
            functions += 1;
            spilling += u64::from(output.num_spillslots > 0);
        };
        let mut actual = observe(&with_observer(count, || compile(&self.tested))?, seed)?;

        let mut events = expected.events.iter().zip(&actual.events);
        if let Some((expected, actual)) = events.find(|(expected, actual)| expected != actual) {
            bail!("the runs differ\nbacktracking: {expected}\ntested:       {actual}");
        }
        ensure!(expected.events.len() == actual.events.len(), "the runs differ in length");
        let executed = u64::from(actual.counts.contains_key(observe::INSTRUCTIONS));
        actual.counts.extend([
            ("modules executed", executed),
            ("functions allocated", functions),
            ("functions that spill", spilling),
        ]);
        Ok(actual.counts)
    }
}
