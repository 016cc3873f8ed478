//! Runs a program in a world that is the same every time.

use std::fs;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use strata_driver::{Executable, Invocation, Recording, Run};
use strata_replay::corpus::{Entry, Set};
use wasmtime::Module;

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

impl Workload {
    pub fn invocation(&self) -> Invocation {
        let argv = [&["program".to_owned()], &self.arguments[..]].concat();
        Invocation { argv, ..Invocation::default() }
    }

    pub fn recording(&self) -> Recording {
        Recording::of_input(self.input.clone().into())
    }

    /// A run that ended in success.
    pub fn run(&self, module: &Module) -> Result<Run> {
        let executable = Executable::Module(module.clone());
        let run = executable.replay(&self.invocation(), &self.recording())?;
        ensure_success(&run).map(|()| run)
    }
}

pub fn ensure_success(run: &Run) -> Result<()> {
    ensure!(run.status == 0, "it exits with status {}{}", run.status, run.complaint());
    Ok(())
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
            let output = Workload::default().run(&module.unwrap()).unwrap().stdout;
            assert_eq!(
                output,
                shape.usual_output.to_be_bytes(),
                "{} under {contender}",
                shape.name
            );
        }
    }
}
