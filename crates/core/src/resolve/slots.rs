//! Gives each spilled value a slot.
//!
//! First, values that flow into one another through parameters are put in *spill sets*, so that
//! the edges between them need no copy. Values are taken in order of definition, and one may join
//! a set if no member is live where it is defined; in SSA that is all that interference means.
//! Then a linear scan packs the sets, by the span of the scan order that each covers, into as few
//! slots as it can.
//!
//! Colouring's webs will not do for this: they know only where values are in registers.

use alloc::collections::BinaryHeap;
use alloc::vec::Vec;
use core::cmp::Reverse;

use crate::collections::{Index, Span, Table, index, push_if, select};
use crate::color::{Coloring, Defined};
use crate::cost;
use crate::effort::Techniques;
use crate::ir::{Block, Slot, Step, Value};
use crate::liveness::After;
use crate::liveness::Analysed;

/// Through how many parameters a value looks for a set. The nearest save the most copies.
const MAX_CHAIN: usize = 8;
/// How many members with overlapping spans a set can have, which bounds the test for interference.
/// One more begins a new set, at the price of a copy on its edges.
const MAX_MEMBERS: usize = 24;
/// How much a parameter that needs no slot counts beside one that does. It saves no copy itself,
/// but may lead to one that would.
const REGISTER_PARAMETER_SHARE: f32 = 0.25;

index!(SpillSet, "set");

#[derive(Clone, Copy)]
struct Member {
    /// Its set; for a parameter not yet reached, the set that an argument suggests.
    set: SpillSet,
    /// The parameter that it is most often passed to, and how often.
    feeds: Value,
    weight: f32,
    /// The set's member before it, among those that may still be live.
    previous: Value,
    end: u32,
}

#[derive(Clone, Copy)]
struct SpillSetData {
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
    spilled: Vec<Value>,
    sets: Table<SpillSet, SpillSetData>,
    in_use: BinaryHeap<Reverse<(u32, Slot)>>,
    free: Vec<Slot>,
    coalesces: bool,
    /// For each value, the latest step before `walked` at which it dies, in the blocks that were asked about.
    kills: Table<Value, Step>,
    walked: Step,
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
        if self.spilled.is_empty() {
            return 0;
        }
        let blank = Member {
            set: SpillSet::NONE,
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
        self.sets.clear();
        self.kills.reset(input.code.value_count(), Step::NONE);
        self.walked = Step::new(0);
        for position in 0..self.spilled.len() {
            let value = self.spilled[position];
            self.join_set(input, coloring, value);
        }
        let count = self.pack();
        for &value in &self.spilled {
            slots[value] = self.sets[self.members[value].set].slot;
        }
        count
    }

    fn find_members(&mut self, input: Analysed<'_>, coloring: &Coloring) {
        self.needs_slot.reset(input.code.value_count(), false);
        for spill in &coloring.spills {
            self.needs_slot[spill.value] = true;
        }
        self.spilled.clear();
        for (value, &(_, defined)) in
            coloring.definitions.indices().zip(coloring.definitions.iter())
        {
            let is_in_memory = matches!(defined, Defined::Stored | Defined::Slot)
                & !input.pressure.is_dead_parameter(value);
            self.needs_slot[value] |= is_in_memory;
            push_if(&mut self.spilled, self.needs_slot[value], value);
        }
    }

    fn link_arguments(&mut self, Analysed { cfg, code, liveness, .. }: Analysed<'_>) {
        for &block in code.jumps() {
            let (join, frequency) = (cfg.successors(block)[0], cost::edit_weight(&cfg[block]));
            for (&argument, parameter) in
                code.arguments(block).iter().zip(code.parameters(join).iter())
            {
                let weight =
                    frequency * select(self.needs_slot[parameter], 1.0, REGISTER_PARAMETER_SHARE);
                let member = &mut self.members[argument];
                let is_better = (weight > member.weight)
                    & (argument != parameter)
                    & !liveness.is_live_in(code, join, argument);
                (member.feeds, member.weight) =
                    select(is_better, (parameter, weight), (member.feeds, member.weight));
            }
        }
    }

