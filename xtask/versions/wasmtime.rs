//! Runs a WASI program under Wasmtime, and knows nothing of Strata.

mod wasi;

use wasmtime::{Cache, Config, Engine, Func, Instance, Module, Result, Store, Val};

fn main() -> Result<()> {
    let mut config = Config::new();
    if std::env::var_os("XDG_CACHE_HOME").is_some() {
        config.cache(Some(Cache::from_file(None)?));
    }
    let engine = Engine::new(&config)?;
    let module = Module::from_file(&engine, std::env::args().nth(1).expect("a module"))?;
    let mut store = Store::new(&engine, ());
    let mut imports = Vec::new();
    for import in module.imports() {
        let (name, ty) = (import.name().to_owned(), import.ty().unwrap_func().clone());
        let function = Func::new(&mut store, ty, move |mut caller, arguments, results| {
            let arguments: Vec<_> =
                arguments.iter().map(|value| value.i32().unwrap_or(0) as u32 as usize).collect();
            let memory = caller.get_export("memory").and_then(|it| it.into_memory()).unwrap();
            results.fill(Val::I32(wasi::call(&name, &arguments, memory.data_mut(&mut caller))));
            Ok(())
        });
        imports.push(function.into());
    }
    let instance = Instance::new(&mut store, &module, &imports)?;
    instance.get_typed_func::<(), ()>(&mut store, "_start")?.call(&mut store, ())
}
