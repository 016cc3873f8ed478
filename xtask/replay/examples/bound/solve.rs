//! The bound and the lab's allocations for a program's hot functions. They take minutes and
//! do not depend on Strata, so they are kept beside the recording.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};

use anyhow::Result;
use serde::{Deserialize, Serialize};
use strata_adapter::Effort;
use strata_lab::Budget;
use strata_lab::whole::{Allocator, Bound, Outcome, Prices, Refusal};
use strata_replay::corpus::Entry;
use strata_replay::recording::Recorded;
use strata_replay::target::Target;
use upstream::PRegSet;

/// The steps for a whole program, shared among its functions by the instructions that they run.
const STEPS: f64 = 3e9;
/// The steps that a function gets in any case, for each of its instructions.
const STEPS_PER_INST: u64 = 30_000;
/// A function is left out if it has more instructions than its share of this many.
const INSTS: f64 = 600_000.0;

/// Moves, loads, stores and saves.
pub type Kinds = [u64; 4];

/// What is known of one function.
#[derive(Serialize, Deserialize)]
pub struct Solved {
    /// Its place in the recording.
    pub index: usize,
    pub bound: Kinds,
    pub is_converged: bool,
    /// What each of [`lab_allocators`] costs.
    pub costs: Vec<Kinds>,
}

#[derive(Serialize, Deserialize)]
struct Cache {
    /// A hash of the recording.
    key: u64,
    functions: Vec<Solved>,
}

pub fn lab_allocators() -> Vec<Allocator> {
    Allocator::all(Effort::Default)[..4].to_vec()
}

pub fn prices(function: &Recorded, target: Target) -> Prices {
    let registers = PRegSet::from(function.capture.env()).into_iter();
    let callee_saved = registers.filter(|&register| target.is_callee_saved(register)).collect();
    Prices { weights: function.counts.clone(), callee_saved }
}

/// The budget of one of `functions`, unless it runs too little for its size.
fn budget(functions: &[Recorded], index: usize) -> Option<Budget> {
    let executed: u64 = functions.iter().map(Recorded::executed).sum();
    let share = functions[index].executed() as f64 / executed as f64;
    let size = functions[index].capture.insts.len() as u64;
    (size as f64 <= share * INSTS).then(|| Budget((share * STEPS) as u64 + size * STEPS_PER_INST))
}

/// Solves the `functions` of `entry`, or with `reuse` reads what an earlier run found for them.
pub fn solve(
    entry: &Entry,
    target: Target,
    functions: &[Recorded],
    reuse: bool,
) -> Result<Vec<Solved>> {
    let mut hasher = DefaultHasher::new();
    functions.iter().for_each(|it| (it.capture.to_string(), &it.counts).hash(&mut hasher));
    let (key, path) =
        (hasher.finish(), entry.derived().join(format!("{}-bound.json", target.name())));
    let cached = fs::read(&path).ok().and_then(|text| serde_json::from_slice::<Cache>(&text).ok());
    if let Some(cache) = cached.filter(|cache| reuse && cache.key == key) {
        return Ok(cache.functions);
    }

    eprintln!("solving {}", entry.name);
    let mut cache = Cache { key, functions: Vec::new() };
    for (index, function) in functions.iter().enumerate() {
        let Some(budget) = budget(functions, index) else { continue };
        match solve_one(index, function, &prices(function, target), budget) {
            Ok(solved) => cache.functions.push(solved),
            Err(refusal) => eprintln!("  left out {}: {refusal}", function.capture.name()),
        }
    }
    fs::write(path, serde_json::to_vec(&cache)?)?;
    Ok(cache.functions)
}

fn solve_one(
    index: usize,
    function: &Recorded,
    prices: &Prices,
    budget: Budget,
) -> Result<Solved, Refusal> {
    let Bound { cost, is_converged } = Bound::new(&function.capture, prices, budget)?;
    let costs = lab_allocators().into_iter().map(|allocator| {
        Ok(Outcome::new(allocator, &function.capture, prices, budget)?.cost.kinds())
    });
    Ok(Solved { index, bound: cost.kinds(), is_converged, costs: costs.collect::<Result<_, _>>()? })
}
