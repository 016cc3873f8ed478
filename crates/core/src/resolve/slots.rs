//! Gives each spilled value a slot.
//!
//! First, values that flow into one another through parameters are put in *groups*,
//! so that the edges between them need no copy. Values are taken in order of
//! definition, and one may join a group if no member is live where it is defined;
//! in SSA that is all that interference means. Then a linear scan packs the groups,
//! by the span of the scan order that each covers, into as few slots as it can.

use alloc::collections::BinaryHeap;
use alloc::vec::Vec;
use core::cmp::Reverse;

use crate::collections::{Index, Span, Table, index, push_if, select};
use crate::color::{Coloring, Defined};
use crate::effort::Techniques;
use crate::ir::{Block, Slot, Step, Value};
use crate::liveness::After;
use crate::liveness::Analysed;

/// Bounds on the search for a group. Past them a value gets a group of its own.
const MAX_CHAIN: usize = 8;
const MAX_MEMBERS: usize = 24;
const MAX_LOOK_BACK: usize = 64;

index!(Group, "group");

#[derive(Clone, Copy)]
struct Member {
    /// Its group; for a parameter not yet reached, the group that an argument suggests.
    group: Group,
    /// The parameter that it is most often passed to, and how often.
    feeds: Value,
    weight: f32,
    /// The group's member before it, among those that may still be live.
    previous: Value,
    end: u32,
}

#[derive(Clone, Copy)]
struct GroupData {
    start: u32,
    end: u32,
    latest: Value,
    slot: Slot,
}

#[derive(Default)]
pub(super) struct Slots {
    members: Table<Value, Member>,
    /// Whether each value needs a slot; and those that do, in order.
    needs_slot: Table<Value, bool>,
    needy: Vec<Value>,
    groups: Table<Group, GroupData>,
    in_use: BinaryHeap<Reverse<(u32, Slot)>>,
    free: Vec<Slot>,
    coalesces: bool,
}

/// Numbers the entry, the steps and the exit of every block in scan order.
fn position(block: Block, step: Step) -> u32 {
    (step.index() + 2 * block.index() + 1) as u32
}

impl Slots {
    /// Fills `slots` and returns how many there are.
    pub fn assign(
        &mut self,
        input: Analysed<'_>,
        coloring: &Coloring,
        techniques: &Techniques,
        slots: &mut Table<Value, Slot>,
    ) -> usize {
        slots.reset(input.code.value_count(), Slot::NONE);
        self.find_members(input, coloring);
        if self.needy.is_empty() {
            return 0;
        }
        let blank = Member {
            group: Group::NONE,
            feeds: Value::NONE,
            weight: 0.0,
            previous: Value::NONE,
            end: 0,
        };
        self.members.reset(input.code.value_count(), blank);
        self.coalesces = techniques.slot_coalescing;
        if self.coalesces {
            self.link_arguments(input);
        }
        self.groups.clear();
        for position in 0..self.needy.len() {
            let value = self.needy[position];
            self.join_group(input, coloring, value);
        }
        let count = self.pack();
        for &value in &self.needy {
            slots[value] = self.groups[self.members[value].group].slot;
        }
        count
    }

    fn find_members(&mut self, input: Analysed<'_>, coloring: &Coloring) {
        self.needs_slot.reset(input.code.value_count(), false);
        for spill in &coloring.spills {
            self.needs_slot[spill.value] = true;
        }
        self.needy.clear();
        for (value, &(_, defined)) in
            coloring.definitions.indices().zip(coloring.definitions.iter())
        {
            let is_in_memory = matches!(defined, Defined::Stored | Defined::Slot)
                & !input.pressure.is_dead_parameter(value);
            self.needs_slot[value] |= is_in_memory;
            push_if(&mut self.needy, self.needs_slot[value], value);
        }
    }

    fn link_arguments(&mut self, Analysed { cfg, code, liveness, .. }: Analysed<'_>) {
        for &block in code.jumps() {
            let (join, frequency) = (cfg.successors(block)[0], cfg[block].frequency);
            for (&argument, parameter) in
                code.arguments(block).iter().zip(code.parameters(join).iter())
            {
                let weight = frequency * select(self.needs_slot[parameter], 1.0, 0.25);
                let member = &mut self.members[argument];
                let is_better = (weight > member.weight)
                    & (argument != parameter)
                    & !liveness.is_live_in(code, join, argument);
                (member.feeds, member.weight) =
                    select(is_better, (parameter, weight), (member.feeds, member.weight));
            }
        }
    }

