//! Checks that each definition dominates its uses. One test serves all the uses of a value
//! in a block, so the use at fault is looked for only when a test fails.

use strata_core::ir::{Block, Value};
use upstream::{Function, OperandKind, RegClass};

use super::Reader;
use super::names::NOT_DOMINATED;
use crate::blocks;
use crate::error::{Fault, Site};

impl<F: Function + ?Sized> Reader<'_, F> {
    pub(super) fn check_dominance(&self) -> Result<(), Fault> {
        for class in self.state.classes() {
            let code = &self.classes[class as usize].code;
            for &(block, value) in code.exposed_uses() {
                if !self.cfg.dominates(code.block_of(value), block) {
                    return Err(self.blame(block, class, value));
                }
            }
        }
        Ok(())
    }

    #[cold]
    fn blame(&self, block: Block, class: RegClass, value: Value) -> Fault {
        let data = &self.cfg[block];
        let operands = data.instructions.iter().map(blocks::inst).flat_map(|inst| {
            let operands = self.function.inst_operands(inst).iter();
            let uses = operands.filter(|operand| operand.kind() == OperandKind::Use);
            uses.map(move |operand| (inst, operand.vreg()))
        });
        let jump = blocks::inst(data.terminator());
        let arguments = self
            .cfg
            .join_after(block)
            .into_iter()
            .flat_map(|_| blocks::arguments(self.function, data, 0));
        let (inst, vreg) = operands
            .chain(arguments.map(|&vreg| (jump, vreg)))
            .find(|&(_, vreg)| self.state.names.value_of(vreg) == Some((class, value)))
            .expect("an upward-exposed value has a use in its block");
        Fault::BadValue(vreg, Site::Instruction(inst), NOT_DOMINATED)
    }
}
