//! Building a [`Capture`] block by block.

use alloc::vec;
use alloc::vec::Vec;

use upstream::{Block, RegClass, VReg};

use crate::capture::{BlockData, Capture, InstData};

impl Capture {
    /// Makes a value that nothing mentions yet.
    pub fn new_value(&mut self, class: RegClass) -> VReg {
        self.value_count += 1;
        VReg::new(self.value_count - 1, class)
    }

    /// Appends `block`, with `insts` as its instructions.
    pub fn push_block(&mut self, block: BlockData, insts: impl IntoIterator<Item = InstData>) {
        let start = self.insts.len();
        self.insts.extend(insts);
        self.blocks.push(BlockData { insts: start..self.insts.len(), ..block });
    }

    /// Sets every block's predecessors from the successors, in block order.
    pub fn derive_preds(&mut self) {
        let derived = self.implied_preds();
        for (block, preds) in self.blocks.iter_mut().zip(derived) {
            block.preds = preds;
        }
    }

    pub(crate) fn implied_preds(&self) -> Vec<Vec<Block>> {
        let mut preds = vec![Vec::new(); self.blocks.len()];
        for (index, block) in self.blocks.iter().enumerate() {
            for succ in &block.succs {
                if let Some(list) = preds.get_mut(succ.0 as usize) {
                    list.push(Block::new(index));
                }
            }
        }
        preds
    }
}
