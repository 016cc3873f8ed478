//! Runs a WASI program under Wasmer, and knows nothing of Strata.

mod wasi;

use wasmer::{
    Function, FunctionEnv, FunctionEnvMut, Imports, Instance, Memory, Module, Store, Value,
};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut store = Store::default();
    let module = Module::from_file(&store, std::env::args().nth(1).expect("a module"))?;
    let memory = FunctionEnv::new(&mut store, None);
    let mut imports = Imports::new();
    for import in module.imports().functions() {
        let name = import.name().to_owned();
        let serve = move |memory: FunctionEnvMut<Option<Memory>>, arguments: &[Value]| {
            let arguments: Vec<_> =
                arguments.iter().map(|value| value.i32().unwrap_or(0) as u32 as usize).collect();
            let view = memory.data().as_ref().unwrap().view(&memory);
            // SAFETY: the guest has one thread, which is waiting for this call.
            Ok(vec![Value::I32(wasi::call(&name, &arguments, unsafe {
                view.data_unchecked_mut()
            }))])
        };
        let function = Function::new_with_env(&mut store, &memory, import.ty(), serve);
        imports.define(import.module(), import.name(), function);
    }
    let instance = Instance::new(&mut store, &module, &imports)?;
    *memory.as_mut(&mut store) = Some(instance.exports.get_memory("memory")?.clone());
    instance.exports.get_function("_start")?.call(&mut store, &[])?;
    Ok(())
}
