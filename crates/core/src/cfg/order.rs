//! The scan order.
//!
//! Every block follows its dominators and at least one predecessor, so a pass over
//! the blocks in order is a scan of the dominator tree. The order starts from a reverse
//! postorder with contiguous loops. Then all but the largest arm of each branch are
//! pulled up, with the blocks that they dominate, to follow the branch at once: a value
//! that only a small arm needs is then not in everyone's way until that arm comes up.

use super::dominators::Dominators;
use super::loops::Loops;
use super::search::{Search, Visit};
use crate::collections::{Index, Table, select};
use crate::ir::Block;

#[derive(Clone, Copy)]
struct Placement {
    block: Block,
    /// The nearest dominator that was pulled up, or the entry.
    container: Visit,
    /// For a container, the next free place in its span of the order.
    cursor: Block,
}

#[derive(Default)]
pub(super) struct Order {
    placements: Table<Visit, Placement>,
    /// The reachable blocks.
    pub visits: Table<Block, Visit>,
}

impl Order {
    pub fn compute(&mut self, search: &Search, dominators: &Dominators, loops: &Loops) {
        let unplaced =
            Placement { block: Block::NONE, container: Visit::new(0), cursor: Block::new(0) };
        self.placements.reset(search.visits.len(), unplaced);
        self.visits.reset(search.visits.len(), Visit::NONE);
        for &visit in &loops.order {
            let own = self.placements[visit];
            let is_pulled_up = own.block != Block::NONE;
            let container =
                select(is_pulled_up, visit, self.placements[dominators.immediate(visit)].container);
            let block =
                select(is_pulled_up, own.block, self.take(container, usize::from(!is_pulled_up)));
            (self.placements[visit].block, self.placements[visit].container) = (block, container);
            self.visits[block] = visit;

            let mut pull_up = |arm: Visit| {
                let block = self.take(container, dominators.dominated(arm));
                self.placements[arm] = Placement { block, container: arm, cursor: block.next() };
            };
            match *search.successors(visit) {
                [] | [_] => {}
                [first, second] => pull_up(select(
                    dominators.dominated(first) <= dominators.dominated(second),
                    first,
                    second,
                )),
                ref arms => {
                    let largest = arms.iter().max_by_key(|&&arm| dominators.dominated(arm));
                    arms.iter().filter(|&arm| Some(arm) != largest).copied().for_each(pull_up);
                }
            }
        }
    }

    /// The block of `visit`, or [`Block::NONE`] for [`Visit::NONE`].
    #[inline]
    pub fn block_of(&self, visit: Visit) -> Block {
        let is_real = visit != Visit::NONE;
        select(is_real, self.placements[select(is_real, visit, Visit::new(0))].block, Block::NONE)
    }

    /// Takes `count` places in the span of `container`, and returns the first.
    #[inline]
    fn take(&mut self, container: Visit, count: usize) -> Block {
        let cursor = &mut self.placements[container].cursor;
        core::mem::replace(cursor, Block::new(cursor.index() + count))
    }
}
