//! Input past the limits on size is refused under a cap on memory and on work.
//!
//! The functions are far too large to exist, so they are computed on demand. The cap
//! on memory holds for the whole process, which is why this is a test of its own.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use strata_adapter::{Allocator, limits};
use strata_capture::Capture;
use upstream::{
    Block, Function, Inst, InstRange, Operand, Output, PRegSet, RegAllocError, RegClass, VReg,
};

/// The most that one buffer may take.
const MEMORY_CAP: usize = 64 << 20;
/// The most questions that may be asked about instructions: a measure of time that never flakes.
const WORK_CAP: usize = 100_000;

struct Capped;

// SAFETY: every request goes to the system's allocator, or fails.
unsafe impl GlobalAlloc for Capped {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match layout.size() <= MEMORY_CAP {
            true => unsafe { System.alloc(layout) },
            false => std::ptr::null_mut(),
        }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static CAPPED: Capped = Capped;

/// One block: a definition, instructions that all have the same `uses`, and a return.
struct Giant {
    insts: usize,
    blocks: usize,
    values: usize,
    slot_size: usize,
    definition: [Operand; 1],
    uses: Vec<Operand>,
    questions: Cell<usize>,
}

impl Giant {
    fn new() -> Giant {
        let value = VReg::new(0, RegClass::Int);
        Giant {
            insts: 3,
            blocks: 1,
            values: 1,
            slot_size: 1,
            definition: [Operand::reg_def(value)],
            uses: vec![Operand::any_use(value)],
            questions: Cell::new(0),
        }
    }

    fn asked(&self, inst: Inst) -> usize {
        self.questions.set(self.questions.get() + 1);
        assert!(self.questions.get() < WORK_CAP, "the refusal is slow");
        inst.index()
    }
}

impl Function for Giant {
    fn num_insts(&self) -> usize {
        self.insts
    }
    fn num_blocks(&self) -> usize {
        self.blocks
    }
    fn num_vregs(&self) -> usize {
        self.values
    }
    fn entry_block(&self) -> Block {
        Block(0)
    }
    fn block_insns(&self, _: Block) -> InstRange {
        InstRange::new(Inst(0), Inst::new(self.insts))
    }
    fn block_succs(&self, _: Block) -> &[Block] {
        &[]
    }
    fn block_preds(&self, _: Block) -> &[Block] {
        &[]
    }
    fn block_params(&self, _: Block) -> &[VReg] {
        &[]
    }
    fn branch_blockparams(&self, _: Block, _: Inst, _: usize) -> &[VReg] {
        &[]
    }
    fn is_ret(&self, inst: Inst) -> bool {
        self.asked(inst) + 1 == self.insts
    }
    fn is_branch(&self, _: Inst) -> bool {
        false
    }
    fn inst_operands(&self, inst: Inst) -> &[Operand] {
        match self.asked(inst) {
            0 => &self.definition,
            _ => &self.uses,
        }
    }
    fn inst_clobbers(&self, inst: Inst) -> PRegSet {
        match self.asked(inst) {
            1 => PRegSet::empty().invert(),
            _ => PRegSet::empty(),
        }
    }
    fn spillslot_size(&self, _: RegClass) -> usize {
        self.slot_size
    }
}

/// A switch whose arms all pass its one value to every parameter of one join. Each block is one instruction.
struct Switch {
    arms: Vec<Block>,
    join: [Block; 1],
    definition: [Operand; 1],
    parameters: Vec<VReg>,
    arguments: Vec<VReg>,
}

impl Switch {
    fn new(arms: usize, parameters: usize) -> Switch {
        let value = |number: usize| VReg::new(number, RegClass::Int);
        Switch {
            arms: (1..=arms).map(Block::new).collect(),
            join: [Block::new(arms + 1)],
            definition: [Operand::reg_def(value(0))],
            parameters: (1..=parameters).map(value).collect(),
            arguments: vec![value(0); parameters],
        }
    }

