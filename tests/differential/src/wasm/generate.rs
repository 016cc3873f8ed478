//! Asks wasm-smith for small modules that instantiate and have work to do.

use anyhow::{Result, bail};
use arbitrary::Unstructured;
use fastrand::Rng;
use wasm_smith::{Config, MemoryOffsetChoices};
use wasmparser::{Validator, WasmFeatures};

use super::ballast;

/// `atomics` allows the instructions of the threads proposal, which Pulley lacks.
pub fn module(seed: u64, functions: usize, atomics: bool) -> Result<Vec<u8>> {
    let rng = &mut Rng::with_seed(seed);
    for _ in 0..100 {
        let config = config(rng, functions, atomics);
        let entropy = entropy(rng, 4096 * (2 + functions));
        // It gives up when, say, none of the types that it chose is a function's.
        if let Ok(module) = wasm_smith::Module::new(config, &mut Unstructured::new(&entropy)) {
            let wasm = module.to_bytes();
            if is_callable(&wasm)? {
                return ballast::add(&wasm, rng);
            }
        }
    }
    bail!("wasm-smith made no module")
}

/// Whether there is a first function, and it takes only arguments that the host can make up.
/// A shared memory will not do, since a wait on it would never end.
fn is_callable(wasm: &[u8]) -> Result<bool> {
    let types = Validator::new_with_features(WasmFeatures::all()).validate_all(wasm)?;
    let mut memories = (0..types.as_ref().memory_count()).map(|it| types.as_ref().memory_at(it));
    if types.as_ref().function_count() == 0 || memories.any(|memory| memory.shared) {
        return Ok(false);
    }
    let signature = types[types.as_ref().core_function_at(0)].unwrap_func();
    Ok(signature.params().iter().all(|ty| ty.is_defaultable()))
}

fn config(rng: &mut Rng, functions: usize, atomics: bool) -> Config {
    let gc = rng.u8(..3) == 0;
    let exceptions = rng.bool();
    let simd = rng.bool();
    Config {
        simd_enabled: simd,
        relaxed_simd_enabled: simd && rng.bool(),
        tail_call_enabled: rng.bool(),
        exceptions_enabled: exceptions,
        gc_enabled: gc,
        reference_types_enabled: gc || rng.bool(),
        wide_arithmetic_enabled: rng.bool(),
        memory64_enabled: rng.u8(..4) == 0,
        threads_enabled: atomics && rng.u8(..4) == 0,
        disallow_traps: rng.u8(..8) > 0,
        limit_arrays_in_const_exprs: true,
        const_expr_fuel: 4,
        allow_start_export: false,
        export_everything: true,
        max_imports: 0,
        min_types: 2,
        max_types: 3,
        min_funcs: functions,
        max_funcs: functions,
        max_instructions: 150,
        min_globals: 1,
        max_globals: 4,
        min_tags: usize::from(exceptions),
        max_tags: 2,
        min_memories: 1,
        max_memory32_bytes: 2 << 16,
        max_memory64_bytes: 2 << 16,
        memory_max_size_required: true,
        memory_offset_choices: MemoryOffsetChoices(1, 0, 0),
        max_table_elements: 16,
        table_max_size_required: true,
        max_element_segments: 1,
        max_elements: 8,
        max_data_segments: 1,
        ..Config::default()
    }
}

/// wasm-smith goes on adding parameters and locals while it reads odd bytes.
fn entropy(rng: &mut Rng, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    rng.fill(&mut bytes);
    let bias = [0, 128, 192][rng.usize(..3)];
    for byte in &mut bytes {
        *byte |= u8::from(rng.u8(..) < bias);
    }
    bytes
}
