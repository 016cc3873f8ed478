//! What an allocation adds to a function.

use std::iter::{Sum, successors};
use std::ops::{AddAssign, Mul};

use strata_capture::Capture;
use upstream::{Block, Edit, Inst, OperandKind, Output, PRegSet, RegClass};

use crate::table::Figure;
use crate::target::Target;

/// Numbers of instructions that exist only because of the allocation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    /// From register to register.
    pub moves: u64,
    /// From a slot.
    pub loads: u64,
    /// To a slot.
    pub stores: u64,
    /// Saves and restores of callee-saved registers, both charged to the entry block.
    pub saves: u64,
    /// The jumps of blocks that Cranelift would drop if they had no edits.
    pub jumps: u64,
}

impl Cost {
    /// The moves, loads and stores.
    pub fn edits(self) -> u64 {
        self.moves + self.loads + self.stores
    }

    /// What counts as executed overhead: all but the jumps.
    pub fn overhead(self) -> u64 {
        self.edits() + self.saves
    }

    /// The kinds that occur, each divided by `runs`.
    pub fn describe(self, runs: u64) -> String {
        let Cost { moves, loads, stores, saves, jumps } = self;
        let kinds = [(moves, "mv"), (loads, "ld"), (stores, "st"), (saves, "save"), (jumps, "jmp")];
        let words = kinds.iter().filter(|(count, _)| *count > 0).map(|&(count, kind)| {
            format!("{} {kind}", Figure::Amount(count as f64 / runs.max(1) as f64))
        });
        let words: Vec<String> = words.collect();
        if words.is_empty() { "nothing".to_owned() } else { words.join(", ") }
    }
}

impl AddAssign for Cost {
    fn add_assign(&mut self, other: Cost) {
        self.moves += other.moves;
        self.loads += other.loads;
        self.stores += other.stores;
        self.saves += other.saves;
        self.jumps += other.jumps;
    }
}

impl Mul<u64> for Cost {
    type Output = Cost;

    fn mul(self, times: u64) -> Cost {
        Cost {
            moves: self.moves * times,
            loads: self.loads * times,
            stores: self.stores * times,
            saves: self.saves * times,
            jumps: self.jumps * times,
        }
    }
}

impl Sum for Cost {
    fn sum<I: Iterator<Item = Cost>>(costs: I) -> Cost {
        let mut total = Cost::default();
        costs.for_each(|cost| total += cost);
        total
    }
}

/// The cost of one pass through each block of a function from Cranelift.
pub fn block_costs(function: &Capture, output: &Output, target: Target) -> Vec<Cost> {
    let mut edits = output.edits.iter().peekable();
    let mut costs = Vec::with_capacity(function.blocks.len());
    for (index, block) in function.blocks.iter().enumerate() {
        let mut cost = Cost::default();
        while let Some((_, Edit::Move { from, to })) =
            edits.next_if(|(point, _)| point.inst().index() < block.insts.end)
        {
            match (from.is_stack(), to.is_stack()) {
                (true, _) => cost.loads += 1,
                (_, true) => cost.stores += 1,
                _ => cost.moves += 1,
            }
        }
        let only_jumps = block.insts.len() == 1
            && matches!(block.succs[..], [next] if next.index() != index + 1);
        cost.jumps = u64::from(only_jumps && cost.edits() > 0);
        costs.push(cost);
    }
    costs[function.entry.index()].saves = 2 * saved_registers(function, output, target);
    costs
}

/// The sum of `costs`, each taken as often as its block ran.
pub fn weighted(costs: &[Cost], counts: &[u64]) -> Cost {
    costs.iter().zip(counts).map(|(&cost, &count)| cost * count).sum()
}

/// The instructions that run: the function's own as Cranelift lists them, the overhead, and the
/// jumps. One that Cranelift expands, as it does a prologue or a jump table, counts as one.
pub fn instructions(function: &Capture, costs: &[Cost], counts: &[u64]) -> u64 {
    let own = function.blocks.iter().zip(counts).map(|(block, count)| {
        count * (block.insts.len() - usize::from(block.succs.len() == 1)) as u64
    });
    let added = weighted(costs, counts).overhead() + unconditional_jumps(function, costs, counts);
    own.sum::<u64>() + added
}

