//! Makes the recordings that strata-replay reads.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use strata_capture::Capture;
use strata_replay::contender::Contender;
use strata_replay::corpus::{Entry, Selection, Set};
use strata_replay::recording::{Part, Recorded, Recording};
use strata_replay::target::Target;

use crate::counting::Counts;
use crate::engine;
use crate::guest::{Workload, Workloads};
use crate::module::{Functions, Module};

/// The hot functions run this share of the instructions. Leaving out the rest, which are large
/// for the little they run, makes a replay several times quicker.
const COVERAGE: f64 = 0.995;

/// Makes whichever recordings of `entry` are missing.
pub fn record(entry: &Entry) -> Result<()> {
    let module = Module::open(entry)?;
    let missing = |targets: &[Target], part| -> Vec<Target> {
        targets.iter().copied().filter(|&it| !Recording::new(entry, it, part).exists()).collect()
    };
    let targets = missing(&Target::ALL, Part::Hot);
    if entry.runs() && !targets.is_empty() {
        eprintln!("counting {}", entry.name);
        let counts = Counts::take(&module, &Workloads::of(entry)?.counted)?;
        let hot = hot_functions(&module, &counts)?;
        for target in targets {
            store_counted(entry, &module, &counts, &hot, target)?;
        }
    }

    let largest = (entry.set == Set::Large).then(|| (Part::Largest, module.largest()));
    for (part, functions) in [(Part::Sample, module.sample())].into_iter().chain(largest) {
        for target in missing(&Target::TUNED, part) {
            let captures = captures(&module, &functions, target)?.into_values();
            let uncounted = captures.map(|capture| Recorded { capture, counts: Vec::new() });
            Recording::new(entry, target, part).store(&uncounted.collect::<Vec<_>>())?;
        }
    }
    Ok(())
}

/// Records the program in `file`, under the file's name.
pub fn record_file(file: &Path, selection: &Selection) -> Result<()> {
    let name = file.file_stem().unwrap_or_default().to_string_lossy();
    let module = Module::new(&name, wat::parse_file(file)?)?;
    let recorded = record_whole(&selection.recorded(Set::Files, &name), &module);
    recorded.with_context(|| format!("cannot record {}", file.display()))
}

/// Records every function of `module` that runs, for the tuned targets.
pub fn record_whole(entry: &Entry, module: &Module) -> Result<()> {
    let counts = Counts::take(module, &Workload::default())?;
    fs::create_dir_all(entry.derived())?;
    let store = |target| store_counted(entry, module, &counts, &counts.functions(), target);
    Target::TUNED.into_iter().try_for_each(store)
}

/// Stores those of `functions` whose blocks on `target` are the counted ones, hottest first.
fn store_counted(
    entry: &Entry,
    module: &Module,
    counts: &Counts,
    functions: &Functions,
    target: Target,
) -> Result<()> {
    let captures = captures(module, functions, target)?.into_iter();
    let mut counted: Vec<_> = captures.filter_map(|(index, it)| counts.attach(index, it)).collect();
    counted.sort_by_cached_key(|function| Reverse(function.executed()));
    Recording::new(entry, target, Part::Hot).store(&counted)
}

fn captures(module: &Module, kept: &Functions, target: Target) -> Result<BTreeMap<usize, Capture>> {
    let mut captures = BTreeMap::new();
    let compiler = engine::compiler(target, Contender::SinglePass)?;
    compiler.compile_observed(&module.only(kept)?, |name, function, env, _| {
        if let Some(name) = name.filter(|name| kept.contains(&name.index)) {
            captures.insert(name.index, Capture::new(function, env).with_name(&name.name));
        }
    })?;
    Ok(captures)
}

/// The functions that make up [`COVERAGE`] on x86-64.
fn hot_functions(module: &Module, counts: &Counts) -> Result<Functions> {
    let mut functions = Vec::new();
    for (index, capture) in captures(module, &counts.functions(), Target::X86_64)? {
        let (size, name) = (capture.insts.len() as u64, capture.name().to_owned());
        let function = counts.attach(index, capture);
        let function = function.with_context(|| format!("the counts do not fit {name}"))?;
        ensure!(follows_control_flow(&function), "a block of {name} outran its predecessors");
        functions.push((index, function.executed(), size));
    }
    // Those that run the most for their size are taken first.
    functions.sort_by_key(|&(_, executed, size)| Reverse(100 * executed / size));
    let all: u64 = functions.iter().map(|&(_, executed, _)| executed).sum();
    let mut covered = 0;
    functions.retain(|&(_, executed, _)| {
        let needed = (covered as f64) < COVERAGE * all as f64;
        covered += executed;
        needed
    });
    Ok(functions.into_iter().map(|(index, ..)| index).collect())
}

fn follows_control_flow(Recorded { capture, counts }: &Recorded) -> bool {
    let mut blocks = capture.blocks.iter().zip(counts).skip(1);
    blocks.all(|(block, &count)| count <= block.preds.iter().map(|it| counts[it.index()]).sum())
}
