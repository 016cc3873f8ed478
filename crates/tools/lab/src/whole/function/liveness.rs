//! Which values each block needs on entry, and which of those are equal.
//!
//! Both answers are exact over the paths of the graph, for the bound must not charge
//! for what an allocator can avoid. An argument is live only if its parameter is.
//! Equality starts from the guess that all values are equal, and is refined to a fixed point.

use std::collections::{BTreeMap, BTreeSet};

use strata_capture::Capture;
use upstream::{OperandKind, RegClass, VReg};

use super::{BlockId, Refusal};
use crate::Budget;

/// An edge from a reachable block.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub from: BlockId,
    /// Which of its successors it leads to.
    position: usize,
}

pub(super) struct Liveness<'a> {
    capture: &'a Capture,
    /// The reachable blocks, in reverse postorder.
    pub order: Vec<BlockId>,
    pub incoming: Vec<Vec<Edge>>,
    /// For each block, each value that is live on entry, with the least such value equal to it.
    pub live_in: Vec<BTreeMap<VReg, VReg>>,
}

impl<'a> Liveness<'a> {
    pub fn new(capture: &'a Capture, class: RegClass, budget: Budget) -> Result<Self, Refusal> {
        let order = reverse_postorder(capture);
        let mut incoming = vec![Vec::new(); capture.blocks.len()];
        for &from in &order {
            for (position, to) in capture.blocks[from].succs.iter().enumerate() {
                incoming[to.index()].push(Edge { from, position });
            }
        }
        let live_in = vec![BTreeMap::new(); capture.blocks.len()];
        let mut liveness = Self { capture, order, incoming, live_in };
        liveness.walk_back_from_uses(class, budget)?;
        liveness.find_equal_values();
        Ok(liveness)
    }

    /// What `value`, on entry to `block`, is called at the other end of `edge`.
    pub fn argument(&self, edge: Edge, block: BlockId, value: VReg) -> VReg {
        let parameter = self.capture.blocks[block].params.iter().position(|&it| it == value);
        let arguments = self.capture.blocks[edge.from].args_for(edge.position);
        parameter.map_or(value, |index| arguments[index])
    }

    /// The value that stands for all those in `block` that equal `value`.
    pub fn leader(&self, block: BlockId, value: VReg) -> VReg {
        self.live_in[block].get(&value).copied().unwrap_or(value)
    }

    fn walk_back_from_uses(&mut self, class: RegClass, mut budget: Budget) -> Result<(), Refusal> {
        let (mut defined, mut pending) = (BTreeSet::new(), Vec::new());
        for (block, data) in (0..).map(BlockId::new).zip(&self.capture.blocks) {
            let insts = &self.capture.insts[data.insts.clone()];
            for operand in insts.iter().flat_map(|inst| &inst.operands) {
                if operand.class() != class {
                    continue;
                }
                match operand.kind() {
                    OperandKind::Def => drop(defined.insert((block, operand.vreg()))),
                    OperandKind::Use => pending.push((block, operand.vreg())),
                }
            }
        }
        while let Some((block, value)) = pending.pop() {
            let is_local = defined.contains(&(block, value));
            if !is_local && self.live_in[block].insert(value, value).is_none() {
                budget.spend(1).map_err(|_| Refusal::TooLarge)?;
                let edges = self.incoming[block].iter();
                pending.extend(edges.map(|&edge| (edge.from, self.argument(edge, block, value))));
            }
        }
        Ok(())
    }

    /// Two values are equal on entry if they are equal along each edge.
    fn find_equal_values(&mut self) {
        let mut is_visited = vec![false; self.capture.blocks.len()];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for &block in &self.order {
                let mut leaders = BTreeMap::new();
                let with_leader = |&value: &VReg| {
                    let edges = self.incoming[block].iter().filter(|edge| is_visited[edge.from]);
                    let origins: Vec<VReg> = edges
                        .map(|&edge| self.leader(edge.from, self.argument(edge, block, value)))
                        .collect();
                    (value, *leaders.entry(origins).or_insert(value))
                };
                let refined = self.live_in[block].keys().map(with_leader).collect();
                has_changed |= !is_visited[block] || refined != self.live_in[block];
                (self.live_in[block], is_visited[block]) = (refined, true);
            }
        }
    }
}

fn reverse_postorder(capture: &Capture) -> Vec<BlockId> {
    let entry = BlockId::new(capture.entry.index());
    let mut is_seen = vec![false; capture.blocks.len()];
    is_seen[entry] = true;
    let (mut path, mut order) = (vec![(entry, capture.blocks[entry].succs.iter())], Vec::new());
    while let Some((block, successors)) = path.last_mut() {
        match successors.next_back().map(|next| BlockId::new(next.index())) {
            Some(next) if std::mem::replace(&mut is_seen[next], true) => {}
            Some(next) => path.push((next, capture.blocks[next].succs.iter())),
            None => {
                order.push(*block);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}
