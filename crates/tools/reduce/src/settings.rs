//! Mutators of the register file, the options and the names of values.

use std::collections::HashMap;

use strata_capture::{CLASSES, class_of_value};
use upstream::{OperandConstraint, PRegSet, VReg};

use crate::draft::Draft;
use crate::selection::Selection;

pub(crate) fn remove_labels(draft: &mut Draft, selection: &mut Selection) {
    draft.settings.labels.retain(|_| !selection.takes());
}

/// Keeps the registers that operands name, and two of each class that occurs.
pub(crate) fn remove_registers(draft: &mut Draft, selection: &mut Selection) {
    let mut named = PRegSet::empty();
    for operand in draft.insts_mut().flat_map(|inst| &inst.operands) {
        if let OperandConstraint::FixedReg(register) = operand.constraint() {
            named.add(register);
        }
    }
    let occurs = draft.to_capture().classes_in_use();
    let env = &mut draft.settings.env;
    for class in CLASSES.map(|class| class as usize) {
        let preferred = &mut env.preferred_regs_by_class[class];
        let other = &mut env.non_preferred_regs_by_class[class];
        let mut left = preferred.len() + other.len();
        for set in [other, preferred] {
            for register in *set {
                if !named.contains(register) && (left > 2 || !occurs[class]) && selection.takes() {
                    set.remove(register);
                    left -= 1;
                }
            }
        }
        env.scratch_by_class[class].take_if(|_| selection.takes());
    }
    (env.fixed_stack_slots).retain(|&slot| named.contains(slot) || !selection.takes());
}

pub(crate) fn reset_options(draft: &mut Draft, selection: &mut Selection) {
    let settings = &mut draft.settings;
    let cold_marks = draft.blocks.iter_mut().map(|block| &mut block.cold);
    for flag in cold_marks.chain([&mut settings.slots_named_by_last, &mut settings.multiple_defs]) {
        *flag = *flag && !selection.takes();
    }
    for size in &mut settings.slot_sizes {
        if *size != 1 && selection.takes() {
            *size = 1;
        }
    }
}

/// Numbers the values from zero, in order of first mention.
pub(crate) fn renumber_values(draft: &mut Draft, selection: &mut Selection) {
    let mut renumbered = draft.clone();
    let mut numbers = HashMap::new();
    renumbered.rename_values(|value| {
        let next = numbers.len();
        let number = *numbers.entry(value.vreg()).or_insert(next);
        VReg::from_bits((number << 2 | class_of_value(value)) as u32)
    });
    renumbered.settings.value_count = numbers.len();
    if numbers.len() < draft.settings.value_count && selection.takes() {
        *draft = renumbered;
    }
}
