//! Lowers a function's operands into one [`Code`](strata_core::model::Code) for each
//! class, and checks that they are in strict SSA.
//!
//! Blocks are read in scan order. A use in another block than its definition's needs one
//! dominance test, the first time that the block makes it.

mod constrained;
mod names;
mod plain;
mod unreachable;

use alloc::vec::Vec;

use strata_core::Class;
use strata_core::analysis::Flow;
use strata_core::collections::Table;
use strata_core::model::{Block, Code, Instruction};
use upstream::{Function, Inst, RegClass, VReg};

use crate::error::{Fault, Site};
use crate::machine::Machine;
use crate::shape::{self, Shape};
use crate::{CLASSES, limits};
use names::{Binding, Names, Scope};
use plain::Plain;

#[derive(Default)]
pub(crate) struct Lowering {
    pub names: Names,
    /// Whether any value has the class.
    occurs: [bool; 3],
    /// How many operands each instruction has.
    pub operand_counts: Table<Instruction, u16>,
    /// For each class, the positions in their instructions of the operands of those steps
    /// that have only some of their instruction's operands.
    pub positions: [Vec<u16>; 3],
    /// The operands that only name a register that is not allocatable.
    pub bystanders: Vec<(Instruction, u16)>,
    /// The arguments for each block with one predecessor are found by this index.
    successor_indices: Table<Block, u32>,
    /// How many more operands and arguments may be read before the function's size is checked.
    unchecked_mentions: usize,
}

/// The lowering of one function, at its current block.
struct Reader<'a, F: ?Sized> {
    function: &'a F,
    machine: &'a Machine,
    shape: &'a Shape,
    flow: &'a Flow,
    classes: &'a mut [Class; 3],
    state: &'a mut Lowering,
    block: Block,
}

impl Lowering {
    pub fn run<F: Function + ?Sized>(
        &mut self,
        function: &F,
        machine: &Machine,
        shape: &Shape,
        flow: &Flow,
        classes: &mut [Class; 3],
    ) -> Result<(), Fault> {
        self.names.reset(function.num_vregs());
        self.occurs = [false; 3];
        self.operand_counts.reset(function.num_insts(), 0);
        self.positions.iter_mut().for_each(Vec::clear);
        self.bystanders.clear();
        self.successor_indices.reset(flow.block_count(), 0);
        self.unchecked_mentions = 1 << 20;
        classes.iter_mut().for_each(|class| class.code.clear());

        let mut reader =
            Reader { function, machine, shape, flow, classes, state: self, block: Block::NONE };
        flow.blocks().try_for_each(|block| reader.read_block(block))?;
        for index in self.classes().map(|class| class as usize) {
            let code = &mut classes[index].code;
            if machine.banks[index].allocatable.is_empty() {
                return Err(Fault::NoRegisters(CLASSES[index]));
            }
            code.finish(flow.block_count());
            code.file =
                machine.banks[index].file(shape.clobber_sets.iter().map(|masks| masks[index]));
        }
        Ok(())
    }

    /// The classes that have values.
    pub fn classes(&self) -> impl Iterator<Item = RegClass> + use<> {
        let occurs = self.occurs;
        CLASSES.into_iter().filter(move |&class| occurs[class as usize])
    }
}

/// The class of `vreg`, which panics on the one bit pattern that names none.
fn class_of(vreg: VReg, site: Site) -> Result<RegClass, Fault> {
    CLASSES.get(vreg.bits() & 3).copied().ok_or(Fault::BadValue(vreg, site, "has no class"))
}

