//! Runs a module and writes down all that it can be seen to do.

use std::hash::{DefaultHasher, Hash, Hasher};

use anyhow::Result;
use fastrand::Rng;
use wasmtime::{
    Extern, Func, Instance, Module, Store, StoreLimits, StoreLimitsBuilder, Trap, Val, ValType,
};

use crate::campaign::Counts;

/// Roughly the WebAssembly instructions that one call may execute. It also bounds
/// recursion, so that no outcome depends on the size of a frame.
const FUEL: u64 = 5000;
const CALLS_PER_FUNCTION: usize = 3;

pub const INSTRUCTIONS: &str = "WebAssembly instructions executed";

#[derive(Default)]
pub struct Observations {
    pub events: Vec<String>,
    pub counts: Counts,
}

impl Observations {
    fn count(&mut self, name: &'static str, amount: u64) {
        *self.counts.entry(name).or_default() += amount;
    }
}

/// Calls each exported function with arguments drawn from `seed`.
pub fn observe(module: &Module, seed: u64) -> Result<Observations> {
    let rng = &mut Rng::with_seed(seed);
    let mut seen = Observations::default();
    let limits = StoreLimitsBuilder::new().memory_size(1 << 20).table_elements(1000).build();
    let store = &mut Store::new(module.engine(), limits);
    store.limiter(|limits| limits);
    store.set_fuel(FUEL)?;
    let instance = match Instance::new(&mut *store, module, &[]) {
        Ok(instance) => instance,
        Err(error) => {
            seen.events.push(format!("instantiation: {}", error.root_cause()));
            seen.count("modules that did not instantiate", 1);
            return Ok(seen);
        }
    };
    let exports: Vec<Extern> =
        instance.exports(&mut *store).map(|export| export.into_extern()).collect();

    for _ in 0..CALLS_PER_FUNCTION {
        for (index, export) in exports.iter().enumerate() {
            let Extern::Func(function) = export else {
                continue;
            };
            let ty = function.ty(&*store);
            let arguments: Option<Vec<Val>> = ty.params().map(|ty| argument(rng, &ty)).collect();
            let Some(arguments) = arguments else { continue };
            store.set_fuel(FUEL)?;
            let (kind, ending) = call(store, function, &arguments)?;
            let burnt = FUEL - store.get_fuel()?;
            seen.count(kind, 1);
            seen.count(INSTRUCTIONS, burnt);
            let state = state(store, &exports)?;
            seen.events.push(format!("export {index} ({kind}): {ending}; fuel {burnt}; {state}"));
        }
    }
    for memory in exports.iter().filter_map(|export| export.clone().into_memory()) {
        let mut hasher = DefaultHasher::new();
        memory.data(&*store).hash(&mut hasher);
        seen.events.push(format!("memory {:016x}", hasher.finish()));
    }
    Ok(seen)
}

/// How a call ends: the count that it adds to, and its values or its trap.
fn call(
    store: &mut Store<StoreLimits>,
    function: &Func,
    arguments: &[Val],
) -> Result<(&'static str, String)> {
    let mut results = vec![Val::I32(0); function.ty(&*store).results().len()];
    let Err(error) = function.call(&mut *store, arguments, &mut results) else {
        return Ok(("calls that returned", describe(store, &results)?));
    };
    Ok(match (store.take_pending_exception(), error.downcast_ref::<Trap>()) {
        (Some(exception), _) => {
            let fields: Vec<Val> = exception.fields(&mut *store)?.collect();
            ("calls that threw", describe(store, &fields)?)
        }
        (None, Some(Trap::OutOfFuel)) => ("calls that ran out of fuel", String::new()),
        (None, _) => ("calls that trapped", error.root_cause().to_string()),
    })
}

/// `None` for a reference that may not be null.
fn argument(rng: &mut Rng, ty: &ValType) -> Option<Val> {
    // Small numbers make valid addresses and indices.
    let number = rng.i64(..) >> [0, 48, 61][rng.usize(..3)];
    match ty {
        ValType::I32 => Some(Val::I32(number as i32)),
        ValType::I64 => Some(Val::I64(number)),
        ValType::F32 => Some(Val::from(number as f32 / 4.0)),
        ValType::F64 => Some(Val::from(number as f64 / 4.0)),
        ValType::V128 => Some(Val::V128(rng.u128(..).into())),
        ValType::Ref(_) => Val::default_for_ty(ty),
    }
}

/// The globals, and the sizes of the tables.
fn state(store: &mut Store<StoreLimits>, exports: &[Extern]) -> Result<String> {
    let values = exports.iter().filter_map(|export| match export {
        Extern::Global(global) => Some(global.get(&mut *store)),
        Extern::Table(table) => Some(Val::I64(table.size(&*store) as i64)),
        _ => None,
    });
    let values: Vec<Val> = values.collect();
    describe(store, &values)
}

fn describe(store: &mut Store<StoreLimits>, values: &[Val]) -> Result<String> {
    let mut words = Vec::new();
    for value in values {
        words.push(match (value, value.ref_()) {
            (_, None) => format!("{value:x?}"),
            (_, Some(reference)) if reference.is_null() => "null".to_owned(),
            (Val::AnyRef(Some(any)), _) => match any.as_i31(&*store)? {
                Some(number) => format!("i31 {}", number.get_u32()),
                None => "object".to_owned(),
            },
            _ => "reference".to_owned(),
        });
    }
    Ok(words.join(" "))
}
