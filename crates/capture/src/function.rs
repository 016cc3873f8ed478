//! Copying any [`Function`] into a [`Capture`], and presenting a capture as one.
//!
//! An allocator gets the same answers from the copy as from the original.

use alloc::string::String;
use core::ops::Range;

use upstream::{Block, Function, Inst, InstRange, MachineEnv, Operand, PRegSet, RegClass, VReg};

use crate::capture::{BlockData, Capture, InstData};
use crate::class::CLASSES;

impl Capture {
    /// Copies `function` and `env`. The function need not be valid: it is asked
    /// only about blocks, instructions and classes that it has.
    pub fn new<F: Function + ?Sized>(function: &F, env: &MachineEnv) -> Capture {
        let mut capture = Capture {
            name: String::new(),
            env: env.clone(),
            entry: function.entry_block(),
            blocks: (0..function.num_blocks())
                .map(|index| BlockData::new(function, Block::new(index)))
                .collect(),
            insts: (0..function.num_insts())
                .map(|index| InstData::new(function, Inst::new(index)))
                .collect(),
            value_count: function.num_vregs(),
            labels: function.debug_value_labels().to_vec(),
            slot_sizes: [1; 3],
            slots_named_by_last: function.multi_spillslot_named_by_last_slot(),
            multiple_defs: function.allow_multiple_vreg_defs(),
        };
        // Cranelift panics when asked for the slot size of a class that its target lacks.
        let occurs = capture.classes_in_use();
        for class in CLASSES.into_iter().filter(|&class| occurs[class as usize]) {
            capture.slot_sizes[class as usize] = function.spillslot_size(class);
        }
        capture
    }
}

impl BlockData {
    pub(crate) fn new<F: Function + ?Sized>(function: &F, block: Block) -> BlockData {
        let insts = inst_indices(function, block);
        let succs = function.block_succs(block).to_vec();
        let branch = (insts.clone().next_back())
            .filter(|&last| last < function.num_insts())
            .map(Inst::new)
            .filter(|&last| function.is_branch(last));
        let args = (0..succs.len())
            .map(|position| match branch {
                Some(branch) => function.branch_blockparams(block, branch, position),
                None => &[],
            })
            .map(<[VReg]>::to_vec)
            .collect();
        BlockData {
            insts,
            params: function.block_params(block).to_vec(),
            preds: function.block_preds(block).to_vec(),
            succs,
            args,
            cold: function.is_block_cold(block),
        }
    }
}

impl InstData {
    pub(crate) fn new<F: Function + ?Sized>(function: &F, inst: Inst) -> InstData {
        InstData {
            operands: function.inst_operands(inst).to_vec(),
            clobbers: function.inst_clobbers(inst),
            is_branch: function.is_branch(inst),
            is_ret: function.is_ret(inst),
        }
    }
}

/// [`InstRange`] asserts when asked where an empty range starts.
fn inst_indices<F: Function + ?Sized>(function: &F, block: Block) -> Range<usize> {
    let range = function.block_insns(block);
    match range.iter().next() {
        Some(first) => first.index()..first.index() + range.len(),
        None => 0..0,
    }
}

impl Function for Capture {
    #[inline]
    fn num_insts(&self) -> usize {
        self.insts.len()
    }

    #[inline]
    fn num_blocks(&self) -> usize {
        self.blocks.len()
    }

    #[inline]
    fn entry_block(&self) -> Block {
        self.entry
    }

    #[inline]
    fn block_insns(&self, block: Block) -> InstRange {
        let insts = &self.blocks[block.index()].insts;
        InstRange::new(Inst::new(insts.start), Inst::new(insts.end))
    }

    #[inline]
    fn block_succs(&self, block: Block) -> &[Block] {
        &self.blocks[block.index()].succs
    }

    #[inline]
    fn block_preds(&self, block: Block) -> &[Block] {
        &self.blocks[block.index()].preds
    }

    #[inline]
    fn block_params(&self, block: Block) -> &[VReg] {
        &self.blocks[block.index()].params
    }

    #[inline]
    fn is_ret(&self, inst: Inst) -> bool {
        self.insts[inst.index()].is_ret
    }

    #[inline]
    fn is_branch(&self, inst: Inst) -> bool {
        self.insts[inst.index()].is_branch
    }

    #[inline]
    fn branch_blockparams(&self, block: Block, _branch: Inst, position: usize) -> &[VReg] {
        self.blocks[block.index()].args_for(position)
    }

    #[inline]
    fn inst_operands(&self, inst: Inst) -> &[Operand] {
        &self.insts[inst.index()].operands
    }

    #[inline]
    fn inst_clobbers(&self, inst: Inst) -> PRegSet {
        self.insts[inst.index()].clobbers
    }

    #[inline]
    fn num_vregs(&self) -> usize {
        self.value_count
    }

    fn debug_value_labels(&self) -> &[(VReg, Inst, Inst, u32)] {
        &self.labels
    }

    fn spillslot_size(&self, class: RegClass) -> usize {
        self.slot_sizes[class as usize]
    }

    fn multi_spillslot_named_by_last_slot(&self) -> bool {
        self.slots_named_by_last
    }

    fn allow_multiple_vreg_defs(&self) -> bool {
        self.multiple_defs
    }

    #[inline]
    fn is_block_cold(&self, block: Block) -> bool {
        self.blocks[block.index()].cold
    }
}
