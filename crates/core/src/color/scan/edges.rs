//! Resolves an edge into a join: whatever differs becomes a parallel copy before the jump.

use super::state::Scan;
use crate::collections::push_if;
use crate::color::result::{Defined, MemoryPhi, Move, Spill};
use crate::ir::{Block, Location, Phase, Point, RegisterSet};
use crate::liveness::Analysed;

impl Scan<'_> {
    /// Both blocks must have been coloured.
    pub(super) fn resolve_edge(&mut self, block: Block, join: Block) {
        let Analysed { cfg, code, liveness, pressure } = self.input;
        self.load_exit(block);
        let (exit, result) = (&*self.occupancy, &mut *self.result);
        let (jump, parameters) = (cfg[block].terminator(), code.parameters(join));
        let (entry, incoming) = (result.entries.get(join), code.renaming(join, block));
        let spare = code.file.allocatable - entry.occupied;

        let mut spilled = exit.dirty();
        for (register, value) in entry.iter() {
            let (source, is_held) = exit.find(incoming(value));
            let stays_dirty = is_held & entry.dirty.contains(register) & (value < parameters.start);
            spilled = spilled - RegisterSet::of(source).only_if(stays_dirty);
            if !is_held | (source != register) {
                let from = if is_held {
                    Location::Register(source)
                } else {
                    Location::Slot(incoming(value))
                };
                let (point, to) = (Point::new(jump, Phase::Copy), Location::Register(register));
                result.moves.push(Move { block, point, from, to, spare });
            }
        }
        let (live, mut dirty) = (liveness.live_in(join), exit.dirty());
        for register in spilled.iter() {
            let (value, point) = (exit.holder(register), Point::new(jump, Phase::Store));
            let is_live = liveness.bit(value).is_in(live);
            push_if(&mut result.spills, is_live, Spill { value, block, point, register });
            dirty = dirty - RegisterSet::of(register).only_if(is_live);
        }
        for (&argument, parameter) in code.arguments(block).iter().zip(parameters.iter()) {
            if result.definitions[parameter].1 == Defined::Slot
                && argument != parameter
                && !pressure.is_dead_parameter(parameter)
            {
                let register = exit.register_of(argument);
                let dirty = register.is_some_and(|register| dirty.contains(register));
                result.memory_phis.push(MemoryPhi {
                    block,
                    argument,
                    parameter,
                    register,
                    dirty,
                    spare,
                });
            }
        }
    }
}