    /// Picks by whether `block` is the entry, an arm or the join.
    fn by_block<'a, T>(&self, block: Block, choices: [&'a [T]; 3]) -> &'a [T] {
        choices[usize::from(block != Block(0)) + usize::from(block == self.join[0])]
    }
}

impl Function for Switch {
    fn num_insts(&self) -> usize {
        self.num_blocks()
    }
    fn num_blocks(&self) -> usize {
        self.arms.len() + 2
    }
    fn num_vregs(&self) -> usize {
        self.parameters.len() + 1
    }
    fn entry_block(&self) -> Block {
        Block(0)
    }
    fn block_insns(&self, block: Block) -> InstRange {
        InstRange::new(Inst(block.0), Inst(block.0 + 1))
    }
    fn block_succs(&self, block: Block) -> &[Block] {
        self.by_block(block, [&self.arms, &self.join, &[]])
    }
    fn block_preds(&self, block: Block) -> &[Block] {
        self.by_block(block, [&[], &[Block(0)], &self.arms])
    }
    fn block_params(&self, block: Block) -> &[VReg] {
        self.by_block(block, [&[], &[], &self.parameters])
    }
    fn branch_blockparams(&self, block: Block, _: Inst, _: usize) -> &[VReg] {
        self.by_block(block, [&[], &self.arguments, &[]])
    }
    fn is_ret(&self, inst: Inst) -> bool {
        inst.0 == self.join[0].0
    }
    fn is_branch(&self, inst: Inst) -> bool {
        !self.is_ret(inst)
    }
    fn inst_operands(&self, inst: Inst) -> &[Operand] {
        self.by_block(Block(inst.0), [&self.definition, &[], &[]])
    }
    fn inst_clobbers(&self, _: Inst) -> PRegSet {
        PRegSet::empty()
    }
    fn spillslot_size(&self, _: RegClass) -> usize {
        1
    }
}

#[track_caller]
fn refuses(limit: usize, enlarge: impl FnOnce(&mut Giant)) {
    let mut giant = Giant::new();
    enlarge(&mut giant);
    refuses_only(limit, &giant, &Giant::new());
}

/// One allocator refuses `large`, and then allocates `small`.
#[track_caller]
fn refuses_only<F: Function>(limit: usize, large: &F, small: &F) {
    let machine = "strata-capture 1\nfunction \"\"\nclass int preferred p0i-p3i\nend";
    let env = machine.parse::<Capture>().unwrap().env;
    let (mut allocator, mut output) = (Allocator::default(), Output::default());
    let error = allocator.allocate(large, &env, &mut output).unwrap_err();
    assert!(matches!(error.kind(), RegAllocError::TooManyOperands), "{error}");
    assert!(error.to_string().contains(&format!("limit of {limit}")), "{error}");

    allocator.allocate(small, &env, &mut output).unwrap();
    assert_eq!(strata_verify::verify(small, &env, &output), Ok(()));
}

#[test]
fn too_many_instructions_blocks_or_values() {
    for count in [limits::INSTRUCTIONS + 1, usize::MAX] {
        refuses(limits::INSTRUCTIONS, |giant| giant.insts = count);
        refuses(limits::INSTRUCTIONS, |giant| giant.blocks = count);
    }
    for count in [limits::VREGS + 1, usize::MAX] {
        refuses(limits::VREGS, |giant| giant.values = count);
    }
}

#[test]
fn too_many_operands() {
    let most = limits::OPERANDS_PER_INSTRUCTION;
    refuses(most, |giant| giant.uses = giant.uses.repeat(most + 1));
    refuses(limits::OPERANDS, |giant| {
        giant.uses = giant.uses.repeat(most);
        giant.insts = limits::OPERANDS / most + 3;
    });
}

#[test]
fn too_many_branch_arguments() {
    let parameters = 1 << 16;
    let large = Switch::new(limits::OPERANDS / parameters, parameters);
    refuses_only(limits::OPERANDS, &large, &Switch::new(3, 8));
}

#[test]
fn too_large_a_frame() {
    for size in [limits::SPILL_SLOTS + 1, usize::MAX] {
        refuses(limits::SPILL_SLOTS, |giant| giant.slot_size = size);
    }
}
