//! Lowers a function's operands into one [`Code`] for each class, and checks that they are
//! in strict SSA.
//!
//! Blocks are read in scan order, which puts a definition before its uses. Afterwards
//! [`dominance`] checks the uses that are in another block than their definition. A parameter that
//! is [`redundant`] gets no value of its own.

mod constrained;
mod dominance;
mod names;
mod plain;
mod redundant;
mod unreachable;

use strata_core::Class;
use strata_core::cfg::Cfg;
use strata_core::collections::{Buffer, Index, Table};
use strata_core::ir::{Block, Code, Instruction};
use upstream::{Function, Inst, PReg, RegClass, VReg};

use crate::CLASSES;
use crate::blocks::{self, Blocks};
use crate::error::{Fault, Site};
use crate::machine::{Machine, Masks};
use names::{Binding, Names, Scope};
use redundant::Redundant;

#[derive(Default)]
pub(crate) struct Lowering {
    pub names: Names,
    pub redundant: Redundant,
    /// Whether any value has the class.
    occurs: [bool; 3],
    /// The operands that only name a register that is not allocatable, by place in the output.
    pub non_allocatable: Buffer<(u32, PReg)>,
    /// The fixed registers in which calls leave results.
    call_results: Masks,
    /// The arguments for each block with one predecessor are found by this index.
    successor_indices: Table<Block, u32>,
}

/// The lowering of one function, at its current block.
struct Reader<'a, F: ?Sized> {
    function: &'a F,
    machine: &'a Machine,
    blocks: &'a Blocks,
    cfg: &'a Cfg,
    classes: &'a mut [Class; 3],
    state: &'a mut Lowering,
    block: Block,
}

