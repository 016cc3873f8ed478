//! Compiles one function with the allocator that is selected for this thread.

use std::fmt;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::{self, OwnedTargetIsa, TargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{CodegenError, CompiledCode, Context};
use regalloc2::{MachineEnv, Output};
use strata_cranelift::with_observer;
use strata_driver::{Stats, catch_panic};

pub(crate) struct Compiled<'a> {
    pub function: &'a Function,
    pub code: CompiledCode,
    pub edits: Edits,
}

/// What the allocator added to a function.
#[derive(Default)]
pub(crate) struct Edits {
    stats: Stats,
    slots: usize,
}

impl fmt::Display for Edits {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { stats: Stats { moves, loads, stores, .. }, slots } = self;
        write!(f, "moves {moves}, loads {loads}, stores {stores}, slots {slots}")
    }
}

pub(crate) enum CompileError {
    /// Cranelift turned the function down.
    Refused(String),
    /// The allocator or its result is at fault, or Cranelift panicked.
    Broken(String),
}

impl fmt::Display for CompileError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (Self::Refused(message) | Self::Broken(message)) = self;
        f.write_str(message.trim_end())
    }
}

/// With `listing`, the code comes with its text.
pub(crate) fn compile<'a>(
    function: &'a Function,
    isa: &dyn TargetIsa,
    listing: bool,
) -> Result<Compiled<'a>, CompileError> {
    let mut context = Context::for_function(function.clone());
    context.set_disasm(listing);
    if isa.name().starts_with("pulley") {
        // Pulley takes any other callee for a function of the host.
        for callee in context.func.dfg.ext_funcs.values_mut() {
            callee.colocated = true;
        }
    }
    let mut edits = Edits::default();
    let count = |_: &dyn regalloc2::Function, env: &MachineEnv, output: &mut Output| {
        edits = Edits { stats: Stats::of_edits(output, env), slots: output.num_spillslots };
    };
    let run = || context.compile(isa, &mut ControlPlane::default()).err().map(|error| error.inner);
    match catch_panic(|| with_observer(count, run)) {
        Ok(None) => {}
        Ok(Some(CodegenError::Verifier(errors))) => {
            return Err(CompileError::Refused(format!("invalid CLIF:\n{errors}")));
        }
        Ok(Some(CodegenError::Regalloc(errors))) => {
            return Err(CompileError::Broken(format!(
                "regalloc2's checker rejected the allocation: {errors:?}"
            )));
        }
        Ok(Some(error)) => return Err(CompileError::Refused(error.to_string())),
        Err(panic) => return Err(CompileError::Broken(format!("{panic:#}"))),
    }
    let code = context.take_compiled_code().expect("it compiled");
    Ok(Compiled { function, code, edits })
}

/// `isa` with Cranelift's verifier and regalloc2's checker on.
pub(crate) fn with_checks(isa: &dyn TargetIsa) -> OwnedTargetIsa {
    let mut shared = settings::builder();
    let current = isa.flags().iter().map(|flag| (flag.name, flag.value_string()));
    let checks = ["enable_verifier", "regalloc_checker"].map(|name| (name, "true".to_owned()));
    for (name, value) in current.chain(checks) {
        shared.set(name, &value).expect("a shared setting");
    }
    let builder = isa::Builder::from_target_isa(isa);
    builder.finish(settings::Flags::new(shared)).expect("the test's settings were accepted")
}
