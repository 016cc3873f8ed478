//! Strata for any client of regalloc2's interface.
//!
//! An [`Allocator`] takes a [`Function`] and a [`MachineEnv`], checks them, and fills
//! an [`Output`], as `regalloc2::run_with_ctx` does. It needs `alloc` but not `std`.
//! Embedders of Cranelift want strata-cranelift instead.
//!
//! ```
//! # use upstream as regalloc2;
//! use regalloc2::*;
//!
//! /// One block: define a value, then return it in register 1.
//! struct Tiny([[Operand; 1]; 2]);
//!
//! impl Function for Tiny {
//!     fn num_insts(&self) -> usize { 2 }
//!     fn num_blocks(&self) -> usize { 1 }
//!     fn num_vregs(&self) -> usize { 1 }
//!     fn entry_block(&self) -> Block { Block::new(0) }
//!     fn block_insns(&self, _: Block) -> InstRange { InstRange::new(Inst::new(0), Inst::new(2)) }
//!     fn block_succs(&self, _: Block) -> &[Block] { &[] }
//!     fn block_preds(&self, _: Block) -> &[Block] { &[] }
//!     fn block_params(&self, _: Block) -> &[VReg] { &[] }
//!     fn branch_blockparams(&self, _: Block, _: Inst, _: usize) -> &[VReg] { &[] }
//!     fn is_ret(&self, inst: Inst) -> bool { inst.index() == 1 }
//!     fn is_branch(&self, _: Inst) -> bool { false }
//!     fn inst_operands(&self, inst: Inst) -> &[Operand] { &self.0[inst.index()] }
//!     fn inst_clobbers(&self, _: Inst) -> PRegSet { PRegSet::empty() }
//!     fn spillslot_size(&self, _: RegClass) -> usize { 1 }
//! }
//!
//! let registers = [0, 1].map(|number| PReg::new(number, RegClass::Int));
//! let env = MachineEnv {
//!     preferred_regs_by_class: [registers.into_iter().collect(), PRegSet::empty(), PRegSet::empty()],
//!     non_preferred_regs_by_class: [PRegSet::empty(); 3],
//!     scratch_by_class: [None; 3],
//!     fixed_stack_slots: vec![],
//! };
//! let value = VReg::new(0, RegClass::Int);
//! let function = Tiny([[Operand::reg_def(value)], [Operand::reg_fixed_use(value, registers[1])]]);
//!
//! let mut output = Output::default();
//! strata_adapter::Allocator::default().allocate(&function, &env, &mut output)?;
//! assert_eq!(output.allocs, [Allocation::reg(registers[1]); 2]);
//! assert!(output.edits.is_empty());
//! # Ok::<(), strata_adapter::Error>(())
//! ```

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod abi;
mod blocks;
mod debug;
mod error;
#[doc(hidden)]
pub mod inspect;
pub mod limits;
mod lower;
mod machine;
mod route;
mod write;

pub use error::Error;
pub use strata_core::Effort;
use strata_core::cfg::Cfg;
use strata_core::{Class, Pipeline, Settings, Stage, Techniques};
use upstream::{Function, MachineEnv, Output, RegClass};

use blocks::Blocks;
use debug::DebugLocations;
use error::Fault;
use lower::Lowering;
use machine::Machine;
use write::Writer;

const CLASSES: [RegClass; 3] = [RegClass::Int, RegClass::Float, RegClass::Vector];

/// Buffers that grew for a function of this many instructions are given back
/// when one a sixty-fourth of its size follows.
const HUGE: usize = 1 << 19;

/// The allocator, with buffers that it reuses from one function to the next.
///
/// The output depends on the function, the registers and the effort alone.
#[derive(Default)]
pub struct Allocator {
    settings: Settings,
    largest: usize,
    machine: Machine,
    blocks: Blocks,
    cfg: Cfg,
    lowering: Lowering,
    classes: [Class; 3],
    pipeline: Pipeline,
    writer: Writer,
    debug: DebugLocations,
}

impl Allocator {
    /// Sets the effort for later functions.
    pub fn set_effort(&mut self, effort: Effort) {
        self.set_techniques(Techniques::of(effort));
    }

    /// Chooses the techniques one by one, to measure what each contributes.
    #[doc(hidden)]
    pub fn set_techniques(&mut self, techniques: Techniques) {
        self.settings.techniques = techniques;
    }

    /// Allocates `function` into `output`, whose buffers are reused too.
    ///
    /// # Errors
    ///
    /// Refuses a function that is malformed, that is beyond the [`limits`], or that has
    /// an instruction whose constraints cannot be met. `output` then means nothing, and
    /// the allocator is ready for the next function.
    pub fn allocate<F: Function + ?Sized>(
        &mut self,
        function: &F,
        env: &MachineEnv,
        output: &mut Output,
    ) -> Result<(), Error> {
        self.allocate_in_stages(function, env, output, &mut |_| {})
    }

    /// [`allocate`](Self::allocate), calling `finished` after each stage.
    #[doc(hidden)]
    pub fn allocate_in_stages<F: Function + ?Sized>(
        &mut self,
        function: &F,
        env: &MachineEnv,
        output: &mut Output,
        finished: &mut dyn FnMut(Stage),
    ) -> Result<(), Error> {
        self.give_back_buffers(function.num_insts());
        self.machine.load(env)?;
        self.blocks.read(function)?;
        self.cfg.compute(&self.blocks.graph, self.settings.techniques.branch_odds);
        log::trace!("{:#?}", self.cfg);
        finished(Stage::Cfg);

        if self.settings.techniques.redundant_parameters {
            self.lowering.redundant.find(function, &self.cfg);
        } else {
            self.lowering.redundant.clear();
        }
        self.lowering.run(function, &self.machine, &self.blocks, &self.cfg, &mut self.classes)?;
        finished(Stage::Lowering);

        let labels = function.debug_value_labels();
        let settings = Settings { keep_history: !labels.is_empty(), ..self.settings };
        for class in self.lowering.classes() {
            let result = self.pipeline.run(
                &self.cfg,
                &mut self.classes[class as usize],
                &settings,
                finished,
            );
            result.map_err(|error| Fault::Unsatisfiable(blocks::inst(error.instruction), class))?;
        }

        self.writer.run(
            function,
            &self.machine,
            &self.blocks,
            &self.lowering,
            &self.classes,
            output,
        )?;
        self.debug.run(
            labels,
            &self.cfg,
            &self.lowering,
            &self.classes,
            &self.writer.frame,
            output,
        );
        finished(Stage::WriteBack);
        Ok(())
    }

    fn give_back_buffers(&mut self, instructions: usize) {
        if self.largest >= HUGE && instructions < self.largest / 64 {
            self.start_afresh();
        }
        self.largest = self.largest.max(instructions);
    }

    /// Out of line, for it has a large frame.
    #[cold]
    #[inline(never)]
    fn start_afresh(&mut self) {
        *self = Self { settings: self.settings, ..Self::default() };
    }
}

impl core::fmt::Debug for Allocator {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Allocator").finish_non_exhaustive()
    }
}
