//! Allocator inputs of any size, for measuring how time and memory grow.
//!
//! The first eight are the shapes of `programs` as Cranelift lowers them, less the detail.

use strata_capture::Capture;

use crate::builder::Builder;

/// Functions of one shape.
pub struct Family {
    /// What the shape is called.
    pub name: &'static str,
    /// About how many instructions each unit of size adds.
    unit: usize,
    generate: fn(&mut Builder, usize),
}

impl Family {
    /// The member that has about `instructions` instructions.
    pub fn function(&self, instructions: usize) -> Capture {
        let mut builder = Builder::new();
        (self.generate)(&mut builder, (instructions / self.unit).max(2));
        builder.finish().with_name(self.name)
    }
}

const fn family(name: &'static str, unit: usize, generate: fn(&mut Builder, usize)) -> Family {
    Family { name, unit, generate }
}

/// Every family.
pub const FAMILIES: &[Family] = &[
    family("cold-call", 3, cold_call),
    family("fast-path", 2, fast_path),
    family("dispatch", 3, dispatch),
    family("rotation", 2, rotation),
    family("alternating-arguments", 1, alternating_arguments),
    family("many-edges", 3, many_edges),
    family("many-live", 2, many_live),
    family("deep-loops", 9, deep_loops),
    family("live-across-blocks", 6, live_across_blocks),
    family("live-across-loops", 6, live_across_loops),
    family("calls-under-pressure", 4, calls_under_pressure),
    family("irreducible", 5, irreducible),
    family("huge-table", 1, huge_table),
];

/// More values than there are registers.
const CROWD: usize = 20;

fn cold_call(builder: &mut Builder, count: usize) {
    let initial = builder.loads(count);
    let (header, mut values) = builder.enter_loop(&initial);
    builder.call_if(values[0]);
    for index in 0..count {
        values[index] = builder.combine(values[index], values[(index + 1) % count]);
    }
    builder.jump_if(values[0], header, &values);
    builder.leave(&values);
}

fn fast_path(builder: &mut Builder, count: usize) {
    let condition = builder.load();
    builder.side_exit(condition, |builder| builder.leave(&[]));
    many_live(builder, count);
}

fn dispatch(builder: &mut Builder, count: usize) {
    const VALUES: usize = 10;
    let initial = builder.loads(VALUES);
    let (header, values) = builder.enter_loop(&initial);
    let (arms, latch) = (builder.labels(count), builder.label());
    builder.branch(values[0], &arms);
    for (index, &arm) in arms.iter().enumerate() {
        let [sum, left, right] = [index, 3 * index + 1, 7 * index + 2].map(|at| at % VALUES);
        builder.open(arm, 0);
        let term = builder.combine(values[left], values[right]);
        if index % 3 == 0 {
            builder.call(values[left], term);
        }
        let mut next = values.clone();
        next[sum] = builder.combine(term, values[sum]);
        builder.jump(latch, &next);
    }
    let values = builder.open(latch, VALUES);
    builder.jump_if(values[0], header, &values);
    builder.leave(&values);
}

fn rotation(builder: &mut Builder, count: usize) {
    let initial = builder.loads(count);
    let (header, mut values) = builder.enter_loop(&initial);
    values.rotate_left(1);
    builder.jump_if(values[0], header, &values);
    builder.leave(&values);
}

fn alternating_arguments(builder: &mut Builder, count: usize) {
    let values = builder.loads(2);
    for index in 0..count {
        builder.call(values[index % 2], values[1 - index % 2]);
    }
    builder.leave(&values);
}

fn many_edges(builder: &mut Builder, count: usize) {
    let (selector, join) = (builder.load(), builder.label());
    for _ in 0..count {
        let value = builder.load();
        builder.jump_if(selector, join, &[value]);
    }
    builder.jump(join, &[selector]);
    let result = builder.open(join, 1);
    builder.leave(&result);
}

fn many_live(builder: &mut Builder, count: usize) {
    let values = builder.loads(count);
    builder.call(values[0], values[1]);
    builder.leave(&values);
}

fn deep_loops(builder: &mut Builder, depth: usize) {
    let mut headers = Vec::new();
    for _ in 0..depth {
        headers.push(builder.enter_loop(&[]).0);
        let condition = builder.load();
        builder.call_if(condition);
    }
    while let Some(header) = headers.pop() {
        let condition = builder.load();
        builder.jump_if(condition, header, &[]);
    }
    builder.leave(&[]);
}

/// Every value is live through every one of as many diamonds.
fn live_across_blocks(builder: &mut Builder, count: usize) {
    let values = builder.loads(count);
    for &value in &values {
        builder.call_if(value);
    }
    builder.leave(&values);
}

/// Every value is live through every one of as many loops, and used in one.
fn live_across_loops(builder: &mut Builder, count: usize) {
    let values = builder.loads(count);
    for &value in &values {
        let (header, carried) = builder.enter_loop(&[value]);
        let next = builder.combine(carried[0], value);
        builder.jump_if(next, header, &[next]);
    }
    builder.leave(&values);
}

/// Every value is live across every one of as many calls.
fn calls_under_pressure(builder: &mut Builder, count: usize) {
    let mut values = builder.loads(count);
    for index in 0..count {
        let other = values[scatter(index, count)];
        builder.call(values[index], other);
        values[index] = builder.combine(values[index], other);
    }
    builder.leave(&values);
}

/// A state machine in which each state leads to the next and to one far away.
fn irreducible(builder: &mut Builder, count: usize) {
    let (constants, initial) = (builder.loads(CROWD / 2), builder.loads(CROWD / 2));
    let states = builder.labels(count + 1);
    builder.jump(states[0], &initial);
    for index in 0..count {
        let mut values = builder.open(states[index], initial.len());
        let changed = index % values.len();
        values[changed] = builder.combine(values[changed], constants[changed]);
        let condition = builder.load();
        builder.jump_if(condition, states[scatter(index, count)], &values);
        builder.jump(states[index + 1], &values);
    }
    let values = builder.open(states[count], initial.len());
    builder.leave(&[values, constants].concat());
}

/// A table with many entries and few targets, reached under pressure.
fn huge_table(builder: &mut Builder, count: usize) {
    let values = builder.loads(CROWD);
    let (entries, targets) = (builder.labels(count), builder.labels(count.min(8)));
    builder.branch(values[0], &entries);
    for (index, &entry) in entries.iter().enumerate() {
        builder.open(entry, 0);
        builder.jump(targets[index % targets.len()], &[values[index % CROWD]]);
    }
    for target in targets {
        let passed = builder.open(target, 1);
        builder.call(passed[0], values[0]);
        builder.leave(&values);
    }
}

/// An index below `count` that has nothing to do with its neighbours'.
fn scatter(index: usize, count: usize) -> usize {
    ((index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 33) as usize % count
}
