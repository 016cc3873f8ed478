//! The strict rule for debug locations: a location must last while its instruction runs.
//!
//! A debugger that shows a caller's frame looks at the middle of a call. So a label is
//! never in a register that a callee may overwrite. At any other instruction that
//! overwrites its location, the value must be dead, or there was a better copy to name.
//!
//! Liveness is found only for the values in doubt, one at a time, backwards from their uses.

use alloc::vec;
use alloc::vec::Vec;

use upstream::{Allocation, Function, Inst, Operand, OperandConstraint, OperandKind, VReg};

use crate::error::{Result, ensure};
use crate::flow::Node;
use crate::program::Program;

/// An instruction that overwrites the location which a label has there.
pub(crate) struct Overwrite {
    pub label: u32,
    pub allocation: Allocation,
    pub node: Node,
    pub inst: Inst,
    /// What the label names, unless that is several values at once.
    pub value: Option<VReg>,
}

/// An operand that reads a value in doubt.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Use {
    value: VReg,
    node: Node,
    inst: Inst,
}

pub(crate) fn check<F: Function + ?Sized>(
    program: &Program<'_, F>,
    mut overwrites: Vec<Overwrite>,
) -> Result {
    for &Overwrite { label, allocation, inst, .. } in &overwrites {
        ensure!(
            !is_lost_in_call(program.function, inst, allocation),
            DebugLocation,
            "label {label} is in {allocation} during instruction {}, which destroys that register",
            inst.0
        );
    }
    if overwrites.is_empty() {
        return Ok(());
    }
    overwrites.sort_by_key(|overwrite| overwrite.value);
    let all_uses = uses(program, &overwrites);
    let mut live_out = LiveOut { last_value: vec![None; program.input.flow.nodes.len()] };
    for group in overwrites.chunk_by(|one, other| one.value == other.value) {
        let Some(value) = group[0].value else { continue };
        let uses = &all_uses[all_uses.partition_point(|each| each.value < value)..];
        let uses = &uses[..uses.partition_point(|each| each.value == value)];
        live_out.mark(program, value, uses);
        for &Overwrite { label, allocation, node, inst, .. } in group {
            let next = uses.get(uses.partition_point(|each| *each <= Use { value, node, inst }));
            let is_live = next.is_some_and(|next| next.node == node)
                || live_out.last_value[node] == Some(value);
            ensure!(
                !is_live,
                DebugLocation,
                "label {label} is in {allocation} during instruction {}, which overwrites that, \
                 though {value} lives on in another place",
                inst.0
            );
        }
    }
    Ok(())
}

/// Cranelift leaves a call's result registers out of its clobbers, but the callee is as
/// free to use them.
fn is_lost_in_call<F: Function + ?Sized>(function: &F, inst: Inst, allocation: Allocation) -> bool {
    let Some(register) = allocation.as_reg() else {
        return false;
    };
    let clobbers = function.inst_clobbers(inst);
    let is_result = |operand: &Operand| {
        operand.kind() == OperandKind::Def
            && operand.constraint() == OperandConstraint::FixedReg(register)
    };
    clobbers.contains(register)
        || clobbers.len() > 0 && function.inst_operands(inst).iter().any(is_result)
}

/// The uses of the overwritten values, sorted. A block argument is no use, since an
/// allocator may drop one whose parameter is dead.
fn uses<F: Function + ?Sized>(program: &Program<'_, F>, overwrites: &[Overwrite]) -> Vec<Use> {
    let Program { function, input, .. } = program;
    let in_doubt = overwrites.iter().filter_map(|overwrite| overwrite.value);
    let mut is_in_doubt = vec![false; in_doubt.clone().map(VReg::vreg).max().unwrap_or(0) + 1];
    in_doubt.for_each(|value| is_in_doubt[value.vreg()] = true);
    let mut uses = Vec::new();
    for node in input.flow.preorder() {
        for inst in function.block_insns(input.flow.nodes[node].block).iter() {
            for operand in function.inst_operands(inst) {
                let value = operand.vreg();
                if operand.kind() == OperandKind::Use
                    && is_in_doubt.get(value.vreg()) == Some(&true)
                {
                    uses.push(Use { value, node, inst });
                }
            }
        }
    }
    uses.sort_unstable();
    uses
}

struct LiveOut {
    /// By node, the last value that was found to be live out of it.
    last_value: Vec<Option<VReg>>,
}

impl LiveOut {
    fn mark<F: ?Sized>(&mut self, program: &Program<'_, F>, value: VReg, uses: &[Use]) {
        let defined_in = program.input.definition(value).map(|definition| definition.node);
        let mut pending: Vec<Node> = uses.iter().map(|each| each.node).collect();
        pending.dedup();
        while let Some(node) = pending.pop() {
            if Some(node) == defined_in {
                continue;
            }
            for edge in program.input.flow.edges_into(node) {
                if self.last_value[edge.from].replace(value) != Some(value) {
                    pending.push(edge.from);
                }
            }
        }
    }
}
