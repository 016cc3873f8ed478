//! Counts how often each block runs, at nearly the program's own speed.
//!
//! An allocator can insert only moves. So each block gets a marker made of self-moves, which
//! Cranelift emits as they are: `mov rsp, rsp`, then the number of the block's counter in octal,
//! with r8 to r15 as digits. In the finished code, each marker is overwritten with an increment.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result, ensure};
use regalloc2::{Allocation, Block, Edit, Function, Output, PReg, ProgPoint, RegClass};
use strata_capture::Capture;
use strata_replay::contender::Contender;
use strata_replay::recording::Recorded;

use crate::engine;
use crate::guest::Workload;
use crate::module::{Functions, Module};

/// The number of `rsp`, and the machine code of its self-move.
const OPENING_REGISTER: usize = 4;
const OPENING_CODE: [u8; 3] = [0x48, 0x89, 0xe4];
/// Enough for 16 million blocks.
const DIGITS: usize = 8;
const MARKER_BYTES: usize = 3 * (1 + DIGITS);

/// The block counts of one run on x86-64.
pub struct Counts {
    /// For each function that ran, by index: the hash of its control flow, and each block's count.
    functions: BTreeMap<usize, (u64, Vec<u64>)>,
}

impl Counts {
    pub fn take(module: &Module, workload: &Workload) -> Result<Counts> {
        // For the first counter of each function, its number of blocks and its control flow.
        let (mut graphs, mut total) = (BTreeMap::new(), 0);
        let mark = |function: &dyn Function, _: &_, output: &mut Output| {
            mark_blocks(function, total, output);
            graphs.insert(total, (function.num_blocks(), control_flow(function)));
            total += function.num_blocks();
        };
        let runtime = engine::runtime(false)?;
        let compile = || runtime.precompile_module(&module.binary);
        let options = engine::options(Contender::SinglePass);
        let mut artifact = strata_cranelift::with_options(options, || {
            strata_cranelift::with_observer(mark, compile)
        })?;
        ensure!(total < 1 << (3 * DIGITS), "{total} blocks are too many to count");

        let marked = engine::load(&artifact)?;
        let counters: Vec<AtomicU64> = (0..total).map(|_| AtomicU64::new(0)).collect();
        let mut patched = 0;
        for offset in 0..artifact.len() {
            if let Some(counter) = read_marker(&artifact[offset..]).and_then(|it| counters.get(it))
            {
                artifact[offset..offset + MARKER_BYTES].copy_from_slice(&increment(counter));
                patched += 1;
            }
        }
        ensure!(patched == total, "{total} blocks were marked, but the code has {patched} markers");
        workload.run(&engine::load(&artifact)?)?;

        let mut functions = BTreeMap::new();
        for function in marked.functions() {
            let code = &marked.text()[function.offset..function.offset + function.len];
            let first = (0..code.len()).find_map(|offset| read_marker(&code[offset..]));
            let first = first.context("a function has no marker")?;
            let (blocks, graph) = graphs[&first];
            let counts =
                counters[first..first + blocks].iter().map(|it| it.load(Ordering::Relaxed));
            let counts: Vec<u64> = counts.collect();
            if counts[0] > 0 {
                functions.insert(function.index.as_u32() as usize, (graph, counts));
            }
        }
        Ok(Counts { functions })
    }

    /// The functions that ran.
    pub fn functions(&self) -> Functions {
        self.functions.keys().copied().collect()
    }

    /// The function `index` of any target with its counts, if it ran and has the same blocks there.
    pub fn attach(&self, index: usize, capture: Capture) -> Option<Recorded> {
        let (graph, counts) = self.functions.get(&index)?;
        (*graph == control_flow(&capture)).then(|| Recorded { capture, counts: counts.clone() })
    }
}

fn control_flow(function: &dyn Function) -> u64 {
    let mut hasher = DefaultHasher::new();
    for block in 0..function.num_blocks() {
        function.block_succs(Block::new(block)).hash(&mut hasher);
    }
    hasher.finish()
}

fn mark_blocks(function: &dyn Function, first_counter: usize, output: &mut Output) {
    let mut edits = Vec::new();
    for block in 0..function.num_blocks() {
        let start = ProgPoint::before(function.block_insns(Block::new(block)).first());
        let digits = (0..DIGITS).map(|place| 8 + ((first_counter + block) >> (3 * place) & 7));
        for number in [OPENING_REGISTER].into_iter().chain(digits) {
            let register = Allocation::reg(PReg::new(number, RegClass::Int));
            edits.push((start, Edit::Move { from: register, to: register }));
        }
    }
    edits.append(&mut output.edits);
    edits.sort_by_key(|&(point, _)| point);
    output.edits = edits;
}

/// The number in the marker that starts `code`, if one does.
fn read_marker(code: &[u8]) -> Option<usize> {
    if *code.first()? != OPENING_CODE[0] {
        return None;
    }
    let mut moves = code.get(..MARKER_BYTES)?.strip_prefix(&OPENING_CODE)?.chunks(3);
    moves.try_rfold(0, |number, code| {
        let digit = code[2] & 7;
        (code == [0x4d, 0x89, 0xc0 | digit << 3 | digit]).then(|| number << 3 | usize::from(digit))
    })
}

/// Code that adds one to `counter`. At the start of a block, Cranelift keeps nothing in the flags
/// or below the stack pointer.
fn increment(counter: &AtomicU64) -> [u8; MARKER_BYTES] {
    const NOP: u8 = 0x90;
    let address = (counter.as_ptr().expose_provenance() as u64).to_le_bytes();
    let instructions: [&[u8]; 5] = [
        &[0x50],             // push rax
        &[0x48, 0xb8],       // mov rax,
        &address,            //   the address
        &[0x48, 0xff, 0x00], // inc qword [rax]
        &[0x58],             // pop rax
    ];
    let mut code = instructions.concat().into_iter();
    std::array::from_fn(|_| code.next().unwrap_or(NOP))
}

#[cfg(target_arch = "x86_64")]
#[test]
fn counts_are_those_of_the_run() {
    let text = r#"(module
        (func $never)
        (func $sometimes)
        (func (export "_start") (local $i i32)
          (loop
            (if (i32.eqz (i32.and (local.get $i) (i32.const 7))) (then (call $sometimes)))
            (br_if 0 (i32.ne (local.tee $i (i32.add (local.get $i) (i32.const 1))) (i32.const 80))))))"#;
    let module = Module::new("test", wat::parse_str(text).unwrap()).unwrap();
    let counts = Counts::take(&module, &Workload::default()).unwrap();
    assert_eq!(counts.functions(), Functions::from([1, 2]));
    assert!(counts.functions[&1].1.iter().all(|&count| count == 10));
    let distinct: std::collections::BTreeSet<u64> =
        counts.functions[&2].1.iter().copied().collect();
    assert_eq!(Vec::from_iter(distinct), [1, 10, 70, 79, 80]);
}
