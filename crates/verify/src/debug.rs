//! Debug locations.
//!
//! Cranelift reads an entry as covering each instruction whose `Before` point
//! lies in its range. When such an instruction starts, the location must hold a
//! value that has the entry's label there.
//!
//! Three things are let pass, because backtracking does them and they mislead no
//! debugger for long: a request left out; a label in two places at once, if both
//! hold it; and whatever is claimed at a jump into a join, since the moves of that
//! edge have to run before the jump.
//!
//! The strict check also notes each covered instruction that overwrites the location,
//! for `survival` to judge.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt::{self, Display};
use core::ops::Range;

use upstream::{Allocation, Block, Function, Inst, ProgPoint, VReg};

use crate::error::{Result, ensure, fail, point};
use crate::input::Time;
use crate::program::Program;
use crate::proof::Prover;
use crate::rules::has_class;
use crate::survival::{self, Overwrite};
use crate::trace::{Content, Trace};

/// What is asked of a debug location.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rule {
    /// It holds its value when an instruction starts.
    AtStart,
    /// It also holds it while the instruction runs.
    Throughout,
}

struct Request {
    label: u32,
    insts: Range<u32>,
    value: VReg,
}

pub(crate) fn check<F: Function + ?Sized>(
    program: &Program<'_, F>,
    trace: &Trace,
    prover: &mut Prover<'_, F>,
    rule: Rule,
) -> Result {
    let (function, entries) = (program.function, &program.output.debug_locations);
    if entries.is_empty() {
        return Ok(());
    }
    let requests = requests(program);
    let mut block_of = vec![Block::invalid(); function.num_insts()];
    for block in (0..function.num_blocks()).map(Block::new) {
        (function.block_insns(block).iter()).for_each(|inst| block_of[inst.index()] = block);
    }
    let (open, overwrites) = (Vec::new(), Vec::new());
    let mut checker =
        Checker { program, trace, prover, rule, block_of, upcoming: &requests, open, overwrites };

    let end = ProgPoint::before(Inst::new(function.num_insts()));
    let mut last_start = (0, ProgPoint::from_index(0));
    for &(label, from, to, allocation) in entries {
        ensure!(
            allocation.is_some() && has_class(allocation),
            DebugLocation,
            "label {label} has no location {}",
            point(from)
        );
        let place = fmt::from_fn(|out| {
            let (from, to) = (point(from), point(to));
            write!(out, "label {label} in {allocation} from {from} to {to}")
        });
        ensure!(from <= to && to <= end, DebugLocation, "{place} is no range of the function");
        ensure!(last_start <= (label, from), DebugLocation, "{place} is out of order");
        last_start = (label, from);

        let insts = from.next().inst().0..to.next().inst().0;
        checker.open_requests(label, from.inst().0, insts.end);
        let mut inst = insts.start;
        while inst < insts.end {
            inst = checker.check_from(inst..insts.end, allocation, &place)?;
        }
    }
    survival::check(program, checker.overwrites)
}

/// The function's requests, sorted by label and start.
fn requests<F: Function + ?Sized>(program: &Program<'_, F>) -> Vec<Request> {
    let mut requests: Vec<Request> = (program.function.debug_value_labels().iter())
        // No location has the fourth class that a value's encoding has room for.
        .filter(|request| request.0.bits() & 3 < 3)
        .map(|&(value, from, to, label)| Request {
            label,
            insts: from.0..to.0,
            // Backtracking goes by a request's index, and ignores its class.
            value: program.input.definition(value).map_or(value, |definition| definition.value),
        })
        .collect();
    requests.sort_by_key(|request| (request.label, request.insts.start));
    requests
}

struct Checker<'a, 'p, F: ?Sized> {
    program: &'a Program<'a, F>,
    trace: &'a Trace,
    prover: &'a mut Prover<'p, F>,
    rule: Rule,
    block_of: Vec<Block>,
    /// Sorted by label and start, as the entries are.
    upcoming: &'a [Request],
    /// The requests that may touch the entry at hand.
    open: Vec<&'a Request>,
    overwrites: Vec<Overwrite>,
}

impl<F: Function + ?Sized> Checker<'_, '_, F> {
    fn open_requests(&mut self, label: u32, first: u32, last: u32) {
        let started = |request: &Request| (request.label, request.insts.start) <= (label, last);
        let (started, upcoming) = self.upcoming.split_at(self.upcoming.partition_point(started));
        self.upcoming = upcoming;
        self.open.extend(started);
        (self.open).retain(|request| request.label == label && first < request.insts.end);
    }

    /// Checks an entry at the first of `covered`, and returns the next instruction at which
    /// anything differs.
    fn check_from(
        &mut self,
        covered: Range<u32>,
        allocation: Allocation,
        place: &dyn Display,
    ) -> Result<u32> {
        let Program { function, input, locations, .. } = self.program;
        let inst = covered.start;
        let block = self.block_of[inst as usize];
        let insts = function.block_insns(block);
        let block_end = insts.last().0 + 1;
        let Some(node) = input.flow.node(block) else {
            return Ok(block_end);
        };
        let is_join =
            |&succ: &Block| function.block_preds(succ).len() > 1 || succ == function.entry_block();
        if inst + 1 == block_end && matches!(function.block_succs(block), [succ] if is_join(succ)) {
            return Ok(block_end);
        }
        let time: Time = input.start(node) + 2 * (inst - insts.first().0);

        let mut fault = None;
        for request in self.open.iter().filter(|request| request.insts.contains(&inst)) {
            let value = request.value;
            let location = locations.find(allocation, value.class());
            let nothing = (Content::Nothing, Time::MAX);
            let held_at = |time| location.map_or(nothing, |location| self.trace.at(location, time));
            if input.is_available(value, node, time) {
                let (content, changes) = held_at(time);
                match self.prover.prove(content, value) {
                    Ok(()) => {
                        let unchanged = inst.saturating_add((changes - time).div_ceil(2));
                        let end = request.insts.end.min(block_end).min(covered.end);
                        // Instructions write at odd times, and edits at even ones.
                        if self.rule == Rule::Throughout && changes % 2 == 1 && unchanged <= end {
                            let (label, inst) = (request.label, Inst(unchanged - 1));
                            let named = self.open.iter().filter(|it| it.insts.contains(&inst.0));
                            let value =
                                named.map(|it| it.value).all(|it| it == value).then_some(value);
                            self.overwrites.push(Overwrite {
                                label,
                                allocation,
                                node,
                                inst,
                                value,
                            });
                        }
                        return Ok(unchanged.min(end));
                    }
                    Err(refutation) => fault = Some((value, Some(refutation))),
                }
            } else if self.rule == Rule::AtStart && held_at(time + 1).0 == Content::Value(value) {
                // The range of an early def starts at the instruction that writes it.
                return Ok(inst + 1);
            } else {
                fault = fault.or(Some((value, None)));
            }
        }
        match fault {
            None => fail!(DebugLocation, "{place} was not asked for at instruction {inst}"),
            Some((value, None)) => fail!(
                DebugLocation,
                "{place} covers instruction {inst}, where {value} is not defined"
            ),
            Some((value, Some(refutation))) => fail!(
                DebugLocation,
                "{place}: a debugger looks for {value} at instruction {inst}, but {}",
                self.prover.describe(&refutation)
            ),
        }
    }
}
