//! Reads and checks a function's blocks, edges and clobbers.
//!
//! Every index is checked before the function is asked about it.

use strata_core::cfg::BlockData;
use strata_core::collections::{Buffer, Index, Span, Table};
use strata_core::ir::{Ending, Graph, Instruction, Node, NodeData};
use upstream::{Block, Function, Inst, PRegSet, VReg};

use crate::error::Fault;
use crate::limits;
use crate::machine::{Masks, masks};

/// An instruction that clobbers this many registers is taken for a call.
const CALL_CLOBBERS: u32 = 4;

pub(crate) fn inst(instruction: Instruction) -> Inst {
    Inst::new(instruction.index())
}

pub(crate) fn block(node: Node) -> Block {
    Block::new(node.index())
}

/// What `from` passes to its successor at `position`.
#[inline]
pub(crate) fn arguments<'a, F: Function + ?Sized>(
    function: &'a F,
    from: &BlockData,
    position: usize,
) -> &'a [VReg] {
    function.branch_blockparams(block(from.node), inst(from.terminator()), position)
}

/// Refuses a function with too many operands and branch arguments.
#[inline]
fn check_references(count: usize) -> Result<(), Fault> {
    if count > limits::OPERANDS {
        return Err(Fault::TooLarge {
            what: "operands and branch arguments",
            limit: limits::OPERANDS,
        });
    }
    Ok(())
}

/// The edges into a block, counted and summed so that the two lists of edges can be compared.
#[derive(Clone, Copy, Default)]
struct Inflow {
    count: u32,
    checksum: u32,
    /// Whether one comes from a block with several successors.
    is_arm: bool,
}

impl Inflow {
    fn add(&mut self, from: u32) {
        self.count += 1;
        self.checksum = self.checksum.wrapping_add(from.wrapping_mul(from | 0x9e37_79b1));
    }
}

#[derive(Default)]
pub(crate) struct Blocks {
    pub graph: Graph,
    /// Where each instruction's operands begin among all the function's.
    pub first_operands: Table<Instruction, u32>,
    pub operand_count: usize,
    /// The sets of clobbers. Entry 0 is empty, and neighbours differ.
    pub clobber_sets: Buffer<Masks>,
    /// Each instruction's entry in `clobber_sets`.
    clobbers: Table<Instruction, u32>,
    /// The latest set of clobbers in both forms. The next one seldom differs by much.
    latest_clobbers: (PRegSet, Masks),
    inflows: Table<Node, Inflow>,
}

impl Blocks {
    const UNSEEN: u32 = u32::MAX;

    pub fn read<F: Function + ?Sized>(&mut self, function: &F) -> Result<(), Fault> {
        let (blocks, instructions) = (function.num_blocks(), function.num_insts());
        for (what, count, limit) in [
            ("instructions", instructions, limits::INSTRUCTIONS),
            ("blocks", blocks, limits::INSTRUCTIONS),
            ("virtual registers", function.num_vregs(), limits::VREGS),
        ] {
            if count > limit {
                return Err(Fault::TooLarge { what, limit });
            }
        }
        let entry = function.entry_block();
        if entry.raw_u32() as usize >= blocks {
            return Err(Fault::BadBlock(entry, "is the entry block but does not exist"));
        }
        if !function.block_params(entry).is_empty() {
            return Err(Fault::BadBlock(entry, "is the entry block but has parameters"));
        }
        self.count_operands(function)?;
        self.graph.entry = Node::new(entry.index());
        self.graph.nodes.clear();
        self.graph.successors.reset(blocks);
        self.inflows.reset(blocks, Inflow::default());
        self.clobbers.reset(instructions, Self::UNSEEN);
        self.clobber_sets.clear();
        self.clobber_sets.push(Masks::default());

        let mut covered = 0;
        for node in self.inflows.indices() {
            let data = self.read_block(function, block(node))?;
            covered += data.instructions.len();
            self.graph.nodes.push(data);
            self.read_edges(function, node, data.ending)?;
            if self.graph.successors.item_count() > limits::OPERANDS {
                return Err(Fault::TooLarge { what: "edges", limit: limits::OPERANDS });
            }
        }
        if covered != instructions {
            return Err(Fault::BadBlock(
                Block::new(blocks - 1),
                "is the last, but some instructions are in no block",
            ));
        }
        self.inflows.indices().try_for_each(|node| self.check_predecessors(function, node))?;
        check_references(self.operand_count.saturating_add(self.count_arguments(function)))
    }

    #[inline]
    pub fn clobbers(&self, instruction: Instruction) -> Option<&Masks> {
        let entry = self.clobbers[instruction];
        (entry != 0).then(|| &self.clobber_sets[entry as usize])
    }

    /// Whether `node` has several predecessors, unreachable ones and the function's caller included.
    #[inline]
    pub fn is_merge(&self, node: Node) -> bool {
        self.inflows[node].count + u32::from(node == self.graph.entry) > 1
    }

    fn count_operands<F: Function + ?Sized>(&mut self, function: &F) -> Result<(), Fault> {
        self.first_operands.clear();
        let mut total = 0;
        for inst in (0..function.num_insts()).map(Inst::new) {
            let count = function.inst_operands(inst).len();
            if count > limits::OPERANDS_PER_INSTRUCTION {
                return Err(Fault::TooManyOperands(inst));
            }
            self.first_operands.push(total as u32);
            total += count;
            check_references(total)?;
        }
        self.operand_count = total;
        Ok(())
    }

