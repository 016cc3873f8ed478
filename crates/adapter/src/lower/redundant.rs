//! Finds the *redundant* parameters of joins: those whose edges bring one value besides themselves.
//!
//! Cranelift leaves many, above all for variables that a nest of loops only carries. Each would
//! need copies on its edges, and a store on every trip if it is spilled. They become aliases.
//!
//! Each join is examined once, in scan order, except that a header waits for the end of its loop. By
//! then whatever the loop carries unchanged has been traced back to the header's own parameter.
//! Parameters that begin equal and only pass their value to one another are kept.
//!
//! The function has not been checked yet. If it is invalid the answer means nothing, and lowering
//! refuses it whatever the answer is.

use strata_core::cfg::Cfg;
use strata_core::collections::{Buffer, Index, UnionFind, index};
use strata_core::ir::Block;
use upstream::{Function, VReg};

use crate::blocks;

index!(
    /// The number of a virtual register. In invalid input it may be out of range.
    Number, "v"
);

#[derive(Default)]
pub(crate) struct Redundant {
    /// Each value is the root of the parameters that equal it. Empty until some join has a parameter.
    equals: UnionFind<Number>,
    /// The headers whose loops have not ended, each with its last latch, innermost last.
    headers: Buffer<(Block, Block)>,
    /// The parameters of the current join that no edge has refuted.
    candidates: Buffer<Candidate>,
}

#[derive(Clone, Copy)]
struct Candidate {
    offset: usize,
    parameter: Number,
    /// What the first edge brings.
    value: Number,
}

impl Redundant {
    /// Takes no parameter to be redundant.
    pub fn clear(&mut self) {
        self.equals.reset(0);
    }

    pub fn find<F: Function + ?Sized>(&mut self, function: &F, cfg: &Cfg) {
        self.clear();
        self.headers.clear();
        for join in cfg.blocks() {
            let &[_, .., last] = cfg.predecessors(join) else { continue };
            while let Some((header, _)) = self.headers.pop_if(|&mut (_, latch)| latch < join) {
                self.examine(function, cfg, header);
            }
            if last < join {
                self.examine(function, cfg, join);
            } else {
                self.headers.push((join, last));
            }
        }
        while let Some((header, _)) = self.headers.pop() {
            self.examine(function, cfg, header);
        }
    }

    #[inline]
    pub fn contains(&self, parameter: VReg) -> bool {
        self.equals.contains(number(parameter)) && !self.equals.is_root(number(parameter))
    }

    fn examine<F: Function + ?Sized>(&mut self, function: &F, cfg: &Cfg, join: Block) {
        let Self { equals, candidates, .. } = self;
        let parameters = function.block_params(blocks::block(cfg[join].node));
        if parameters.is_empty() {
            return;
        }
        if !equals.contains(Number(0)) {
            equals.reset(function.num_vregs());
        }
        let mut edges =
            cfg.predecessors(join).iter().map(|&from| blocks::arguments(function, &cfg[from], 0));
        let first = parameters.iter().zip(edges.next().unwrap_or_default()).enumerate();
        candidates.refill(first.map(|(offset, (&parameter, &argument))| Candidate {
            offset,
            parameter: number(parameter),
            value: original(equals, number(argument)),
        }));
        while !candidates.is_empty()
            && let Some(arguments) = edges.next()
        {
            candidates.retain(|&Candidate { offset, parameter, value }| {
                let brought = arguments.get(offset).map(|&it| original(equals, number(it)));
                (brought == Some(value)) | (brought == Some(parameter))
            });
        }
        for &Candidate { parameter, value, .. } in candidates.iter() {
            if equals.contains(parameter) & equals.contains(value) {
                // Found afresh, so that not even invalid input can close a cycle.
                let value = equals.find(value);
                equals.attach(parameter, value);
            }
        }
    }
}

#[inline]
fn number(vreg: VReg) -> Number {
    Number::new(vreg.vreg())
}

/// The value that `number` is known to equal: most often itself.
#[inline]
fn original(equals: &mut UnionFind<Number>, number: Number) -> Number {
    if equals.contains(number) { equals.find(number) } else { number }
}
