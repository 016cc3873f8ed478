//! What can be done with an input, whatever its kind: compile it, capture its
//! functions, or run it.

use anyhow::{Context, Result, anyhow, bail};
use regalloc2::{Function, MachineEnv, Output};
use strata_capture::Capture;
use strata_cranelift::{Allocator, Options};
use target_lexicon::Triple;

use crate::compiled::Compiled;
use crate::disassembly::Disassembler;
use crate::input::{Input, Program};
use crate::names::{self, FunctionName};
use crate::recorder::{Observer, Recorder};
use crate::target::Target;
use crate::wasi::executable::Executable;
use crate::wasi::invocation::Invocation;
use crate::wasm::engine::{self, Threads};
use crate::{clif, failure, machine_code, replay, wasm};

/// A target and an allocator.
#[derive(Clone, Debug)]
pub struct Compiler {
    target: Target,
    options: Options,
    check: bool,
}

impl Compiler {
    /// Compiles for `target` with `options`.
    pub fn new(target: Target, options: Options) -> Self {
        Self { target, options: options.on_failure(failure::abandon), check: false }
    }

    /// Puts every function through both Strata's verifier and regalloc2's checker.
    #[must_use]
    pub fn check(mut self, check: bool) -> Self {
        self.check = check;
        self
    }

    /// Compiles every function, on this thread.
    pub fn compile(&self, input: &Input) -> Result<Compiled> {
        self.compile_observed(input, |_, _, _, _| {})
    }

    /// Like [`compile`](Self::compile), and shows `observer` each allocation.
    /// A trampoline has no name. The observer's time is not counted.
    pub fn compile_observed(
        &self,
        input: &Input,
        mut observer: impl FnMut(Option<&FunctionName>, &dyn Function, &MachineEnv, &Output),
    ) -> Result<Compiled> {
        self.compile_part(input, None, &mut |name, function, env, output| {
            observer(name, function, env, output);
        })
    }

    /// With `only`, does as little as it can for the functions at other positions.
    fn compile_part(
        &self,
        input: &Input,
        only: Option<usize>,
        observer: &mut Observer<'_>,
    ) -> Result<Compiled> {
        let mut observer = |name: Option<&_>, function: &dyn Function, env: &_, output: &mut _| {
            observer(name, function, env, output);
        };
        let recorder = Recorder { options: self.effective_options(), observer: &mut observer };
        let compiled = match &input.program {
            Program::Clif(text) => {
                let file = clif::parse(&input.name, text, &self.target, self.check)?;
                only.into_iter().fold(file, clif::ClifFile::only).compile(recorder)
            }
            Program::Wasm(binary) => {
                let hollow = only.map(|it| wasm::compile::hollow_out(binary, it)).transpose()?;
                let binary = hollow.as_ref().unwrap_or(binary);
                wasm::compile::compile(binary, &self.engine()?, &self.target, recorder)
            }
            Program::Captures(captures) => replay::allocate(captures, self.check, recorder),
        };
        compiled.with_context(|| input.name.clone())
    }

    /// The program's functions, in order, without compiling them.
    pub fn function_names(&self, input: &Input) -> Result<Vec<FunctionName>> {
        Ok(match &input.program {
            Program::Clif(text) => clif::parse(&input.name, text, &self.target, false)?.names,
            Program::Wasm(binary) => {
                wasm::names::names(binary).with_context(|| input.name.clone())?
            }
            Program::Captures(captures) => replay::names(captures),
        })
    }

    /// The machine that the program would be compiled for. A capture names none.
    pub fn triple(&self, input: &Input) -> Result<Option<Triple>> {
        Ok(match &input.program {
            Program::Clif(text) => {
                Some(clif::parse(&input.name, text, &self.target, false)?.isa.triple().clone())
            }
            Program::Wasm(_) => Some(self.target.triple()),
            Program::Captures(_) => None,
        })
    }

    /// The position among [`function_names`](Self::function_names) of the one that a user means
    /// by a name, a part of one, or an [index](FunctionName::index). `None` means the only one.
    pub fn find_function(&self, input: &Input, wanted: Option<&str>) -> Result<usize> {
        let found = names::find(&self.function_names(input)?, wanted);
        found.map_err(|error| anyhow!("{}: {error}", input.name))
    }

    /// What the allocator is given for each of the program's functions.
    pub fn captures(&self, input: &Input) -> Result<Vec<Capture>> {
        self.captures_of(input, None)
    }

    /// The same for the one function that [`find_function`](Self::find_function) finds.
    pub fn capture(&self, input: &Input, function: &str) -> Result<Capture> {
        self.capture_at(input, self.find_function(input, Some(function))?)
    }

    /// The same for the function at `ordinal`.
    pub fn capture_at(&self, input: &Input, ordinal: usize) -> Result<Capture> {
        Ok(self.captures_of(input, Some(ordinal))?.remove(0))
    }