    /// How many arguments the branches pass, if they match the parameters. None is read, so a
    /// function with too many is refused before they fill the memory.
    fn count_arguments<F: Function + ?Sized>(&self, function: &F) -> usize {
        let arguments = |node: Node| {
            let edges = self.inflows[node].count as usize;
            function.block_params(block(node)).len().saturating_mul(edges)
        };
        self.inflows.indices().map(arguments).fold(0, usize::saturating_add)
    }

    fn read_block<F: Function + ?Sized>(
        &mut self,
        function: &F,
        block: Block,
    ) -> Result<NodeData, Fault> {
        let fault = |cause: &'static str| Err(Fault::BadBlock(block, cause));
        let range = function.block_insns(block);
        let (first, last) = match range.len() {
            0 => return fault("has no instruction"),
            _ => (range.first().raw_u32() as usize, range.last().raw_u32() as usize),
        };
        if last < first || last >= self.clobbers.len() {
            return fault("has instructions that do not exist");
        }
        let instructions = Span::new(Instruction::new(first), Instruction::new(last + 1));
        let mut data =
            NodeData { instructions, cold: function.is_block_cold(block), ..NodeData::default() };
        for index in first..last {
            data.calls |= self.read_clobbers(function, block, Inst::new(index))?;
            if function.is_branch(Inst::new(index)) || function.is_ret(Inst::new(index)) {
                return fault("has a branch or return before its end");
            }
        }
        let terminator = Inst::new(last);
        data.calls |= self.read_clobbers(function, block, terminator)?;
        if !function.is_branch(terminator) {
            if !function.is_ret(terminator) {
                return fault("does not end in a branch or return");
            }
            data.ending = if function.inst_operands(terminator).is_empty() {
                Ending::Silent
            } else {
                Ending::Return
            };
        }
        Ok(data)
    }

    /// Tells whether `inst` looks like a call.
    #[inline(always)]
    fn read_clobbers<F: Function + ?Sized>(
        &mut self,
        function: &F,
        block: Block,
        inst: Inst,
    ) -> Result<bool, Fault> {
        let instruction = Instruction::new(inst.index());
        if core::mem::replace(&mut self.clobbers[instruction], 0) != Self::UNSEEN {
            return Err(Fault::BadBlock(block, "shares instructions with another block"));
        }
        let clobbers = function.inst_clobbers(inst);
        if clobbers == PRegSet::empty() {
            return Ok(false);
        }
        self.clobbers[instruction] = self.intern(clobbers);
        Ok(clobbers.len() >= CALL_CLOBBERS)
    }

    /// The entry of `clobbers` among the sets.
    fn intern(&mut self, clobbers: PRegSet) -> u32 {
        let (latest, latest_masks) = &mut self.latest_clobbers;
        if clobbers != *latest || self.clobber_sets.len() == 1 {
            let (added, removed) =
                (masks(clobbers & latest.invert()), masks(*latest & clobbers.invert()));
            *latest_masks =
                core::array::from_fn(|class| (latest_masks[class] - removed[class]) | added[class]);
            *latest = clobbers;
            self.clobber_sets.push(*latest_masks);
        }
        self.clobber_sets.len() as u32 - 1
    }

    fn read_edges<F: Function + ?Sized>(
        &mut self,
        function: &F,
        node: Node,
        ending: Ending,
    ) -> Result<(), Fault> {
        let successors = function.block_succs(block(node));
        if ending != Ending::Branch && !successors.is_empty() {
            return Err(Fault::BadBlock(block(node), "returns but has successors"));
        }
        for successor in successors.iter().take(limits::OPERANDS + 1) {
            if successor.raw_u32() as usize >= self.inflows.len() {
                return Err(Fault::BadBlock(block(node), "has a successor that does not exist"));
            }
            let successor = Node::new(successor.index());
            self.graph.successors.push(successor);
            let inflow = &mut self.inflows[successor];
            inflow.add(node.index() as u32);
            inflow.is_arm |= successors.len() > 1;
        }
        self.graph.successors.finish(node);
        Ok(())
    }

    fn check_predecessors<F: Function + ?Sized>(
        &self,
        function: &F,
        node: Node,
    ) -> Result<(), Fault> {
        let inflow = self.inflows[node];
        if inflow.is_arm & self.is_merge(node) {
            return Err(self.blame_critical_edge(node));
        }
        let mut listed = Inflow::default();
        function
            .block_preds(block(node))
            .iter()
            .for_each(|predecessor| listed.add(predecessor.raw_u32()));
        if (listed.count, listed.checksum) != (inflow.count, inflow.checksum) {
            return Err(Fault::BadBlock(
                block(node),
                "lists other predecessors than the blocks that branch to it",
            ));
        }
        Ok(())
    }

    #[cold]
    fn blame_critical_edge(&self, merge: Node) -> Fault {
        let mut branches =
            self.inflows.indices().filter(|&node| self.graph.successors[node].len() > 1);
        let branch = branches.find(|&node| self.graph.successors[node].contains(&merge));
        let branch = branch.expect("an arm has a branch");
        Fault::CriticalEdge(block(branch), block(merge))
    }
}