/// The unconditional jumps that run. Cranelift drops each block that holds only a jump, lays the
/// others out in order, and falls through where it can.
pub fn unconditional_jumps(function: &Capture, costs: &[Cost], counts: &[u64]) -> u64 {
    let is_dropped = |index: usize| {
        let block = &function.blocks[index];
        index > 0 && block.insts.len() == 1 && block.succs.len() == 1 && costs[index].edits() == 0
    };
    let destination = |block: Block| {
        let chain = successors(Some(block.index()), |&at| {
            function.blocks[at].succs.first().map(|next| next.index())
        });
        chain.take(costs.len()).find(|&index| !is_dropped(index))
    };
    let mut kept = (0..costs.len()).filter(|&index| !is_dropped(index)).peekable();
    let mut jumps = 0;
    while let Some(index) = kept.next() {
        let next = kept.peek().copied();
        jumps += match function.blocks[index].succs[..] {
            [only] if destination(only) != next => counts[index],
            [taken, other] if destination(taken) != next && destination(other) != next => {
                counts[other.index()]
            }
            _ => 0,
        };
    }
    jumps
}

/// How many registers Cranelift's prologue saves: the callee-saved ones that anything writes.
fn saved_registers(function: &Capture, output: &Output, target: Target) -> u64 {
    let mut written = PRegSet::empty();
    for (_, Edit::Move { to, .. }) in &output.edits {
        to.as_reg().into_iter().for_each(|register| written.add(register));
    }
    for (index, inst) in function.insts.iter().enumerate() {
        let operands = inst.operands.iter().zip(output.inst_allocs(Inst::new(index)));
        operands
            .filter(|(operand, _)| operand.kind() == OperandKind::Def)
            .filter_map(|(_, location)| location.as_reg())
            .for_each(|register| written.add(register));
        // An ordinary aarch64 call clobbers the callee-saved vectors, yet forces no save.
        let clobbers_all = (inst.clobbers.into_iter())
            .any(|register| register.class() == RegClass::Int && target.is_callee_saved(register));
        if clobbers_all {
            written.union_from(inst.clobbers);
        }
    }
    target.saves(written)
}

#[cfg(test)]
mod tests {
    use upstream::{Allocation, PReg, ProgPoint, SpillSlot};

    use super::*;

    #[test]
    fn edits_saves_and_jumps_are_weighted_by_their_blocks() {
        let function = strata_shapes::FAMILIES.iter().find(|family| family.name == "many-edges");
        let function = function.unwrap().function(0);
        let register = |number| Allocation::reg(PReg::new(number, RegClass::Int));
        let (rax, rbx, slot) = (register(0), register(3), Allocation::stack(SpillSlot::new(0)));
        let mut output = Output::default();
        for inst in &function.insts {
            output.inst_alloc_offsets.push(output.allocs.len() as u32);
            output.allocs.extend(inst.operands.iter().map(|_| rax));
        }
        // Block 1 is an edge block, and block 2 has instructions of its own.
        for (block, from, to) in [(0, rax, slot), (1, rax, rbx), (2, slot, rax)] {
            let last = Inst::new(function.blocks[block].insts.end - 1);
            output.edits.push((ProgPoint::before(last), Edit::Move { from, to }));
        }
        let cost = weighted(&block_costs(&function, &output, Target::X86_64), &[10, 3, 7]);
        assert_eq!(cost, Cost { moves: 3, loads: 7, stores: 10, saves: 20, jumps: 3 });
    }

    #[test]
    fn a_back_edge_costs_a_jump_only_if_it_has_edits() {
        let function = strata_shapes::FAMILIES.iter().find(|family| family.name == "rotation");
        let function = function.unwrap().function(0);
        // The entry, the loop, its back edge, and the exit.
        let (mut costs, counts) = ([Cost::default(); 4], [1, 10, 9, 1]);
        let bare = instructions(&function, &costs, &counts);
        assert_eq!(unconditional_jumps(&function, &costs, &counts), 0);
        costs[1].moves = 1;
        assert_eq!(instructions(&function, &costs, &counts), bare + 10);
        costs[2].moves = 1;
        assert_eq!(instructions(&function, &costs, &counts), bare + 10 + 2 * 9);
    }
}
