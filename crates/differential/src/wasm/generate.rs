//! Asks wasm-smith for small modules that instantiate and have work to do.

use anyhow::{Result, bail};
use arbitrary::Unstructured;
use fastrand::Rng;
use wasm_smith::{Config, MemoryOffsetChoices};

use super::ballast;

pub fn module(seed: u64, most_functions: usize) -> Result<Vec<u8>> {
    let rng = &mut Rng::with_seed(seed);
    for _ in 0..100 {
        let config = config(rng, most_functions);
        let entropy = entropy(rng, 4096 * (2 + most_functions));
        // It gives up when, say, none of the types that it chose is a function's.
        if let Ok(module) = wasm_smith::Module::new(config, &mut Unstructured::new(&entropy)) {
            return ballast::add(&module.to_bytes(), rng);
        }
    }
    bail!("wasm-smith made no module")
}

fn config(rng: &mut Rng, most_functions: usize) -> Config {
    let gc = rng.u8(..3) == 0;
    let exceptions = rng.bool();
    let functions = rng.usize(most_functions.div_ceil(2)..=most_functions);
    Config {
        simd_enabled: rng.bool(),
        relaxed_simd_enabled: false,
        tail_call_enabled: rng.bool(),
        exceptions_enabled: exceptions,
        gc_enabled: gc,
        reference_types_enabled: gc || rng.bool(),
        wide_arithmetic_enabled: rng.bool(),
        memory64_enabled: rng.u8(..4) == 0,
        threads_enabled: false,
        disallow_traps: rng.u8(..8) > 0,
        limit_arrays_in_const_exprs: true,
        const_expr_fuel: 4,
        allow_start_export: false,
        export_everything: true,
        max_imports: 0,
        min_types: 2,
        max_types: 4,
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
