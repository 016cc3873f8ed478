//! Names the columns of the live sets, for a pass that goes down the blocks.
//!
//! A column belongs to the latest value that was given it.

use core::ops;

use super::Liveness;
use crate::collections::{Bit, Table};
use crate::ir::{Block, Code, Value};

/// The value that each column names in the current block.
#[derive(Default)]
pub(crate) struct Owners {
    values: Table<Bit, Value>,
    /// How many of the global values have taken their column.
    claimed: usize,
}

impl Owners {
    /// Goes back to before the first block.
    pub fn reset(&mut self, liveness: &Liveness) {
        self.values.reset(liveness.width() * 64, Value::NONE);
        self.claimed = 0;
    }

    /// Makes `block` the current block. Any blocks may be skipped.
    #[inline]
    pub fn advance(&mut self, code: &Code, liveness: &Liveness, block: Block) {
        let end = code.values(block).end;
        let mut claimed = self.claimed;
        for &value in liveness.globals()[claimed..].iter().take_while(|&&value| value < end) {
            claimed += 1;
            // An untracked value has no column.
            if let Some(owner) = self.values.get_mut(liveness.bit(value)) {
                *owner = value;
            }
        }
        self.claimed = claimed;
    }
}

impl ops::Index<Bit> for Owners {
    type Output = Value;

    #[inline]
    fn index(&self, bit: Bit) -> &Value {
        &self.values[bit]
    }
}
