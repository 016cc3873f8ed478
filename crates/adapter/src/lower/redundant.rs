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
use strata_core::collections::Buffer;
use strata_core::ir::Block;
use upstream::{Function, VReg};

use crate::blocks;

#[derive(Default)]
pub(crate) struct Redundant {
    /// For the number of each virtual register, that of one which it equals: most often its own.
    /// Empty until some join has a parameter.
    equals: Buffer<u32>,
    /// The headers whose loops have not ended, each with its last latch, innermost last.
    headers: Buffer<(Block, Block)>,
    /// The parameters of the current join that no edge has refuted.
    candidates: Buffer<Candidate>,
}

#[derive(Clone, Copy)]
struct Candidate {
    offset: usize,
    parameter: u32,
    /// What the first edge brings.
    value: u32,
}

impl Redundant {
    /// Takes no parameter to be redundant.
    pub fn clear(&mut self) {
        self.equals.clear();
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
        self.equals.get(parameter.vreg()).is_some_and(|&other| other != number(parameter))
    }

    fn examine<F: Function + ?Sized>(&mut self, function: &F, cfg: &Cfg, join: Block) {
        let Self { equals, candidates, .. } = self;
        let parameters = function.block_params(blocks::block(cfg[join].node));
        if parameters.is_empty() {
            return;
        }
        equals.extend(equals.len() as u32..function.num_vregs() as u32);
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
            // Found afresh, so that not even invalid input can close a cycle.
            let value = original(equals, value);
            equals.get_mut(parameter as usize).into_iter().for_each(|entry| *entry = value);
        }
    }
}

#[inline]
fn number(vreg: VReg) -> u32 {
    vreg.vreg() as u32
}

/// The end of the chain of `equals` from `number`. The chain is halved on the way.
#[inline]
fn original(equals: &mut [u32], mut number: u32) -> u32 {
    let next = |equals: &[u32], number: u32| *equals.get(number as usize).unwrap_or(&number);
    number = next(equals, number);
    while next(equals, number) != number {
        let further = next(equals, next(equals, number));
        (equals[number as usize], number) = (further, further);
    }
    number
}
