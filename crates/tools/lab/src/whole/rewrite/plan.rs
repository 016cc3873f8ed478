//! What an allocator decides.

use strata_core::ir::{Register, RegisterSet};

use crate::whole::function::{Function, Point, SegmentId, late};
use crate::whole::webs::{WebId, Webs};

/// Where an allocator wants a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::whole) enum Home {
    Slot,
    /// The register that it is in, or else one that suits its web.
    AnyRegister,
    Register(Register),
}

/// An allocator's decisions.
#[derive(Clone, Copy)]
pub(in crate::whole) struct Plan<'a> {
    /// The registers to use, unless a constraint leaves no choice.
    pub usable: RegisterSet,
    /// Asked at the early point of a block's first instruction for what enters the block,
    /// and at the late point of an instruction for what it defines and what crosses it.
    pub home: &'a dyn Fn(SegmentId, Point) -> Home,
}

/// What it would cost `web` to live in each register, by number: a move for each operand
/// that cannot be there, and two wherever the register is destroyed while it `is_kept`.
pub(in crate::whole) fn register_costs(
    function: &Function,
    webs: &Webs,
    web: WebId,
    is_kept: impl Fn(SegmentId, Point) -> bool,
) -> Vec<u64> {
    let mut costs = vec![0; function.registers.iter().last().map_or(0, |it| it.number() + 1)];
    let mut charge = |registers: RegisterSet, cost: u64| {
        registers.iter().for_each(|register| costs[register.number()] += cost);
    };
    for &segment in &webs.members[web] {
        let data = &function.segments[segment];
        for index in data.start / 2..=data.end / 2 {
            let inst = &function.insts[index];
            for operand in inst.operands.iter().filter(|it| it.segment == segment) {
                charge(function.registers - operand.registers, inst.weight);
            }
            let crosses = data.insts().contains(&index) && data.outlives(index);
            let destroyed = inst.destroys(segment).only_if(crosses);
            if !destroyed.is_empty() && is_kept(segment, late(index)) {
                charge(destroyed, 2 * inst.weight);
            }
        }
    }
    costs
}
