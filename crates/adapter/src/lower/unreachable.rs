//! Unreachable blocks never run, but their operands still need locations. Each is lowered
//! on its own, with what it takes from other blocks as parameters in memory.

use upstream::{Function, OperandKind};

use super::Reader;
use super::names::Binding;
use crate::blocks;
use crate::error::{Fault, Site};

impl<F: Function + ?Sized> Reader<'_, F> {
    #[cold]
    pub(super) fn read_unreachable(&mut self) -> Result<(), Fault> {
        let (function, block) = (self.function, self.block);
        let instructions = self.cfg[block].instructions.iter();
        let operands = instructions
            .clone()
            .flat_map(|instruction| function.inst_operands(blocks::inst(instruction)));
        let site = Site::Parameter(blocks::block(self.cfg[block].node));

        operands.clone().for_each(|operand| self.state.names.hide(operand.vreg()));
        // What the block defines is bound for a moment too, so that it gets no parameter.
        for operand in operands.clone() {
            if self.state.names.is_unbound(operand.vreg()) {
                let is_import = operand.kind() == OperandKind::Use;
                let value = if is_import {
                    self.open(operand.class()).add_parameter(block)
                } else {
                    Default::default()
                };
                self.state.names.bind(
                    operand.vreg(),
                    Binding::new(value, operand.class()),
                    site,
                )?;
            }
        }
        operands
            .filter(|operand| operand.kind() == OperandKind::Def)
            .for_each(|operand| self.state.names.hide(operand.vreg()));

        instructions.into_iter().try_for_each(|instruction| self.read_instruction(instruction))?;
        self.state.names.reveal();
        self.check_branch()
    }
}
