//! Stands in for cranelift-codegen, so that a test builds in seconds.

pub use regalloc2::Algorithm;
use regalloc2::*;

/// Allocates one instruction, which defines a value, and a return, which uses it.
pub fn compile(algorithm: Algorithm) {
    let value = VReg::new(0, RegClass::Int);
    let function = Straight([[Operand::reg_def(value)], [Operand::reg_use(value)]]);
    let registers = (0..4).map(|number| PReg::new(number, RegClass::Int));
    let registers = registers.fold(PRegSet::empty(), PRegSet::with);
    let none = PRegSet::empty();
    let machine = MachineEnv {
        preferred_regs_by_class: [registers, none, none],
        non_preferred_regs_by_class: [none; 3],
        scratch_by_class: [None; 3],
        fixed_stack_slots: Vec::new(),
    };
    let options = RegallocOptions { algorithm, ..RegallocOptions::default() };
    run_with_ctx(&function, &machine, &options, &mut Ctx::default()).unwrap();
}

struct Straight([[Operand; 1]; 2]);

#[rustfmt::skip]
impl Function for Straight {
    fn num_insts(&self) -> usize { 2 }
    fn num_blocks(&self) -> usize { 1 }
    fn num_vregs(&self) -> usize { 1 }
    fn entry_block(&self) -> Block { Block::new(0) }
    fn block_insns(&self, _: Block) -> InstRange { InstRange::new(Inst::new(0), Inst::new(2)) }
    fn block_succs(&self, _: Block) -> &[Block] { &[] }
    fn block_preds(&self, _: Block) -> &[Block] { &[] }
    fn block_params(&self, _: Block) -> &[VReg] { &[] }
    fn is_ret(&self, inst: Inst) -> bool { inst.index() == 1 }
    fn is_branch(&self, _: Inst) -> bool { false }
    fn branch_blockparams(&self, _: Block, _: Inst, _: usize) -> &[VReg] { &[] }
    fn inst_operands(&self, inst: Inst) -> &[Operand] { &self.0[inst.index()] }
    fn inst_clobbers(&self, _: Inst) -> PRegSet { PRegSet::empty() }
    fn spillslot_size(&self, _: RegClass) -> usize { 1 }
}
