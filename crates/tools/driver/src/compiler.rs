//! What can be done with an input, whatever its kind: compile it, capture its
//! functions, or run it.

use std::slice;

use anyhow::{Context, Result, bail};
use regalloc2::{Function, MachineEnv, Output};
use strata_capture::Capture;
use strata_cranelift::{Allocator, Options};
use target_lexicon::Triple;

use crate::recorder::Recorder;
use crate::{Compiled, FunctionName, Input, Program, Target, clif, failure, replay, wasm};

/// How many functions the error for an unknown one lists.
const NAMES_SUGGESTED: usize = 20;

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
        let recorder = Recorder { options: self.effective_options(), observer: &mut observer };
        let compiled = match &input.program {
            Program::Clif(text) => {
                clif::parse(&input.name, text, &self.target, self.check)?.compile(recorder)
            }
            Program::Wasm(binary) => wasm::compile(binary, &self.engine()?, &self.target, recorder),
            Program::Captures(captures) => replay::allocate(captures, self.check, recorder),
        };
        compiled.with_context(|| input.name.clone())
    }

    /// The program's functions, in order, without compiling them.
    pub fn function_names(&self, input: &Input) -> Result<Vec<FunctionName>> {
        Ok(match &input.program {
            Program::Clif(text) => clif::parse(&input.name, text, &self.target, false)?.names,
            Program::Wasm(binary) => wasm::names(binary).with_context(|| input.name.clone())?,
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

    /// What the allocator is given for each of the program's functions.
    pub fn captures(&self, input: &Input) -> Result<Vec<Capture>> {
        self.captures_of(input, &self.function_names(input)?)
    }

    /// The same for one function, given by name or else by [index](FunctionName::index).
    pub fn capture(&self, input: &Input, function: &str) -> Result<Capture> {
        let names = self.function_names(input)?;
        let index = function.parse().ok();
        let wanted = (names.iter().find(|name| name.answers_to(function)))
            .or_else(|| names.iter().find(|name| Some(name.index) == index));
        let Some(wanted) = wanted else {
            bail!(
                "{}: no function has the name or index `{function}`; it defines {}",
                input.name,
                list(&names)
            );
        };
        Ok(self.captures_of(input, slice::from_ref(wanted))?.remove(0))
    }

    /// `wanted` is in the program's order.
    fn captures_of(&self, input: &Input, wanted: &[FunctionName]) -> Result<Vec<Capture>> {
        if let Program::Captures(all) = &input.program {
            let named = |name: &FunctionName| all[name.index].clone().with_name(&name.name);
            return Ok(wanted.iter().map(named).collect());
        }
        // The inputs are the same under any allocator. With regalloc2's, a
        // function that Strata fails on can still be had.
        let stock = Options::new().allocator(Allocator::Backtracking);
        let stock = Self::new(self.target.clone(), stock);
        let mut captures = Vec::new();
        let result = stock.compile_observed(input, |name, function, env, _| {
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

    /// Runs a WASI module or component on our standard streams, and returns its
    /// exit status. It compiles on all cores, so it sets the process's allocator.
    pub fn run(&self, input: &Input, arguments: &[String]) -> Result<i32> {
        let name = &input.name;
        let binary = match &input.program {
            Program::Wasm(binary) => binary,
            Program::Clif(_) => bail!(
                "{name}: CLIF is not a WASI program; `strata filetest` runs its `; run:` lines"
            ),
            Program::Captures(_) => bail!("{name}: a capture file holds no code to run"),
        };
        if self.check {
            // Only on one thread does a fault come with its function's name.
            self.compile(input)?;
        }
        strata_cranelift::configure(self.effective_options());
        let engine = wasm::engine(&self.target, false, wasm::Threads::All)?;
        let argv = [slice::from_ref(name), arguments].concat();
        wasm::run(binary, &engine, &argv).with_context(|| name.clone())
    }

    /// An engine for the target that compiles on the calling thread.
    fn engine(&self) -> Result<wasmtime::Engine> {
        wasm::engine(&self.target, self.check, wasm::Threads::One)
    }

    fn effective_options(&self) -> Options {
        let options = self.options.clone();
        if self.check { options.verify(true) } else { options }
    }
}

fn list(names: &[FunctionName]) -> String {
    let shown = names.iter().take(NAMES_SUGGESTED);
    let mut items: Vec<_> = shown.map(|name| format!("{} ({})", name.name, name.index)).collect();
    match names.len() {
        0 => items.push("none".to_owned()),
        1..=NAMES_SUGGESTED => {}
        count => items.push(format!("and {} more", count - NAMES_SUGGESTED)),
    }
    items.join(", ")
}

#[cfg(test)]
mod tests {
    use strata_cranelift::{with_allocator, with_observer};

    use super::*;
    use crate::catch_panic;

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
