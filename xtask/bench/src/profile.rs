//! Makes the recordings that strata-replay reads.
//!
//! To learn how often each block runs, we start each with a marker made of self-moves, which
//! Cranelift emits as they are and which are harmless anywhere: `mov rsp, rsp`, then the block's
//! number in octal with r8 to r15 as digits. A marker's count under Valgrind is its block's.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use regalloc2::{Allocation, Block, Edit, Function, Output, PReg, ProgPoint, RegClass};
use strata_capture::Capture;
use strata_replay::contender::Contender;
use strata_replay::corpus::{Entry, Set};
use strata_replay::recording::{Part, Recorded, Recording};
use strata_replay::target::Target;

use crate::guest::Workloads;
use crate::module::{Functions, Module};
use crate::{engine, valgrind};

/// The number of `rsp`, and the machine code of its self-move.
const OPENING_REGISTER: usize = 4;
const OPENING_CODE: [u8; 3] = [0x48, 0x89, 0xe4];
const DIGITS: usize = 7;
/// The hot functions run this share of the instructions. Leaving out the rest, which are large
/// for the little they run, makes a replay several times quicker.
const COVERAGE: f64 = 0.995;

/// For each function that ran, by index, the count of each block that ran.
type BlockCounts = BTreeMap<usize, BTreeMap<usize, u64>>;

/// Makes whichever recordings of `entry` are missing.
pub fn record(entry: &Entry) -> Result<()> {
    let module = Module::open(entry)?;
    let recording = |target, part| Recording::new(entry, target, part);
    // aarch64's is stored last, so it stands for both.
    if entry.runs() && !recording(Target::Aarch64, Part::Hot).exists() {
        let hot = hot_functions(&module, &count_blocks(entry, &module)?)?;
        let carried = carry_over(&module, &hot)?;
        let hot: Vec<Recorded> = hot.into_iter().map(|(_, function)| function).collect();
        let executed: u64 = hot.iter().map(Recorded::executed).sum();
        eprintln!(
            "{}: {} million instructions in {} hot functions; {} have the same blocks on aarch64",
            entry.name,
            executed / 1_000_000,
            hot.len(),
            carried.len(),
        );
        recording(Target::X86_64, Part::Hot).store(&hot)?;
        recording(Target::Aarch64, Part::Hot).store(&carried)?;
    }

    let largest = (entry.set == Set::Large).then(|| (Part::Largest, module.largest()));
    for (part, functions) in [(Part::Sample, module.sample())].into_iter().chain(largest) {
        for target in Target::ALL.into_iter().filter(|&target| !recording(target, part).exists()) {
            let captures = captures(&module, &functions, target)?.into_values();
            let uncounted = captures.map(|capture| Recorded { capture, counts: Vec::new() });
            recording(target, part).store(&uncounted.collect::<Vec<_>>())?;
        }
    }
    Ok(())
}

fn count_blocks(entry: &Entry, module: &Module) -> Result<BlockCounts> {
    let runtime = engine::runtime(false)?;
    let artifact = strata_cranelift::with_options(engine::options(Contender::SinglePass), || {
        strata_cranelift::with_observer(
            |function, _, output| mark_blocks(function, output),
            || runtime.precompile_module(&module.binary),
        )
    })?;
    let trace = valgrind::trace(&artifact, &Workloads::of(entry)?.counted)?;

    let marked = engine::load(&artifact)?;
    let mut counts = BlockCounts::new();
    for function in marked.functions() {
        for (&offset, &count) in trace.counts.range(function.offset..function.offset + function.len)
        {
            if let Some(block) = read_marker(&marked.text()[offset..]) {
                counts.entry(function.index.as_u32() as usize).or_default().insert(block, count);
            }
        }
    }
    Ok(counts)
}

fn mark_blocks(function: &dyn Function, output: &mut Output) {
    let mut edits = Vec::new();
    for block in 0..function.num_blocks() {
        let start = ProgPoint::before(function.block_insns(Block::new(block)).first());
        let digits = (0..DIGITS).map(|place| 8 + (block >> (3 * place) & 7));
        for number in [OPENING_REGISTER].into_iter().chain(digits) {
            let register = Allocation::reg(PReg::new(number, RegClass::Int));
            edits.push((start, Edit::Move { from: register, to: register }));
        }
    }
    edits.append(&mut output.edits);
    edits.sort_by_key(|&(point, _)| point);
    output.edits = edits;
}

/// The block whose marker starts `code`. Each digit is the low bits of a three-byte move.
fn read_marker(code: &[u8]) -> Option<usize> {
    let digits = code.strip_prefix(&OPENING_CODE)?.get(..3 * DIGITS)?.chunks(3);
    Some(digits.rfold(0, |number, digit| number << 3 | usize::from(digit[2] & 7)))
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

/// The hot functions on x86-64, with their indices, hottest first.
fn hot_functions(module: &Module, counts: &BlockCounts) -> Result<Vec<(usize, Recorded)>> {
    let mut functions = Vec::new();
    for (index, capture) in captures(module, &counts.keys().copied().collect(), Target::X86_64)? {
        let counts = spread(&capture, &counts[&index])
            .with_context(|| format!("the counts do not fit {}", capture.name()))?;
        functions.push((index, Recorded { capture, counts }));
    }
    // Those that run the most for their size are taken first.
    functions.sort_by_cached_key(|(_, function)| {
        Reverse(100 * function.executed() / function.capture.insts.len() as u64)
    });
    let all: u64 = functions.iter().map(|(_, function)| function.executed()).sum();
    let mut covered = 0;
    functions.retain(|(_, function)| {
        let needed = (covered as f64) < COVERAGE * all as f64;
        covered += function.executed();
        needed
    });
    functions.sort_by_cached_key(|(_, function)| Reverse(function.executed()));
    Ok(functions)
}

/// A count for every block, checked against the flow of control.
fn spread(capture: &Capture, ran: &BTreeMap<usize, u64>) -> Result<Vec<u64>> {
    let mut counts = vec![0; capture.blocks.len()];
    for (&block, &count) in ran {
        *counts.get_mut(block).context("there are too few blocks")? = count;
    }
    for (index, block) in capture.blocks.iter().enumerate().skip(1) {
        let arrivals: u64 = block.preds.iter().map(|pred| counts[pred.index()]).sum();
        ensure!(counts[index] <= arrivals, "block {index} ran more often than its predecessors");
    }
    Ok(counts)
}

/// The aarch64 form of those hot functions whose control flow is the same there.
fn carry_over(module: &Module, hot: &[(usize, Recorded)]) -> Result<Vec<Recorded>> {
    let indices = hot.iter().map(|&(index, _)| index).collect();
    let mut captures = captures(module, &indices, Target::Aarch64)?;
    let carried = hot.iter().filter_map(|(index, counted)| {
        let capture = captures.remove(index)?;
        let [ours, theirs] =
            [&capture, &counted.capture].map(|it| it.blocks.iter().map(|block| &block.succs));
        ours.eq(theirs).then(|| Recorded { capture, counts: counted.counts.clone() })
    });
    Ok(carried.collect())
}