    fn join_group(&mut self, input: Analysed<'_>, coloring: &Coloring, value: Value) {
        let Analysed { code, liveness, pressure, .. } = input;
        let block = code.block_of(value);
        let (step, _) = coloring.definitions[value];
        let start = if step == Step::NONE {
            position(block, code.steps(block).start) - 1
        } else {
            position(block, step)
        };
        let last = if liveness.reach(value) == Block::NONE { block } else { liveness.reach(value) };
        let (steps, death) = (code.steps(last), pressure.last_death(value));
        let end = position(last, if steps.contains(death) { death } else { steps.end });

        let group = self.find_group(input, coloring, value, start);
        let group = group.unwrap_or_else(|| {
            self.groups.push(GroupData { start, end, latest: Value::NONE, slot: Slot::NONE })
        });
        let data = &mut self.groups[group];
        data.end = data.end.max(end);
        let previous = core::mem::replace(&mut data.latest, value);
        self.members[value] = Member { group, previous, end, ..self.members[value] };

        let feeds = self.members[value].feeds;
        if feeds != Value::NONE && self.members[feeds].group == Group::NONE {
            self.members[feeds].group = group;
        }
    }

    /// Tries the group that `value` flows into, then those that flow into it.
    fn find_group(
        &mut self,
        input: Analysed<'_>,
        coloring: &Coloring,
        value: Value,
        start: u32,
    ) -> Option<Group> {
        let Analysed { cfg, code, .. } = input;
        let mut next = self.members[value].feeds;
        for _ in 0..MAX_CHAIN {
            let Some(&Member { group, feeds, .. }) = self.members.get(next.index()) else {
                break;
            };
            if group != Group::NONE && self.admits(input, coloring, group, value, start) {
                return Some(group);
            }
            next = feeds;
        }
        let block = code.block_of(value);
        if !(self.coalesces && code.parameters(block).contains(value)) {
            return None;
        }
        let (mut best, mut best_frequency) = (None, 0.0);
        for &predecessor in cfg.earlier_predecessors(block) {
            let group = self.members[code.incoming(value, block, predecessor)].group;
            let frequency = cfg[predecessor].frequency;
            if group != Group::NONE
                && frequency > best_frequency
                && self.admits(input, coloring, group, value, start)
            {
                (best, best_frequency) = (Some(group), frequency);
            }
        }
        best
    }

    /// Whether no member of `group` is live where `value` is defined. Forgets those long dead.
    fn admits(
        &mut self,
        input: Analysed<'_>,
        coloring: &Coloring,
        group: Group,
        value: Value,
        start: u32,
    ) -> bool {
        let (mut member, mut later) = (self.groups[group].latest, Value::NONE);
        let mut seen = 0;
        while member != Value::NONE {
            let Member { previous, end, .. } = self.members[member];
            if end < start && later != Value::NONE {
                self.members[later].previous = previous;
            } else if seen == MAX_MEMBERS
                || (end >= start && outlives_birth(input, coloring, member, value))
            {
                return false;
            } else {
                seen += 1;
                later = member;
            }
            member = previous;
        }
        true
    }

    fn pack(&mut self) -> usize {
        self.in_use.clear();
        self.free.clear();
        let mut count = 0;
        for group in self.groups.indices() {
            let data = &mut self.groups[group];
            while let Some(&Reverse((end, slot))) = self.in_use.peek()
                && end < data.start
            {
                self.in_use.pop();
                self.free.push(slot);
            }
            data.slot = self.free.pop().unwrap_or(Slot::new(count));
            count = count.max(data.slot.index() + 1);
            self.in_use.push(Reverse((data.end, data.slot)));
        }
        count
    }
}

/// Whether the earlier value `member` may still be needed when the slot of `value` is first written.
fn outlives_birth(input: Analysed<'_>, coloring: &Coloring, member: Value, value: Value) -> bool {
    let Analysed { code, liveness, pressure, .. } = input;
    let block = code.block_of(value);
    if code.block_of(member) != block && !liveness.is_live_in(code, block, member) {
        return false;
    }
    let (step, defined) = coloring.definitions[value];
    if step == Step::NONE {
        return true;
    }
    // A step that writes the slot itself may read its operands afterwards.
    let before = Span::new(
        code.steps(block).start,
        if defined == Defined::Slot { step } else { step.next() },
    );
    let death = pressure.last_death(member);
    if death < code.steps(block).end || death == Step::NONE {
        return !before.contains(death);
    }
    // It dies in a later block, but may die in this one too.
    let mut mentions =
        before.iter().rev().take(MAX_LOOK_BACK).flat_map(|step| code.indexed_operands(step));
    !mentions.any(|(index, operand)| {
        operand.value == member
            && !operand.role.is_definition()
            && pressure.afters()[index] == After::Dead
    })
}
