//! Executes compiled functions in a child process, with no toolchain for the target.
//!
//! The functions, a table of calls and a runtime written in CLIF are linked into
//! one image. That runs as a static executable, natively or under qemu, or in
//! Pulley's interpreter, and writes out each call's results.

mod calls;
mod child;
mod elf;
mod error;
mod link;
mod machine;
mod platform;
#[cfg_attr(not(target_os = "linux"), path = "no_process.rs")]
mod process;
mod pulley;
mod qemu;
mod runtime;

use std::collections::HashMap;
use std::sync::OnceLock;

use cranelift_codegen::FinalizedMachExceptionHandler as Handler;
use cranelift_codegen::data_value::DataValue;
use cranelift_codegen::ir::Endianness;
use cranelift_codegen::isa::TargetIsa;

pub(crate) use calls::Call;
use child::Finished;
pub(crate) use error::Error;
use link::{Image, Relocation, Symbol, compile_symbol};
use machine::Machine;
use platform::Platform;

use crate::compile::Compiled;

pub(crate) struct Execution {
    /// The results of each call up to the first that did not return.
    pub results: Vec<Vec<DataValue>>,
    /// What became of the program, unless it ended well.
    pub failure: Option<String>,
}

/// Executes the code of one architecture.
pub(crate) struct Executor {
    /// Looked for when the first file needs it, since compiling needs no emulator.
    machine: OnceLock<Result<Machine, Error>>,
    /// The processor time that one program may take.
    seconds: u32,
}

impl Executor {
    pub fn new(seconds: u32) -> Self {
        Self { machine: OnceLock::new(), seconds }
    }

    /// Makes `calls`, in order and in one process.
    pub fn execute(
        &self,
        isa: &dyn TargetIsa,
        functions: &[Compiled],
        calls: &[Call],
    ) -> Result<Execution, Error> {
        let machine = self.machine.get_or_init(|| Machine::find(isa));
        execute(machine.as_ref().map_err(Clone::clone)?, isa, functions, calls, self.seconds)
    }

    /// Whether a machine that should be there, such as an emulator, was found wanting.
    pub fn is_broken(&self) -> bool {
        matches!(self.machine.get(), Some(Err(Error::Failed(_) | Error::Io(..))))
    }
}

fn execute(
    machine: &Machine,
    isa: &dyn TargetIsa,
    functions: &[Compiled],
    calls: &[Call],
    seconds: u32,
) -> Result<Execution, Error> {
    machine.admit(isa)?;
    let (platform, endianness) = (machine.platform, isa.endianness());

    let mut symbols = HashMap::new();
    let mut names = Vec::new();
    for (index, Compiled { function, code, .. }) in functions.iter().enumerate() {
        let mut name = function.name.to_string();
        if symbols.contains_key(&name) {
            name = format!("{name} number {index}");
        }
        symbols.insert(name.clone(), Symbol::from_code(&name, function, code));
        names.push(name);
    }

    let mut signatures = HashMap::new();
    let table = calls::table(calls, endianness, |call| {
        let trampoline = format!("trampoline {}", call.signature);
        signatures.insert(trampoline.clone(), call.signature.clone());
        [trampoline, names[call.function].clone()]
    });
    symbols.extend([
        ("%__calls".to_owned(), table),
        ("%__handlers".to_owned(), handler_table(platform, &names, functions, endianness)),
        ("%__write".to_owned(), Symbol::from_bytes(platform.write.concat())),
        ("%__resume".to_owned(), Symbol::from_bytes(platform.resume.concat())),
    ]);

    let image = Image::link(entry_point(platform), endianness, |name| {
        if let Some(symbol) = symbols.remove(name) {
            Ok(symbol)
        } else if let Some(signature) = signatures.get(name) {
            compile_symbol(name, &calls::trampoline(signature, endianness), isa)
        } else {
            runtime::define(name, isa, machine)?
                .ok_or_else(|| Error::Failed(format!("{name} is used but not defined")))
        }
    })?;
    let Finished { output, failure } = machine.run(&image, seconds)?;
    Ok(Execution { results: calls::results(calls, &output, endianness), failure })
}

fn entry_point(platform: &Platform) -> Symbol {
    let (offset, kind, addend) = platform.start_relocation;
    let mut symbol = Symbol::from_bytes([platform.start, platform.exit].concat().concat());
    symbol.relocations.push(Relocation {
        offset: offset as usize,
        kind,
        target: "%__main".to_owned(),
        addend,
    });
    symbol
}

/// The table that `%__cranelift_throw` in runtime.clif searches.
fn handler_table(
    platform: &Platform,
    names: &[String],
    functions: &[Compiled],
    endianness: Endianness,
) -> Symbol {
    let mut table = Symbol::from_bytes(Vec::new());
    table.push_word(platform.return_address_offset, endianness);
    for (name, Compiled { code, .. }) in names.iter().zip(functions) {
        for site in code.buffer.call_sites() {
            for handler in site.exception_handlers {
                let (tag, offset) = match *handler {
                    Handler::Tag(tag, offset) => (tag.as_u32().into(), offset),
                    Handler::Default(offset) => (u64::MAX, offset),
                    Handler::Context(_) => continue,
                };
                table.push_address(name, site.ret_addr);
                table.push_word(tag, endianness);
                table.push_address(name, offset);
                table.push_word(site.frame_offset.unwrap_or(0).into(), endianness);
            }
        }
    }
    table.push_word(0, endianness);
    table
}
