//! Proves that a content of the allocated program equals a value of the original.
//!
//! Both are in SSA form over one graph, and both dominate the point in question.
//! Whichever was defined last decides. If that is a merge or a block parameter,
//! the claim holds exactly if it holds on each edge into that block, with the
//! edge's content or argument in its place. If it is an instruction's result,
//! the two must be the same. A claim met a second time is assumed, which is
//! induction on the length of the path.

use alloc::collections::BTreeSet;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use upstream::{Function, VReg};

use crate::error::{Result, fail};
use crate::flow::{Edge, Node};
use crate::input::{Definition, Time};
use crate::program::{Program, Read};
use crate::trace::{Content, Trace};

/// That a content equals a value.
type Claim = (Content, VReg);

/// A claim that is false, and the edge on which it was met.
pub(crate) struct Refutation {
    claim: Claim,
    edge: Option<Edge>,
}

pub(crate) struct Prover<'a, F: ?Sized> {
    program: &'a Program<'a, F>,
    trace: &'a Trace,
    assumed: BTreeSet<Claim>,
    /// The claims that the proof at hand has assumed, and the block whose edges settle each.
    queue: Vec<(Claim, Node)>,
}

impl<'a, F: Function + ?Sized> Prover<'a, F> {
    pub fn new(program: &'a Program<'a, F>, trace: &'a Trace) -> Self {
        Prover { program, trace, assumed: BTreeSet::new(), queue: Vec::new() }
    }

    pub fn check_reads(&mut self) -> Result {
        for &(read, content) in &self.trace.open_reads {
            if let Err(refutation) = self.prove(content, read.value) {
                let Read { inst, value, allocation } = read;
                fail!(
                    WrongValue,
                    "instruction {} reads {value} from {allocation}, but {}",
                    inst.0,
                    self.describe(&refutation)
                );
            }
        }
        Ok(())
    }

    /// `value` must be available where `content` was found.
    pub fn prove(&mut self, content: Content, value: VReg) -> core::result::Result<(), Refutation> {
        self.queue.clear();
        let result = self.search((content, value));
        if result.is_err() {
            for (claim, _) in &self.queue {
                self.assumed.remove(claim);
            }
        }
        result
    }

    /// Completes a sentence that says where a value was looked for.
    pub fn describe(&self, refutation: &Refutation) -> String {
        let block = |node: Node| self.program.input.flow.nodes[node].block.0;
        let found = match refutation.claim.0 {
            Content::Nothing => "what some path has never written".into(),
            Content::Garbage(inst) => format!("what was destroyed at instruction {}", inst.0),
            Content::Value(value) => format!("{value}"),
            Content::Merge(index) => {
                format!("what was there on entry to block{}", block(self.trace.merges[index].node))
            }
        };
        match refutation.edge {
            None => format!("finds {found}"),
            Some(edge) => format!(
                "the edge block{} -> block{} brings {found} in place of {}",
                block(edge.from),
                block(edge.to),
                refutation.claim.1
            ),
        }
    }

    fn search(&mut self, goal: Claim) -> core::result::Result<(), Refutation> {
        self.assume(goal, None)?;
        let mut next = 0;
        while let Some(&(claim, node)) = self.queue.get(next) {
            next += 1;
            for &edge in self.program.input.flow.edges_into(node) {
                self.assume(self.across(claim, edge), Some(edge))?;
            }
        }
        Ok(())
    }

    /// Settles `claim` at once, or queues it for the edges of the block that decides it.
    fn assume(&mut self, claim: Claim, edge: Option<Edge>) -> core::result::Result<(), Refutation> {
        let (content, value) = claim;
        if content == Content::Value(value) {
            return Ok(());
        }
        let wanted = self.definition(value);
        let wanted = (wanted.time, wanted.parameter.map(|_| wanted.node));
        let found: (Time, Option<Node>) = match content {
            Content::Nothing | Content::Garbage(_) => return Err(Refutation { claim, edge }),
            Content::Value(other) => (self.definition(other).time, None),
            Content::Merge(index) => {
                let node = self.trace.merges[index].node;
                (self.program.input.start(node), Some(node))
            }
        };
        let (_, Some(node)) = wanted.max(found) else {
            return Err(Refutation { claim, edge });
        };
        if self.assumed.insert(claim) {
            self.queue.push((claim, node));
        }
        Ok(())
    }

    /// What `claim`, at the start of a block, says about the end of one of its predecessors.
    fn across(&self, (mut content, mut value): Claim, edge: Edge) -> Claim {
        let Program { function, input, .. } = self.program;
        if let Content::Merge(index) = content
            && let merge = self.trace.merges[index]
            && merge.node == edge.to
        {
            (content, _) = self.trace.at(merge.location, input.exit(edge.from));
        }
        let definition = self.definition(value);
        if let Some(position) = definition.parameter
            && definition.node == edge.to
        {
            let block = input.flow.nodes[edge.from].block;
            let branch = function.block_insns(block).last();
            value = function.branch_blockparams(block, branch, edge.position)[position as usize];
        }
        (content, value)
    }

    fn definition(&self, value: VReg) -> Definition {
        let definition = self.program.input.definition(value);
        definition.expect("the input is in strict SSA form")
    }
}