impl<F: Function + ?Sized> Reader<'_, F> {
    fn read_block(&mut self, block: Block) -> Result<(), Fault> {
        self.block = block;
        for class in self.state.classes() {
            self.classes[class as usize].code.enter(block);
        }
        let data = &self.flow[block];
        if !self.flow.is_reachable(block) {
            return self.read_unreachable();
        }
        if data.is_join {
            self.read_parameters()?;
        } else {
            self.read_aliases()?;
        }
        let join = self.flow.join_after(block);
        for instruction in data.instructions.iter() {
            if join.is_none() || instruction != data.terminator() {
                self.read_instruction(instruction)?;
            }
        }
        self.check_branch()?;
        join.map_or(Ok(()), |join| self.read_jump(join))
    }

    #[inline(always)]
    fn read_instruction(&mut self, instruction: Instruction) -> Result<(), Fault> {
        let operands = self.function.inst_operands(shape::inst(instruction));
        if operands.len() > limits::OPERANDS_PER_INSTRUCTION {
            return Err(Fault::TooManyOperands(shape::inst(instruction)));
        }
        self.count_mentions(operands.len())?;
        self.state.operand_counts[instruction] = operands.len() as u16;
        if self.shape.clobbers(instruction).is_none() {
            if operands.is_empty() {
                return Ok(());
            } else if let Some(plain) = Plain::of(operands) {
                return self.read_plain(instruction, operands, plain);
            }
        }
        self.read_constrained(instruction, operands)
    }

    fn read_parameters(&mut self) -> Result<(), Fault> {
        let own = shape::block(self.flow[self.block].node);
        for &parameter in self.function.block_params(own) {
            let site = Site::Parameter(own);
            let (block, class) = (self.block, class_of(parameter, site)?);
            let value = self.open(class).add_parameter(block);
            self.state.names.bind(parameter, Binding::new(value, class), site)?;
        }
        Ok(())
    }

    fn read_aliases(&mut self) -> Result<(), Fault> {
        let own = shape::block(self.flow[self.block].node);
        let parameters = self.function.block_params(own);
        if parameters.is_empty() {
            return Ok(());
        }
        let predecessor = &self.flow[self.flow[self.block].dominator];
        let (branch, index) =
            (shape::inst(predecessor.terminator()), self.state.successor_indices[self.block]);
        let arguments = self.function.branch_blockparams(
            shape::block(predecessor.node),
            branch,
            index as usize,
        );
        for (&parameter, &argument) in parameters.iter().zip(arguments) {
            self.state.names.alias(parameter, argument, self.block, Site::Parameter(own))?;
        }
        Ok(())
    }

    /// Checks the current block's terminator against its successors.
    fn check_branch(&mut self) -> Result<(), Fault> {
        let data = &self.flow[self.block];
        let (own, branch) = (shape::block(data.node), shape::inst(data.terminator()));
        let successors = &self.shape.graph.successors[data.node];
        if let [only] = *successors
            && self.shape.is_merge(only)
            && !self.function.inst_operands(branch).is_empty()
        {
            return Err(Fault::JumpWithOperands(branch));
        }
        for (index, &successor) in successors.iter().enumerate() {
            let (target, next) = (shape::block(successor), self.flow.block_of(successor));
            let (arguments, parameters) = (
                self.function.branch_blockparams(own, branch, index),
                self.function.block_params(target),
            );
            let differ = |(argument, parameter): (&VReg, &VReg)| {
                (argument.bits() ^ parameter.bits()) & 3 != 0
            };
            if arguments.len() != parameters.len() || arguments.iter().zip(parameters).any(differ) {
                return Err(Fault::ArgumentCount { branch, target });
            }
            self.count_mentions(arguments.len())?;
            if !self.flow[next].is_join && self.flow.is_reachable(self.block) {
                self.state.successor_indices[next] = index as u32;
                for &argument in arguments {
                    let class = class_of(argument, Site::Instruction(branch))?;
                    let (code, scope) = self.scope(class, branch);
                    scope.check_argument(code, argument)?;
                }
            }
        }
        Ok(())
    }

    fn read_jump(&mut self, join: Block) -> Result<(), Fault> {
        let data = &self.flow[self.block];
        let jump = shape::inst(data.terminator());
        for &argument in self.function.branch_blockparams(shape::block(data.node), jump, 0) {
            let class = class_of(argument, Site::Instruction(jump))?;
            let (code, scope) = self.scope(class, jump);
            let value = scope.use_value(code, argument)?;
            code.add_argument(value);
        }
        for (class, &clobbers) in self
            .classes
            .iter_mut()
            .zip(self.shape.clobbers(data.terminator()).into_iter().flatten())
        {
            class.code.bar(join, clobbers);
        }
        Ok(())
    }

    /// The code of `class`, entered at the current block.
    #[inline]
    fn open(&mut self, class: RegClass) -> &mut Code {
        let code = &mut self.classes[class as usize].code;
        if !core::mem::replace(&mut self.state.occurs[class as usize], true) {
            code.enter(self.block);
        }
        code
    }

    /// The code of `class`, and the names that `inst` can use there.
    #[inline(always)]
    fn scope(&mut self, class: RegClass, inst: Inst) -> (&mut Code, Scope<'_>) {
        let scope =
            Scope { names: &self.state.names, flow: self.flow, block: self.block, inst, class };
        (&mut self.classes[class as usize].code, scope)
    }

    #[inline]
    fn count_mentions(&mut self, count: usize) -> Result<(), Fault> {
        match self.state.unchecked_mentions.checked_sub(count) {
            Some(left) => self.state.unchecked_mentions = left,
            None => self.check_size()?,
        }
        Ok(())
    }

    /// Measures the whole function, so that one too large is refused before it fills the memory.
    #[cold]
    fn check_size(&mut self) -> Result<(), Fault> {
        let (function, graph) = (self.function, &self.shape.graph);
        let operands =
            (0..function.num_insts()).map(|inst| function.inst_operands(Inst::new(inst)).len());
        let parameters = graph
            .nodes
            .indices()
            .flat_map(|node| &graph.successors[node])
            .map(|&next| function.block_params(shape::block(next)).len());
        if operands.chain(parameters).fold(0, usize::saturating_add) > limits::OPERANDS {
            return Err(Fault::TooLarge {
                what: "operands and branch arguments",
                limit: limits::OPERANDS,
            });
        }
        self.state.unchecked_mentions = usize::MAX;
        Ok(())
    }
}
