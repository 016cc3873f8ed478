//! A Wasmtime embedding, with Strata as its register allocator.
//!
//! Wasmtime compiles a module's functions on a thread pool. `select` holds for
//! all its threads, and `counters` sums over them.

use wasmtime::{Config, Engine, Instance, Module, Result, Store};

const MODULE: &str = r#"
(module
  (func $next (param $n i64) (result i64)
    (select
      (i64.add (i64.mul (local.get $n) (i64.const 3)) (i64.const 1))
      (i64.shr_u (local.get $n) (i64.const 1))
      (i32.wrap_i64 (i64.and (local.get $n) (i64.const 1)))))

  (func (export "collatz") (param $n i64) (result i32) (local $steps i32)
    (loop $again
      (if (i64.gt_u (local.get $n) (i64.const 1))
        (then
          (local.set $n (call $next (local.get $n)))
          (local.set $steps (i32.add (local.get $steps) (i32.const 1)))
          (br $again))))
    (local.get $steps)))
"#;

fn main() -> Result<()> {
    strata_cranelift::select(strata_cranelift::Allocator::Layered);

    // From here on it is Wasmtime as usual.
    let engine = Engine::new(Config::new().parallel_compilation(true))?;
    let module = Module::new(&engine, wat::parse_str(MODULE)?)?;
    let mut store = Store::new(&engine, ());
    let instance = Instance::new(&mut store, &module, &[])?;
    let collatz = instance.get_typed_func::<u64, u32>(&mut store, "collatz")?;

    println!("collatz(27) = {}", collatz.call(&mut store, 27)?);
    println!("functions allocated by Strata: {}", strata_cranelift::counters().functions);
    Ok(())
}
