//! Mends an edge into a join: whatever differs becomes a parallel copy before the jump.

use super::{Birth, Handover, Scan, Spill, Transfer};
use crate::analysis::{touch, touch_few};
use crate::collections::push_if;
use crate::model::{Block, Register, RegisterSet};
use crate::moves::{Location, Phase, Point};
use crate::spill::Analysed;

impl Scan<'_> {
    /// `sources` gives, for each value that `join` begins with, its register at the end of `block`.
    pub(super) fn mend_edge(
        &mut self,
        block: Block,
        join: Block,
        sources: impl Iterator<Item = Option<Register>>,
    ) {
        let Analysed { flow, code, liveness, pressure } = self.input;
        let result = &mut *self.result;
        let (instruction, parameters) = (flow[block].terminator(), code.parameters(join));
        let (exit, entry) = (result.exits.get(block), result.entries.get(join));
        let spare = code.file.allocatable - entry.occupied;

        let mut still_unsaved = RegisterSet::EMPTY;
        for ((register, value), source) in entry.iter().zip(sources) {
            let keeps =
                entry.unsaved.contains(register) & (value < parameters.start) & source.is_some();
            still_unsaved |= RegisterSet::of(source.unwrap_or(register)).only_if(keeps);
            if source != Some(register) {
                let from = source.map_or_else(
                    || Location::Slot(code.incoming(value, join, block)),
                    Location::Register,
                );
                let point = Point::new(instruction, Phase::Shuffle);
                result.transfers.push(Transfer {
                    point,
                    from,
                    to: Location::Register(register),
                    spare,
                });
            }
        }
        let mut spilled = exit.unsaved - still_unsaved;
        let live = liveness.live_in(join);
        for (register, value) in exit.among(spilled) {
            let is_live = liveness.bit(value).is_in(live);
            push_if(&mut result.spills, is_live, Spill { value, block, instruction, register });
            spilled = spilled - RegisterSet::of(register).only_if(!is_live);
        }
        let unsaved = exit.unsaved - spilled;
        for (&argument, parameter) in code.arguments(block).iter().zip(parameters.iter()) {
            if result.births[parameter].1 == Birth::Slot
                && argument != parameter
                && !pressure.is_dead_parameter(parameter)
            {
                let register = exit.register_of(argument);
                let unsaved = register.is_some_and(|register| unsaved.contains(register));
                result.handovers.push(Handover {
                    block,
                    argument,
                    parameter,
                    register,
                    unsaved,
                    spare,
                });
            }
        }
    }

    /// Brings what a jump from here to `join` reads there into the cache.
    #[inline]
    pub(super) fn touch_entry(&self, join: Block) {
        let Analysed { flow, code, liveness, .. } = self.input;
        let (parameters, is_ahead) = (code.parameters(join), join > self.block);
        flow.touch(join);
        touch(liveness.live_in(join)[0]);
        self.affinities.touch(parameters, is_ahead);
        if !is_ahead {
            self.result.entries.touch(join);
            touch_few(&self.result.births[parameters], |&(step, _)| step);
        }
    }

    /// The same for the edge out of `block`.
    #[inline]
    pub(super) fn touch_exit(&self, block: Block) {
        self.input.touch_jump(block);
        self.result.exits.touch(block);
        if let Some(&argument) = self.input.code.arguments(block).first() {
            touch(self.occupancy.find(argument).0);
        }
    }
}
