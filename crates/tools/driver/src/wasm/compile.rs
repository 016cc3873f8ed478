//! Precompiles a program, and measures each body of the result.

use anyhow::{Result, ensure};
use wasmparser::{Parser, Payload};
use wasmtime::Engine;

use super::names::names;
use crate::compiled::{Code, Compiled};
use crate::cwasm;
use crate::disassembly::Disassembler;
use crate::frame;
use crate::recorder::Recorder;
use crate::target::Target;

const UNREACHABLE: u8 = 0x00;
const NOP: u8 = 0x01;
const END: u8 = 0x0b;

pub(crate) fn compile(
    binary: &[u8],
    engine: &Engine,
    target: &Target,
    recorder: Recorder,
) -> Result<Compiled> {
    let (mut compiled, artifact) = recorder.record(names(binary)?, || {
        Ok(if Parser::is_component(binary) {
            engine.precompile_component(binary)?
        } else {
            engine.precompile_module(binary)?
        })
    })?;

    let triple = target.triple();
    let disassembler = Disassembler::new(&triple)?;
    let (mut bodies, mut trampolines) = (Vec::new(), Vec::new());
    for symbol in cwasm::symbols(&artifact)? {
        let stats = frame::measure(&disassembler, &artifact[symbol.bytes.clone()]);
        if symbol.is_function() && bodies.len() < compiled.functions.len() {
            compiled.add(Some(bodies.len()), stats);
            bodies.push(symbol);
        } else {
            compiled.add(None, stats);
            trampolines.push(symbol);
        }
    }
    ensure!(
        bodies.len() == compiled.functions.len(),
        "Wasmtime's output lacks a symbol for some function"
    );
    compiled.code = Code::Wasm { triple, artifact, bodies, trampolines };
    Ok(compiled)
}

/// The program with every body but the one at `ordinal` made to trap at once, which is quick to
/// compile. Each body keeps its length, so nothing else has to be encoded again.
pub(crate) fn hollow_out(binary: &[u8], ordinal: usize) -> Result<Vec<u8>> {
    let mut bodies = Vec::new();
    for payload in Parser::new(0).parse_all(binary) {
        if let Payload::CodeSectionEntry(body) = payload? {
            bodies.push(body.range());
        }
    }
    bodies.remove(ordinal);
    let mut hollow = binary.to_vec();
    for body in bodies {
        if let [locals, first, rest @ .., last] = &mut hollow[body] {
            (*locals, *first, *last) = (0, UNREACHABLE, END);
            rest.fill(NOP);
        }
    }
    Ok(hollow)
}
