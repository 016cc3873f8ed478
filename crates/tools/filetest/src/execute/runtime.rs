//! Defines the functions that test programs take for granted: the main loop, the
//! unwinder and Cranelift's library calls.
//!
//! They are written in CLIF and compiled for all that the machine has. So a test
//! for a processor without a rounding instruction calls a function that uses it.

use std::sync::LazyLock;

use cranelift_codegen::ir::{Function, LibCall};
use cranelift_codegen::isa::{self, CallConv, OwnedTargetIsa, TargetIsa};
use cranelift_codegen::settings::{self, Configurable};

use super::error::Error;
use super::link::{Symbol, compile_symbol};
use super::machine::Machine;

/// The library calls that are one instruction: name, opcode, type, number of operands.
const INSTRUCTIONS: [(&str, &str, &str, usize); 11] = [
    ("CeilF32", "ceil", "f32", 1),
    ("CeilF64", "ceil", "f64", 1),
    ("FloorF32", "floor", "f32", 1),
    ("FloorF64", "floor", "f64", 1),
    ("TruncF32", "trunc", "f32", 1),
    ("TruncF64", "trunc", "f64", 1),
    ("NearestF32", "nearest", "f32", 1),
    ("NearestF64", "nearest", "f64", 1),
    ("FmaF32", "fma", "f32", 3),
    ("FmaF64", "fma", "f64", 3),
    ("X86Pshufb", "x86_pshufb", "i8x16", 2),
];

/// The x86-64 extensions that hold those instructions.
const EXTENSIONS: [&str; 4] = ["has_ssse3", "has_sse41", "has_avx", "has_fma"];

static FUNCTIONS: LazyLock<Vec<Function>> = LazyLock::new(|| {
    let mut text = include_str!("runtime.clif").to_owned();
    for (name, opcode, ty, count) in INSTRUCTIONS {
        let list =
            |item: &dyn Fn(usize) -> String| (0..count).map(item).collect::<Vec<_>>().join(", ");
        let types = list(&|_| ty.to_owned());
        let parameters = list(&|index| format!("v{index}: {ty}"));
        let operands = list(&|index| format!("v{index}"));
        text += &format!(
            "function %{name}({types}) -> {ty} {{
             block0({parameters}):
                 v9 = {opcode} {operands}
                 return v9
             }}\n"
        );
    }
    cranelift_reader::parse_functions(&text).expect("the runtime is valid CLIF")
});

/// The runtime's function `name`, if it has one, to be called by code for `isa`.
pub(super) fn define(
    name: &str,
    isa: &dyn TargetIsa,
    machine: &Machine,
) -> Result<Option<Symbol>, Error> {
    let name = if name == "%Memmove" { "%Memcpy" } else { name };
    let Some(function) = FUNCTIONS.iter().find(|function| function.name.to_string() == name) else {
        return Ok(None);
    };
    let mut function = function.clone();
    if name[1..].parse::<LibCall>().is_ok() {
        function.signature.call_conv = CallConv::for_libcall(isa.flags(), isa.default_call_conv());
    }
    let symbol = compile_symbol(name, &function, &*runtime_isa(isa, machine))?;
    if symbol.relocations.iter().any(|relocation| relocation.target == name) {
        return Err(Error::Unavailable(format!("this processor has no instruction for {name}")));
    }
    Ok(Some(symbol))
}

fn runtime_isa(isa: &dyn TargetIsa, machine: &Machine) -> OwnedTargetIsa {
    let mut shared = settings::builder();
    if isa.flags().enable_pinned_reg() {
        shared.enable("enable_pinned_reg").expect("a shared setting");
    }
    let mut builder = isa::Builder::from_target_isa(isa);
    if machine.platform.name == "x86_64" {
        for extension in EXTENSIONS.into_iter().filter(|extension| machine.has(extension)) {
            builder.enable(extension).expect("an x86-64 setting");
        }
    }
    builder.finish(settings::Flags::new(shared)).expect("the test's settings were accepted")
}
