//! A JIT built with cranelift-frontend, with Strata as its register allocator.
//!
//! It compiles a loop that works out Fibonacci numbers, and calls it.

use std::error::Error;

use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, types};
use cranelift_codegen::isa::TargetFrontendConfig;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

fn main() -> Result<(), Box<dyn Error>> {
    strata_cranelift::select(strata_cranelift::Allocator::Layered);

    // From here on it is Cranelift as usual.
    let mut module = JITModule::new(JITBuilder::new(default_libcall_names())?);
    let mut context = module.make_context();
    build_fibonacci(&mut context.func, module.target_config());
    let id = module.declare_anonymous_function(&context.func.signature)?;
    module.define_function(id, &mut context)?;
    module.finalize_definitions()?;

    let code = module.get_finalized_function(id);
    // SAFETY: the function has this signature and the host's calling convention.
    let fibonacci: extern "C" fn(u64) -> u64 = unsafe { std::mem::transmute(code) };
    println!("fibonacci(90) = {}", fibonacci(90));
    println!("functions allocated by Strata: {}", strata_cranelift::counters().functions);
    Ok(())
}

/// `(a, b) = (0, 1); while n != 0 { (a, b, n) = (b, a + b, n - 1) }; a`
fn build_fibonacci(function: &mut Function, target: TargetFrontendConfig) {
    function.signature.params.push(AbiParam::new(types::I64));
    function.signature.returns.push(AbiParam::new(types::I64));
    let mut scratch = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(function, &mut scratch);
    let [entry, test, body, exit] = [(); 4].map(|()| builder.create_block());
    let [a, b, n] = [(); 3].map(|()| builder.declare_var(types::I64));

    builder.switch_to_block(entry);
    builder.append_block_params_for_function_params(entry);
    let zero = builder.ins().iconst(types::I64, 0);
    let one = builder.ins().iconst(types::I64, 1);
    builder.def_var(a, zero);
    builder.def_var(b, one);
    builder.def_var(n, builder.block_params(entry)[0]);
    builder.ins().jump(test, &[]);

    builder.switch_to_block(test);
    let remaining = builder.use_var(n);
    builder.ins().brif(remaining, body, &[], exit, &[]);

    builder.switch_to_block(body);
    let (previous, current) = (builder.use_var(a), builder.use_var(b));
    let next = builder.ins().iadd(previous, current);
    let remaining = builder.ins().isub(remaining, one);
    builder.def_var(a, current);
    builder.def_var(b, next);
    builder.def_var(n, remaining);
    builder.ins().jump(test, &[]);

    builder.switch_to_block(exit);
    let result = builder.use_var(a);
    builder.ins().return_(&[result]);

    builder.seal_all_blocks();
    builder.finalize(target);
}
