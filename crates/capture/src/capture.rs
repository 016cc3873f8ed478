//! A function and its register file, as plain data.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use upstream::{Block, Inst, MachineEnv, Operand, PRegSet, VReg};

use crate::class::class_of_value;

/// Values that are counted but never mentioned. regalloc2's allocators take about 45 bytes for
/// each, so this many cost under a gigabyte.
const MOST_UNUSED_VALUES: usize = 1 << 24;

/// One function and the registers that it is allocated to.
#[derive(Clone, Debug)]
pub struct Capture {
    /// What the function is called. It means nothing to an allocator.
    pub name: String,
    /// The register file.
    pub env: MachineEnv,
    /// Where execution starts.
    pub entry: Block,
    /// The blocks, by index.
    pub blocks: Vec<BlockData>,
    /// The instructions, by index.
    pub insts: Vec<InstData>,
    /// The bound on the indices of values.
    pub value_count: usize,
    /// Requests for debug locations: value, first instruction, end, label.
    pub labels: Vec<(VReg, Inst, Inst, u32)>,
    /// The units in a spill slot of each class; 1 for a class that does not occur.
    pub slot_sizes: [usize; 3],
    /// Whether a slot of several units is named by its last.
    pub slots_named_by_last: bool,
    /// Whether one instruction may define a value more than once.
    pub multiple_defs: bool,
}

/// A basic block of a [`Capture`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BlockData {
    /// The indices of its instructions.
    pub insts: Range<usize>,
    /// The values that it defines on entry.
    pub params: Vec<VReg>,
    /// Its predecessors; see [`Capture::derive_preds`].
    pub preds: Vec<Block>,
    /// Its successors.
    pub succs: Vec<Block>,
    /// The arguments for each successor. A missing list counts as empty.
    pub args: Vec<Vec<VReg>>,
    /// Whether it is marked as rarely run.
    pub cold: bool,
}

/// An instruction of a [`Capture`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct InstData {
    /// The values that it reads and writes.
    pub operands: Vec<Operand>,
    /// The registers that it destroys.
    pub clobbers: PRegSet,
    /// Whether it passes control to the block's successors.
    pub is_branch: bool,
    /// Whether it leaves the function.
    pub is_ret: bool,
}

impl Default for Capture {
    /// A function with no blocks, on a machine with no registers.
    fn default() -> Self {
        Capture {
            name: String::new(),
            env: MachineEnv {
                preferred_regs_by_class: Default::default(),
                non_preferred_regs_by_class: Default::default(),
                scratch_by_class: [None; 3],
                fixed_stack_slots: Vec::new(),
            },
            entry: Block(0),
            blocks: Vec::new(),
            insts: Vec::new(),
            value_count: 0,
            labels: Vec::new(),
            slot_sizes: [1; 3],
            slots_named_by_last: false,
            multiple_defs: false,
        }
    }
}

impl Capture {
    /// Gives the function a name.
    #[must_use]
    pub fn with_name(mut self, name: impl Into<String>) -> Capture {
        self.name = name.into();
        self
    }

    /// What the function is called; empty if it has no name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The register file.
    pub fn env(&self) -> &MachineEnv {
        &self.env
    }

    /// Every mention of a value as an operand, a parameter or an argument.
    pub fn mentions(&self) -> impl Iterator<Item = VReg> + '_ {
        let operands = self.insts.iter().flat_map(|inst| &inst.operands);
        let on_edges = self
            .blocks
            .iter()
            .flat_map(|block| block.params.iter().chain(block.args.iter().flatten()));
        operands
            .filter(|operand| operand.as_fixed_nonallocatable().is_none())
            .map(|operand| operand.vreg())
            .chain(on_edges.copied())
    }

    /// Whether regalloc2's checker can judge this valid function. It visits the blocks in
    /// order and takes one that it has not reached yet to be empty, so it may reject correct output.
    pub fn checker_applies(&self) -> bool {
        let mut pairs = (1..).zip(self.blocks.array_windows());
        self.entry == Block(0)
            && pairs.all(|(index, [previous, block])| {
                block.insts.start == previous.insts.end
                    && block.preds.iter().any(|pred| pred.0 < index)
            })
    }

    /// To be called before regalloc2's allocators. They make room for every value below the
    /// count, so a slip in a short file could exhaust memory. The error is a message.
    pub fn refuse_unused_values(&self) -> Result<(), String> {
        let count = self.value_count;
        if count > MOST_UNUSED_VALUES && count - MOST_UNUSED_VALUES > self.mentions().count() {
            return Err(format!(
                "it counts {count} values, and regalloc2 needs memory for each; at most \
                 {MOST_UNUSED_VALUES} may be unused, so lower `values` or the values' numbers"
            ));
        }
        Ok(())
    }

    /// Whether some value has each of [`CLASSES`](crate::CLASSES).
    pub fn classes_in_use(&self) -> [bool; 3] {
        let mut occurs = [false; 4];
        self.mentions().for_each(|value| occurs[class_of_value(value)] = true);
        [occurs[0], occurs[1], occurs[2]]
    }
}

impl BlockData {
    /// The arguments for the successor at `position`.
    pub fn args_for(&self, position: usize) -> &[VReg] {
        self.args.get(position).map_or(&[], Vec::as_slice)
    }
}
