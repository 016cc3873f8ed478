//! How often a loop's variable comes round unchanged, as the best item so far does in a search.
//!
//! In its slot, such a variable is stored only on the trips that change it. One pass down the joins
//! finds which header's parameter each parameter most often carries, and how often. At a back edge,
//! that tells whether a parameter gets its own value again.

use super::state::History;
use crate::collections::Table;
use crate::ir::Value;
use crate::liveness::Analysed;

/// The part of the unchanged trips that is taken to need no store. A variable that the loop also reads
/// may be in a register at a later join, and is then stored whether it has changed or not.
const UNCHANGED_SHARE: f32 = 0.5;

#[derive(Clone, Copy)]
struct Carried {
    parameter: Value,
    probability: f32,
}

impl Carried {
    const NONE: Self = Self { parameter: Value::NONE, probability: 0.0 };
}

#[derive(Default)]
pub(super) struct Unchanged {
    carried: Table<Value, Carried>,
}

impl Unchanged {
    /// Counts each header's parameter as stored already on the trips that leave it as it was.
    pub fn credit(&mut self, input: Analysed<'_>, histories: &mut Table<Value, History>) {
        let Analysed { cfg, code, .. } = input;
        self.carried.reset(code.value_count(), Carried::NONE);
        for &(block, join) in cfg.jumps().iter().filter(|&&(_, join)| cfg[join].is_in_loop()) {
            let frequency = cfg[block].frequency;
            for (&argument, parameter) in
                code.arguments(block).iter().zip(code.parameters(join).iter())
            {
                let (brought, own) = (self.carried[argument], &mut self.carried[parameter]);
                let probability = brought.probability * frequency / cfg[join].frequency;
                if cfg.is_header(join) {
                    *own = Carried { parameter, probability: 1.0 };
                    if brought.parameter == parameter {
                        histories[parameter].stored +=
                            UNCHANGED_SHARE * brought.probability * frequency;
                    }
                } else if brought.parameter == own.parameter {
                    own.probability += probability;
                } else if probability > own.probability {
                    *own = Carried { probability, ..brought };
                }
            }
        }
    }
}

/// How many trips leave a header's parameter as it was, by its `history` before any spill.
#[inline]
pub(super) fn trips(history: History) -> f32 {
    history.stored / UNCHANGED_SHARE
}