impl Lowering {
    pub fn run<F: Function + ?Sized>(
        &mut self,
        function: &F,
        machine: &Machine,
        blocks: &Blocks,
        cfg: &Cfg,
        classes: &mut [Class; 3],
    ) -> Result<(), Fault> {
        self.names.reset(function.num_vregs());
        self.occurs = [false; 3];
        self.non_allocatable.clear();
        self.call_results = Masks::default();
        self.successor_indices.grow(cfg.block_count(), 0);
        classes.iter_mut().for_each(|class| class.code.clear());
        // Nearly all operands are of this class.
        classes[RegClass::Int as usize].code.reserve(cfg.block_count(), blocks.operand_count);

        let mut reader =
            Reader { function, machine, blocks, cfg, classes, state: self, block: Block::NONE };
        for block in cfg.blocks() {
            reader.read_block(block)?;
        }
        reader.check_dominance()?;
        let entry = blocks::inst(cfg[Block::new(0)].instructions.start);
        let files =
            machine.files(function.inst_operands(entry), &blocks.clobber_sets, self.call_results);
        for index in self.classes().map(|class| class as usize) {
            let code = &mut classes[index].code;
            if machine.banks[index].allocatable.is_empty() {
                return Err(Fault::NoRegisters(CLASSES[index]));
            }
            code.finish(cfg.block_count());
            code.file = files[index];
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

/// Whether two virtual registers are of different classes.
fn differ(first: VReg, second: VReg) -> bool {
    (first.bits() ^ second.bits()) & 3 != 0
}

impl<F: Function + ?Sized> Reader<'_, F> {
    fn read_block(&mut self, block: Block) -> Result<(), Fault> {
        self.block = block;
        for (class, &occurs) in self.classes.iter_mut().zip(&self.state.occurs) {
            if occurs {
                class.code.enter(block);
            }
        }
        let data = &self.cfg[block];
        if !self.cfg.is_reachable(block) {
            return self.read_unreachable();
        }
        if data.is_join {
            self.read_parameters()?;
        } else {
            self.read_aliases()?;
        }
        let join = self.cfg.join_after(block);
        // A jump to a join is no step.
        let count = data.instructions.len() - usize::from(join.is_some());
        for offset in 0..count {
            self.read_instruction(Instruction::new(data.instructions.start.index() + offset))?;
        }
        match join {
            Some(join) => self.read_jump(join),
            None => self.check_branch(),
        }
    }

    #[inline(always)]
    fn read_instruction(&mut self, instruction: Instruction) -> Result<(), Fault> {
        let operands = self.function.inst_operands(blocks::inst(instruction));
        if self.blocks.clobbers(instruction).is_none()
            && (operands.is_empty()
                || self.read_plain(instruction, operands)
                || self.read_mixed(instruction, operands)?)
        {
            return Ok(());
        }
        self.read_constrained(instruction, operands)
    }

    fn read_parameters(&mut self) -> Result<(), Fault> {
        let own = blocks::block(self.cfg[self.block].node);
        for (offset, &parameter) in self.function.block_params(own).iter().enumerate() {
            let (block, site) = (self.block, Site::Parameter(own));
            if self.state.redundant.contains(parameter) {
                // Every edge brings the same value, and the first has been read.
                let from = &self.cfg[self.cfg.predecessors(block)[0]];
                let argument = blocks::arguments(self.function, from, 0)[offset];
                self.state.names.alias(parameter, argument, block, site)?;
                continue;
            }
            let class = class_of(parameter, site)?;
            let value = self.open(class).add_parameter(block);
            self.state.names.bind(parameter, Binding::new(value, class), site)?;
        }
        Ok(())
    }

    fn read_aliases(&mut self) -> Result<(), Fault> {
        let own = blocks::block(self.cfg[self.block].node);
        let parameters = self.function.block_params(own);
        if parameters.is_empty() {
            return Ok(());
        }
        let predecessor = &self.cfg[self.cfg[self.block].dominator];
        let position = self.state.successor_indices[self.block] as usize;
        let arguments = blocks::arguments(self.function, predecessor, position);
        for (&parameter, &argument) in parameters.iter().zip(arguments) {
            self.state.names.alias(parameter, argument, self.block, Site::Parameter(own))?;
        }
        Ok(())
    }

    /// Checks a terminator that is no jump to a join against its successors.
    fn check_branch(&mut self) -> Result<(), Fault> {
        let data = &self.cfg[self.block];
        let (own, branch) = (blocks::block(data.node), blocks::inst(data.terminator()));
        let successors = &self.blocks.graph.successors[data.node];
        if let [only] = *successors
            && self.blocks.is_merge(only)
            && !self.function.inst_operands(branch).is_empty()
        {
            return Err(Fault::JumpWithOperands(branch));
        }
        for (index, &successor) in successors.iter().enumerate() {
            let (target, next) = (blocks::block(successor), self.cfg.block_of(successor));
            let (arguments, parameters) = (
                self.function.branch_blockparams(own, branch, index),
                self.function.block_params(target),
            );
            if arguments.len() != parameters.len()
                || arguments
                    .iter()
                    .zip(parameters)
                    .any(|(&argument, &parameter)| differ(argument, parameter))
            {
                return Err(Fault::ArgumentCount { branch, target });
            }
            if !self.cfg[next].is_join && self.cfg.is_reachable(self.block) {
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
        let data = &self.cfg[self.block];
        let (jump, target) = (blocks::inst(data.terminator()), blocks::block(self.cfg[join].node));
        if !self.function.inst_operands(jump).is_empty() {
            return Err(Fault::JumpWithOperands(jump));
        }
        let arguments = blocks::arguments(self.function, data, 0);
        let parameters = self.function.block_params(target);
        let mismatch = Fault::ArgumentCount { branch: jump, target };
        if arguments.len() != parameters.len() {
            return Err(mismatch);
        }
        for (&argument, &parameter) in arguments.iter().zip(parameters) {
            if differ(argument, parameter) {
                return Err(mismatch);
            }
            let class = class_of(argument, Site::Instruction(jump))?;
            let is_redundant = self.state.redundant.contains(parameter);
            let (code, scope) = self.scope(class, jump);
            if is_redundant {
                scope.check_argument(code, argument)?;
            } else {
                let value = scope.use_value(code, argument)?;
                code.add_argument(value);
            }
        }
        for (class, &clobbers) in self
            .classes
            .iter_mut()
            .zip(self.blocks.clobbers(data.terminator()).into_iter().flatten())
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
            Scope { names: &self.state.names, cfg: self.cfg, block: self.block, inst, class };
        (&mut self.classes[class as usize].code, scope)
    }
}