    fn join_set(&mut self, input: Analysed<'_>, coloring: &Coloring, value: Value) {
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

        let set = self.find_set(input, coloring, value, start);
        let set = set.unwrap_or_else(|| {
            self.sets.push(SpillSetData { start, end, latest: Value::NONE, slot: Slot::NONE })
        });
        let data = &mut self.sets[set];
        data.end = data.end.max(end);
        let previous = core::mem::replace(&mut data.latest, value);
        self.members[value] = Member { set, previous, end, ..self.members[value] };

        let feeds = self.members[value].feeds;
        if feeds != Value::NONE && self.members[feeds].set == SpillSet::NONE {
            self.members[feeds].set = set;
        }
    }

    /// Tries the set that `value` flows into, then those that flow into it.
    fn find_set(
        &mut self,
        input: Analysed<'_>,
        coloring: &Coloring,
        value: Value,
        start: u32,
    ) -> Option<SpillSet> {
        let Analysed { cfg, code, .. } = input;
        let mut next = self.members[value].feeds;
        for _ in 0..MAX_CHAIN {
            let Some(&Member { set, feeds, .. }) = self.members.get(next.index()) else {
                break;
            };
            if set != SpillSet::NONE && self.accepts(input, coloring, set, value, start) {
                return Some(set);
            }
            next = feeds;
        }
        let block = code.block_of(value);
        if !(self.coalesces && code.parameters(block).contains(value)) {
            return None;
        }
        let (mut best, mut best_frequency) = (None, 0.0);
        for &predecessor in cfg.earlier_predecessors(block) {
            let set = self.members[code.incoming(value, block, predecessor)].set;
            let frequency = cfg[predecessor].frequency;
            if set != SpillSet::NONE
                && frequency > best_frequency
                && self.accepts(input, coloring, set, value, start)
            {
                (best, best_frequency) = (Some(set), frequency);
            }
        }
        best
    }

    /// Whether no member of `set` is live where `value` is defined. Forgets those long dead.
    fn accepts(
        &mut self,
        input: Analysed<'_>,
        coloring: &Coloring,
        set: SpillSet,
        value: Value,
        start: u32,
    ) -> bool {
        let (mut member, mut later) = (self.sets[set].latest, Value::NONE);
        let mut seen = 0;
        while member != Value::NONE {
            let Member { previous, end, .. } = self.members[member];
            if end < start && later != Value::NONE {
                self.members[later].previous = previous;
            } else if seen == MAX_MEMBERS
                || (end >= start && self.interferes(input, coloring, member, value))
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
        for set in self.sets.indices() {
            let data = &mut self.sets[set];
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

    /// Whether the earlier value `member` may still be needed when the slot of `value` is first written.
    fn interferes(
        &mut self,
        input: Analysed<'_>,
        coloring: &Coloring,
        member: Value,
        value: Value,
    ) -> bool {
        let Analysed { code, liveness, pressure, .. } = input;
        let block = code.block_of(value);
        if code.block_of(member) != block && !liveness.is_live_in(code, block, member) {
            return false;
        }
        let (step, defined) = coloring.definitions[value];
        if step == Step::NONE {
            return true;
        }
        // Values come in order, so each step is walked once.
        let first = code.steps(block).start;
        for earlier in Span::new(self.walked.max(first), step.next()).iter() {
            for (index, operand) in code.indexed_operands(earlier) {
                let kill = &mut self.kills[operand.value];
                *kill = select(pressure.afters()[index] == After::Dead, earlier, *kill);
            }
        }
        self.walked = step.next();
        // A step that writes the slot itself may read its operands afterwards.
        !Span::new(first, if defined == Defined::Slot { step } else { step.next() })
            .contains(self.kills[member])
    }
}