    fn captures_of(&self, input: &Input, only: Option<usize>) -> Result<Vec<Capture>> {
        let names = self.function_names(input)?;
        let wanted = only.map_or(&names[..], |ordinal| &names[ordinal..=ordinal]);
        if let Program::Captures(all) = &input.program {
            let named = |name: &FunctionName| all[name.index].clone().with_name(&name.name);
            return Ok(wanted.iter().map(named).collect());
        }
        let mut captures = Vec::new();
        let result = self.stock().compile_part(input, only, &mut |name, function, env, _| {
            if let Some(name) = name.filter(|&name| wanted.get(captures.len()) == Some(name)) {
                captures.push(Capture::new(function, env).with_name(&name.name));
                if captures.len() == wanted.len() {
                    failure::abandon("the rest of the program is not needed");
                }
            }
        });
        if wanted.is_empty() || captures.len() < wanted.len() {
            result?;
        }
        Ok(captures)
    }

    /// The machine code that each instruction of `function`, which is the capture at `ordinal`,
    /// becomes when `output` is its allocation. A capture file has none.
    pub fn machine_code(
        &self,
        input: &Input,
        ordinal: usize,
        function: &Capture,
        output: &Output,
    ) -> Result<Option<Vec<Vec<String>>>> {
        let Some(triple) = self.triple(input)? else {
            return Ok(None);
        };
        let disassembler = Disassembler::new(&triple)?;
        let index = self.function_names(input)?[ordinal].index;
        let compiled =
            self.stock().compile_part(input, Some(ordinal), &mut |name, _, _, own| {
                if name.is_some_and(|name| name.index == index) {
                    *own = machine_code::mark(&disassembler, function, output);
                }
            })?;
        let position = compiled.functions.iter().position(|function| function.index == index);
        let body = compiled.body(position.context("the function has no code")?);
        machine_code::read(&disassembler, function, &body).map(Some)
    }

    /// The allocator's inputs are the same under any allocator. With regalloc2's, a function
    /// that Strata fails on can still be had.
    fn stock(&self) -> Self {
        Self::new(self.target.clone(), Options::new().allocator(Allocator::Backtracking))
    }

    /// The WebAssembly of `input`, if this machine can run what that is compiled to.
    pub fn runnable<'a>(&self, input: &'a Input) -> Result<&'a [u8]> {
        let name = &input.name;
        match &input.program {
            Program::Wasm(binary) => self.target.ensure_runs_here().map(|()| &binary[..]),
            Program::Clif(_) => bail!(
                "{name}: CLIF is not a WASI program; `strata filetest` runs its `; run:` lines"
            ),
            Program::Captures(_) => bail!("{name}: a capture file holds no code to run"),
        }
    }

    /// Runs a WASI module or component on our standard streams, and returns its
    /// exit status. It compiles on all cores, so it sets the process's allocator.
    pub fn run(&self, input: &Input, invocation: &Invocation) -> Result<i32> {
        let binary = self.runnable(input)?;
        if self.check {
            // Only on one thread does a fault come with its function's name.
            self.compile(input)?;
        }
        strata_cranelift::configure(self.effective_options());
        let engine = engine::new(&self.target, false, Threads::All)?;
        (Executable::compile(binary, &engine).and_then(|executable| executable.run(invocation)))
            .with_context(|| input.name.clone())
    }

    /// An engine for the target that compiles on the calling thread.
    fn engine(&self) -> Result<wasmtime::Engine> {
        engine::new(&self.target, self.check, Threads::One)
    }

    fn effective_options(&self) -> Options {
        let options = self.options.clone();
        if self.check { options.verify(true) } else { options }
    }
}

#[cfg(test)]
mod tests {
    use strata_cranelift::{with_allocator, with_observer};

    use super::*;
    use crate::failure::catch_panic;

    #[test]
    fn check_turns_on_the_checker_of_regalloc2() {
        let swap = "(module (func $f (param i32 i32) (call $f (local.get 1) (local.get 0))))";
        let Program::Wasm(binary) = Input::from_bytes("swap", swap.into()).unwrap().program else {
            panic!("WAT is assembled");
        };
        let compile_wrongly = |check| {
            let compiler = Compiler::new(Target::default(), Options::new()).check(check);
            let drop_edits = |_: &dyn Function, _: &MachineEnv, output: &mut Output| {
                output.edits.clear();
            };
            let compile = || compiler.engine().unwrap().precompile_module(&binary).unwrap();
            catch_panic(|| {
                with_allocator(Allocator::Layered, || with_observer(drop_edits, compile))
            })
        };
        compile_wrongly(false).unwrap();
        let error = compile_wrongly(true).unwrap_err().to_string();
        assert!(error.contains("register allocation checker"), "{error}");
    }
}
