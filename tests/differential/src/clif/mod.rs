//! Random CLIF, compiled and executed against cranelift-interpreter.
//!
//! A program is a filetest whose `; run:` lines hold the interpreter's results. So
//! it runs on every target that filetests do, and a saved failure needs no other tool.

mod function;
mod graph;
mod recipes;
mod text;

use anyhow::{Context, Result, anyhow, bail};
use cranelift_codegen::data_value::{DataValue, DisplayDataValues};
use cranelift_codegen::ir::Type;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_interpreter::environment::FunctionStore;
use cranelift_interpreter::interpreter::{Interpreter, InterpreterState};
use cranelift_interpreter::step::ControlFlow;
use fastrand::Rng;
use strata_cranelift::{Allocator, Effort};
use strata_filetest::{Outcome, Runner, Settings};
use target_lexicon::Architecture;

use crate::campaign::{Counts, Subject};
use function::{Signature, Writer};
use recipes::Recipe;
use text::{join, random_value};

const CALLS_PER_PROGRAM: usize = 3;

pub struct Clif {
    architecture: Architecture,
    tested: Runner,
    reference: Runner,
    /// The recipes that the back end can compile.
    recipes: Vec<Recipe>,
    /// Sets of extensions that the machine has.
    extensions: Vec<&'static str>,
}

impl Clif {
    pub fn new(architecture: Architecture, allocator: Allocator, effort: Effort) -> Result<Self> {
        let settings = Settings::new(architecture);
        let mut clif = Self {
            architecture,
            tested: Runner::new(Settings { allocator, effort, ..settings })?,
            reference: Runner::new(Settings { allocator: Allocator::Backtracking, ..settings })?,
            recipes: Vec::new(),
            extensions: Vec::new(),
        };
        clif.extensions = clif.extensions_that_execute()?;
        let baseline = (clif.extensions.first())
            .with_context(|| format!("{architecture} does not execute here"))?;
        clif.recipes = clif.recipes_that_compile(baseline);
        Ok(clif)
    }

    fn extensions_that_execute(&self) -> Result<Vec<&'static str>> {
        const EMPTY: &str = "function %f() {\nblock0:\nreturn\n}\n; print";
        let candidates: &[&str] = match self.architecture {
            Architecture::X86_64 => &["", "nehalem", "haswell"],
            Architecture::Aarch64(_) => &["", "has_lse"],
            Architecture::Riscv64(_) => &["has_v", "has_v has_c has_zba has_zbb has_zbs"],
            _ => &[""],
        };
        let mut executing = Vec::new();
        for &extensions in candidates {
            match self.reference.check_text(&(self.header("run", "none", extensions) + EMPTY)) {
                Outcome::Passed(_) => executing.push(extensions),
                Outcome::Failed(reason) => bail!(reason),
                Outcome::Skipped(_) => {}
            }
        }
        Ok(executing)
    }

    fn recipes_that_compile(&self, extensions: &str) -> Vec<Recipe> {
        let compiles = |recipe: &Recipe| {
            let text = self.header("compile", "none", extensions) + &recipe.alone();
            matches!(self.reference.check_text(&text), Outcome::Passed(_))
        };
        recipes::all().into_iter().filter(compiles).collect()
    }

    fn header(&self, test: &str, opt_level: &str, extensions: &str) -> String {
        const SETTINGS: &str =
            "enable_multi_ret_implicit_sret enable_llvm_abi_extensions preserve_frame_pointers";
        let target = self.architecture;
        format!("test {test}\nset opt_level={opt_level} {SETTINGS}\ntarget {target} {extensions}\n")
    }

    fn signature(&self, rng: &mut Rng, index: usize, palette: &[Type]) -> Signature {
        let own = match self.architecture {
            Architecture::X86_64 => "windows_fastcall",
            Architecture::Aarch64(_) => "apple_aarch64",
            _ => "system_v",
        };
        let mut list = |most: usize| {
            let most = if rng.bool() { most } else { 3 };
            let rest = (0..rng.usize(..most)).map(|_| palette[rng.usize(..palette.len())]);
            [I64].into_iter().chain(rest).collect()
        };
        Signature {
            name: format!("f{index}"),
            parameters: list(24),
            results: list(14),
            convention: ["system_v", "tail", "tail", "fast", own][rng.usize(..5)],
        }
    }
}

