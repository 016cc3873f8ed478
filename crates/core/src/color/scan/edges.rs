//! Resolves an edge into a join: whatever differs becomes a parallel copy before the jump.

use crate::color::result::{Coloring, Defined, MemoryPhi, Move, Spill};
use crate::ir::{Block, Location, Phase, Point, RegisterSet};
use crate::liveness::Analysed;

/// Both blocks must have been coloured.
pub(super) fn resolve(input: Analysed<'_>, block: Block, join: Block, result: &mut Coloring) {
    let Analysed { cfg, code, liveness, pressure } = input;
    let (exit, entry) = (result.exits.get(block), result.entries.get(join));
    let (jump, parameters) = (cfg[block].terminator(), code.parameters(join));
    let (incoming, spare) = (code.renaming(join, block), code.file.allocatable - entry.occupied);

    // On a backward edge a parameter may be in its own register, and yet be replaced.
    let in_place = exit.agreement(entry).only_if(block < join || parameters.is_empty());
    let mut spilled = exit.dirty - (in_place & entry.dirty);
    for (register, value) in entry.among(entry.occupied - in_place) {
        let mut source = Some(register);
        if !exit.holds(register, incoming(value)) {
            source = exit.register_of(incoming(value));
            let from = source.map_or(Location::Slot(incoming(value)), Location::Register);
            let (point, to) = (Point::new(jump, Phase::Copy), Location::Register(register));
            result.moves.push(Move { block, point, from, to, spare });
        }
        let stays_dirty = entry.dirty.contains(register) & (value < parameters.start);
        spilled = spilled - RegisterSet::from(source).only_if(stays_dirty);
    }
    let mut dirty = exit.dirty;
    for (register, value) in exit.among(spilled) {
        let is_live = liveness.live_in.contains(join, liveness.bit(value));
        let point = Point::new(jump, Phase::Store);
        result.spills.push_if(is_live, Spill { value, block, point, register });
        dirty = dirty - RegisterSet::of(register).only_if(is_live);
    }
    for (&argument, parameter) in code.arguments(block).iter().zip(parameters.iter()) {
        if result.definitions[parameter] == Defined::Slot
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
