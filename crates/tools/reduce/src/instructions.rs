//! Mutators of instructions and their operands.

use strata_capture::InstData;
use upstream::{Operand, OperandConstraint, OperandKind, OperandPos, VReg};

use crate::draft::{Draft, defs, retain_operands};
use crate::selection::Selection;

/// Removes instructions, and the uses of their results.
pub(crate) fn remove(draft: &mut Draft, selection: &mut Selection) {
    let mut orphans = Vec::new();
    remove_where(draft, |inst| {
        let taken = selection.takes();
        orphans.extend(defs(inst).filter(|_| taken));
        taken
    });
    draft.remove_values(orphans);
}

/// Removes instructions, and uses their inputs in place of their results.
pub(crate) fn bypass(draft: &mut Draft, selection: &mut Selection) {
    let mut substitutions = Vec::new();
    remove_where(draft, |inst| {
        let pair = |result: VReg| {
            let input = inst.operands.iter().find(|operand| {
                operand.kind() == OperandKind::Use
                    && operand.class() == result.class()
                    && operand.as_fixed_nonallocatable().is_none()
            });
            Some((result, input?.vreg()))
        };
        let pairs: Option<Vec<_>> = defs(inst).map(pair).collect();
        let pairs = pairs.filter(|pairs| !pairs.is_empty() && selection.takes());
        pairs.map(|pairs| substitutions.extend(pairs)).is_some()
    });
    draft.substitute(substitutions);
}

pub(crate) fn remove_operands(draft: &mut Draft, selection: &mut Selection) {
    let mut orphans = Vec::new();
    for inst in draft.insts_mut() {
        retain_operands(inst, |operand| {
            let taken = selection.takes();
            if taken && operand.kind() == OperandKind::Def {
                orphans.push(operand.vreg());
            }
            !taken
        });
    }
    draft.remove_values(orphans);
}

/// Moves each operand towards the plainest: an early use or a late def, in any register.
pub(crate) fn relax_operands(draft: &mut Draft, selection: &mut Selection) {
    for operand in draft.insts_mut().flat_map(|inst| &mut inst.operands) {
        if operand.as_fixed_nonallocatable().is_some() {
            continue;
        }
        let (mut constraint, mut position) = (operand.constraint(), operand.pos());
        if constraint != OperandConstraint::Reg && selection.takes() {
            constraint = OperandConstraint::Reg;
        }
        let usual = match operand.kind() {
            OperandKind::Use => OperandPos::Early,
            OperandKind::Def => OperandPos::Late,
        };
        if position != usual && selection.takes() {
            position = usual;
        }
        *operand = Operand::new(operand.vreg(), constraint, operand.kind(), position);
    }
}

pub(crate) fn remove_clobbers(draft: &mut Draft, selection: &mut Selection) {
    for inst in draft.insts_mut() {
        let kept = inst.clobbers.into_iter().filter(|_| !selection.takes());
        inst.clobbers = kept.collect();
    }
}

/// Offers every instruction but the last of each block.
fn remove_where(draft: &mut Draft, mut doomed: impl FnMut(&InstData) -> bool) {
    for block in &mut draft.blocks {
        let last = block.insts.pop();
        block.insts.retain(|inst| !doomed(&inst.data));
        block.insts.extend(last);
    }
}
