//! Finds the *redundant* parameters of joins: those that receive one value however they are reached.
//!
//! Cranelift leaves many, above all for variables that a nest of loops only carries. Each would
//! need copies on its edges, and a store on every trip if it is spilled. They become aliases.
//!
//! The search is optimistic. A pass down the joins gives each parameter the value that its forward
//! edges agree on, and a pass back up checks that against the back edges. A parameter whose edges
//! disagree is a value of its own from then on, and the round is repeated until none does. Each nest of
//! loops has rounds of its own, since nothing after it can change what it receives.
//!
//! The function has not been checked yet. If it is invalid the answer means nothing, and lowering
//! refuses it whatever the answer is.

use strata_core::cfg::Cfg;
use strata_core::collections::{Buffer, Index, select};
use strata_core::ir::Block;
use upstream::{Function, VReg};

use crate::blocks;

/// A round carries each disagreement over at least one more back edge. After this many, which keeps
/// the work linear, the nest's headers keep their parameters: that costs their copies and nothing else.
const MAX_ROUNDS: usize = 16;

#[derive(Default)]
pub(crate) struct Redundant {
    /// For the number of each virtual register, that of the one which it equals: most often its own.
    values: Buffer<u32>,
    /// The joins that have parameters, in order.
    joins: Buffer<Block>,
    /// Those up to the end of the current nest that may still have a redundant one.
    open: Buffer<Block>,
}

/// The search in one function.
struct Search<'a, F: ?Sized> {
    function: &'a F,
    cfg: &'a Cfg,
    values: &'a mut [u32],
    round: usize,
}

impl Redundant {
    /// Takes no parameter to be redundant.
    pub fn clear(&mut self) {
        self.values.clear();
    }

    pub fn find<F: Function + ?Sized>(&mut self, function: &F, cfg: &Cfg) {
        self.values.clear();
        self.joins.clear();
        for join in cfg.blocks().filter(|&block| cfg.predecessors(block).len() > 1) {
            let parameters = function.block_params(blocks::block(cfg[join].node));
            self.joins.push_if(!parameters.is_empty(), join);
        }
        if self.joins.is_empty() {
            return;
        }
        self.values.extend(0..function.num_vregs() as u32);
        let mut rest = &self.joins[..];
        for end in cfg.cycles().iter().map(|nest| nest.end).chain([Block::new(cfg.block_count())]) {
            let joins;
            (joins, rest) = rest.split_at(rest.partition_point(|&join| join < end));
            self.open.refill(joins.iter().copied());
            for round in 0..=MAX_ROUNDS {
                let mut search = Search { function, cfg, values: &mut self.values, round };
                self.open.retain(|&join| search.assume(join));
                if self.open.iter().rev().fold(true, |all, &join| all & search.confirm(join)) {
                    break;
                }
            }
        }
    }

    #[inline]
    pub fn contains(&self, parameter: VReg) -> bool {
        value(&self.values, parameter) != number(parameter)
    }
}

impl<'a, F: Function + ?Sized> Search<'a, F> {
    /// Takes the forward edges of `join` at their word, and tells whether any parameter may be redundant.
    fn assume(&mut self, join: Block) -> bool {
        let (parameters, edges) = (self.parameters(join), self.cfg.earlier_predecessors(join));
        let gives_up = self.round == MAX_ROUNDS && !self.cfg.later_predecessors(join).is_empty();
        for (&parameter, &argument) in parameters.iter().zip(self.arguments(edges[0])) {
            let is_open = (self.round == 0) | (value(self.values, parameter) != number(parameter));
            let passed = value(self.values, argument);
            self.set(parameter, select(is_open & !gives_up, passed, number(parameter)));
        }
        !gives_up && edges[1..].iter().all(|&from| self.meet(from, parameters).0 > 0)
    }

    /// Tells whether the back edges of `join` bear out all that was assumed.
    fn confirm(&mut self, join: Block) -> bool {
        let latches = self.cfg.later_predecessors(join).iter();
        latches.map(|&latch| self.meet(latch, self.parameters(join)).1).sum::<usize>() == 0
    }

    /// Holds the `parameters` against the edge `from`. Returns how many agree, and how many it refutes.
    #[inline]
    fn meet(&mut self, from: Block, parameters: &[VReg]) -> (usize, usize) {
        let (mut agreeing, mut refuted) = (0, 0);
        for (&parameter, &argument) in parameters.iter().zip(self.arguments(from)) {
            let assumed = value(self.values, parameter);
            let (is_open, agrees) =
                (assumed != number(parameter), assumed == value(self.values, argument));
            agreeing += usize::from(is_open & agrees);
            refuted += usize::from(is_open & !agrees);
            self.set(parameter, select(agrees, assumed, number(parameter)));
        }
        (agreeing, refuted)
    }

    #[inline]
    fn set(&mut self, parameter: VReg, value: u32) {
        if let Some(entry) = self.values.get_mut(parameter.vreg()) {
            *entry = value;
        }
    }

    fn parameters(&self, join: Block) -> &'a [VReg] {
        self.function.block_params(blocks::block(self.cfg[join].node))
    }

    fn arguments(&self, from: Block) -> &'a [VReg] {
        blocks::arguments(self.function, &self.cfg[from], 0)
    }
}

#[inline]
fn number(vreg: VReg) -> u32 {
    vreg.vreg() as u32
}

#[inline]
fn value(values: &[u32], vreg: VReg) -> u32 {
    values.get(vreg.vreg()).copied().unwrap_or(number(vreg))
}