impl Subject for Clif {
    const EXTENSION: &str = "clif";

    fn name(&self) -> String {
        self.architecture.to_string()
    }

    fn generate(&self, seed: u64) -> Result<Vec<u8>> {
        let rng = &mut Rng::with_seed(seed);
        // Few types, so that one class of registers runs out.
        let mut palette = vec![I32, I64];
        for _ in 0..rng.usize(..4) {
            let ty = recipes::TYPES[rng.usize(..recipes::TYPES.len())];
            palette.extend(vec![ty; rng.usize(1..6)]);
            palette.push(ty.lane_type());
        }
        let extensions = self.extensions[rng.usize(..self.extensions.len())];
        let lacks_lse =
            matches!(self.architecture, Architecture::Aarch64(_)) && extensions != "has_lse";
        let suits = |recipe: &&Recipe| {
            recipe.inputs.iter().chain([&recipe.result]).all(|ty| palette.contains(ty))
                && !(lacks_lse && recipe.is_miscompiled_without_lse())
        };
        let recipes: Vec<&Recipe> = self.recipes.iter().filter(suits).collect();

        let mut signatures: Vec<Signature> =
            (0..rng.usize(1..=3)).map(|index| self.signature(rng, index, &palette)).collect();
        if rng.u8(..3) == 0 {
            // Tail calls need equal results.
            let results = signatures[0].results.clone();
            for signature in &mut signatures {
                (signature.results, signature.convention) = (results.clone(), "tail");
            }
        }
        let mut text = String::new();
        for (index, signature) in signatures.iter().enumerate() {
            text += "\n";
            text += &Writer::new(rng, signature, &signatures[..index], &recipes, &palette).write();
        }
        text += &run_lines(rng, &text)?;

        let level = ["none", "speed"][rng.usize(..2)];
        Ok((self.header("run", level, extensions) + &text).into_bytes())
    }

    fn check(&self, _seed: u64, input: &[u8]) -> Result<Counts> {
        let text = str::from_utf8(input)?;
        match self.tested.check_text(text) {
            Outcome::Passed(_) => Ok(Counts::from([("calls", CALLS_PER_PROGRAM as u64)])),
            Outcome::Failed(reason) | Outcome::Skipped(reason) => {
                match self.reference.check_text(text) {
                    Outcome::Passed(_) => bail!(reason),
                    _ => bail!(
                        "backtracking fails too, so suspect Cranelift or its interpreter: {reason}"
                    ),
                }
            }
        }
    }
}

/// Calls of the last function in `text`, with the results that the interpreter gives.
fn run_lines(rng: &mut Rng, text: &str) -> Result<String> {
    let functions = cranelift_reader::parse_functions(text)?;
    let root = functions.last().context("there is no function")?;
    let name = root.name.to_string();
    let mut lines = String::new();
    for _ in 0..CALLS_PER_PROGRAM {
        let mut store = FunctionStore::default();
        for function in &functions {
            store.add(function.name.to_string(), function);
        }
        let parameters = root.signature.params.iter();
        let arguments: Vec<DataValue> =
            parameters.map(|parameter| random_value(rng, parameter.value_type)).collect();
        let mut interpreter =
            Interpreter::new(InterpreterState::default().with_function_store(store));
        let ending = interpreter
            .call_by_name(&name, &arguments)
            .map_err(|error| anyhow!("the interpreter failed: {error:?}"))?;
        let ControlFlow::Return(results) = ending else {
            bail!("the interpreter ended with {ending:?}");
        };
        lines +=
            &format!("; run: {name}({}) == {}\n", join(&arguments), DisplayDataValues(&results));
    }
    Ok(lines)
}
