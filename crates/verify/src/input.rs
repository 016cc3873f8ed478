//! The function being allocated: its shape is checked, and its definitions are found.
//!
//! The proof relies on strict SSA form, so that is established here and not assumed.

use alloc::vec;
use alloc::vec::Vec;

use upstream::{Block, Function, Inst, OperandKind, VReg};

use crate::error::{Result, ensure, fail};
use crate::flow::{Flow, Node};

/// A moment in a walk of the reachable instructions, node by node. An instruction
/// reads at an even time, when the edits before it have run, and has written by the next.
/// Of two definitions that dominate one point, the later in time is the nearer.
pub(crate) type Time = u32;

/// Where a value is defined.
#[derive(Clone, Copy)]
pub(crate) struct Definition {
    /// The value, with the class that it is defined in.
    pub value: VReg,
    pub node: Node,
    pub time: Time,
    /// The value's position, if it is a block parameter.
    pub parameter: Option<u32>,
}

/// Values in a page of definitions. With pages, one huge value number costs megabytes, not gigabytes.
const PAGE: usize = 1 << 12;

pub(crate) struct Input {
    pub flow: Flow,
    /// The time of each node's first instruction, and then the end of time.
    starts: Vec<Time>,
    /// By value, in pages; none for a value that no reachable block defines.
    definitions: Vec<Vec<Option<Definition>>>,
}

impl Input {
    pub fn new<F: Function + ?Sized>(function: &F) -> Result<Input> {
        check_blocks(function)?;
        let flow = Flow::new(function);
        let mut starts = vec![0];
        for (node, each) in flow.nodes.iter().enumerate() {
            starts.push(starts[node] + 2 * function.block_insns(each.block).len() as Time);
        }
        let mut input = Input { flow, starts, definitions: Vec::new() };
        input.flow.preorder().try_for_each(|node| input.scan(function, node))?;
        Ok(input)
    }

    pub fn start(&self, node: Node) -> Time {
        self.starts[node]
    }

    /// When the node's terminator has written its outputs, and its arguments are read.
    pub fn exit(&self, node: Node) -> Time {
        self.starts[node.index() + 1] - 1
    }

    pub fn definition(&self, value: VReg) -> Option<Definition> {
        *self.definitions.get(value.vreg() / PAGE)?.get(value.vreg() % PAGE)?
    }

    /// Whether the definition of `value` dominates `time` in `node`.
    pub fn is_available(&self, value: VReg, node: Node, time: Time) -> bool {
        self.definition(value).is_some_and(|definition| {
            definition.value == value
                && definition.time <= time
                && self.flow.dominates(definition.node, node)
        })
    }

    /// Records the node's definitions and checks its uses. Its dominators have been scanned.
    fn scan<F: Function + ?Sized>(&mut self, function: &F, node: Node) -> Result {
        let block = self.flow.nodes[node].block;
        let definition = |value, time, parameter| Definition { value, node, time, parameter };
        let mut time = self.start(node);
        for (position, &value) in (0..).zip(function.block_params(block)) {
            self.define(function, definition(value, time, Some(position)))?;
        }
        let insts = function.block_insns(block);
        for inst in insts.iter() {
            for operand in function.inst_operands(inst) {
                if operand.as_fixed_nonallocatable().is_some() {
                    continue;
                }
                match operand.kind() {
                    OperandKind::Use => self.check_use(operand.vreg(), inst, node, time)?,
                    OperandKind::Def => {
                        self.define(function, definition(operand.vreg(), time + 1, None))?;
                    }
                }
            }
            time += 2;
        }
        for position in 0..function.block_succs(block).len() {
            for &argument in function.branch_blockparams(block, insts.last(), position) {
                self.check_use(argument, insts.last(), node, self.exit(node))?;
            }
        }
        Ok(())
    }

    fn define<F: Function + ?Sized>(&mut self, function: &F, new: Definition) -> Result {
        let value = new.value;
        let block = self.flow.nodes[new.node].block.0;
        ensure!(
            value.vreg() < function.num_vregs(),
            InvalidFunction,
            "block{block} defines {value}, which is out of range"
        );
        let page = entry(&mut self.definitions, value.vreg() / PAGE);
        if let Some(old) = entry(page, value.vreg() % PAGE).replace(new) {
            let same_inst = old.time == new.time && new.parameter.is_none();
            ensure!(
                same_inst && function.allow_multiple_vreg_defs(),
                InvalidFunction,
                "block{block} defines {value} a second time"
            );
        }
        Ok(())
    }

    fn check_use(&self, value: VReg, inst: Inst, node: Node, time: Time) -> Result {
        ensure!(
            self.is_available(value, node, time),
            InvalidFunction,
            "instruction {} uses {value}, but no definition of its class dominates it",
            inst.0
        );
        Ok(())
    }
}

/// Checks that the blocks share out the instructions, and that their edges are sound.
fn check_blocks<F: Function + ?Sized>(function: &F) -> Result {
    let entry = function.entry_block();
    ensure!(
        (entry.0 as usize) < function.num_blocks() && function.block_params(entry).is_empty(),
        InvalidFunction,
        "the entry, block{}, must exist and have no parameters",
        entry.0
    );
    let mut owned = vec![false; function.num_insts()];
    for index in 0..function.num_blocks() {
        let block = Block::new(index);
        let mut terminated = false;
        for inst in function.block_insns(block).iter() {
            match owned.get_mut(inst.index()) {
                Some(owned @ false) if !terminated => *owned = true,
                _ => {
                    fail!(InvalidFunction, "instruction {} cannot be part of block{index}", inst.0)
                }
            }
            terminated = function.is_branch(inst) || function.is_ret(inst);
        }
        ensure!(terminated, InvalidFunction, "block{index} has no terminator");
        check_edges(function, block)?;
    }
    match owned.iter().position(|&owned| !owned) {
        Some(inst) => fail!(InvalidFunction, "instruction {inst} is in no block"),
        None => Ok(()),
    }
}

fn check_edges<F: Function + ?Sized>(function: &F, block: Block) -> Result {
    let last = function.block_insns(block).last();
    for (position, &successor) in function.block_succs(block).iter().enumerate() {
        let (from, to) = (block.0, successor.0);
        ensure!(
            function.is_branch(last) && (to as usize) < function.num_blocks(),
            InvalidFunction,
            "block{from} cannot branch to block{to}"
        );
        // `VReg::class` would panic on the fourth class that the encoding has room for.
        let class = |value: &VReg| value.bits() & 3;
        let arguments = function.branch_blockparams(block, last, position);
        let parameters = function.block_params(successor);
        ensure!(
            arguments.iter().map(class).eq(parameters.iter().map(class)),
            InvalidFunction,
            "the arguments from block{from} do not match the parameters of block{to}"
        );
    }
    Ok(())
}

/// The table's element at `index`, to which it grows if need be.
fn entry<T: Default>(table: &mut Vec<T>, index: usize) -> &mut T {
    if table.len() <= index {
        table.resize_with(index + 1, T::default);
    }
    &mut table[index]
}
