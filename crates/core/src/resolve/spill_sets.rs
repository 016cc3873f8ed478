//! Groups the spilled values into *spill sets*, whose members can share one slot.
//!
//! An argument that is in the slot of its parameter needs no copy. Values are taken in order of
//! definition, and each joins the set that saves most copies, of those that have no member live
//! where it is defined; in SSA that is all that interference means. It then offers that set to the
//! parameters that it is passed to, so that their other arguments can find it. Where nothing has
//! been offered yet, it tries the first set of all the values that copies connect it to, since
//! they meet at a later join. An argument that is never spilled takes part too, and has a slot only
//! if its set needs one.
//!
//! Colouring's webs will not do for this: they know only where values are in registers.

use crate::collections::{Buffer, Index, LinkedLists, Span, Table, UnionFind, index, rank, select};
use crate::color::{Coloring, Defined, MemoryPhi};
use crate::cost;
use crate::ir::{Block, Step, Value};
use crate::liveness::{After, Analysed};

/// How many members with overlapping spans a set can have, which bounds the test for interference.
/// One more goes to another set, at the price of a copy on its edges.
const MAX_MEMBERS: usize = 24;

index!(
    /// A spill set. They are numbered in order of their starts.
    pub(super) SpillSet, "set"
);

/// Why a value may have a slot.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Need {
    None,
    /// Edges store it to parameters' slots. If it shares such a slot, one store can serve them all.
    Passed,
    Spilled,
}

#[derive(Clone, Copy)]
struct Member {
    /// Its set; for a value that has not been reached, the set that it has been offered.
    set: SpillSet,
    /// The set's member before it, among those that may still be live.
    previous: Value,
    end: u32,
}

/// The part of the scan order that a set covers, by [`position`], and its latest member.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub start: u32,
    pub end: u32,
    /// Whether some member is spilled. If none is, the set needs no slot.
    pub is_needed: bool,
    latest: Value,
    /// The latest value that might have joined it, and what that would save.
    gain: (Value, f32),
}

/// A copy that is saved if a value shares a slot with `other`.
#[derive(Clone, Copy)]
struct Affinity {
    other: Value,
    cost: f32,
}

#[derive(Default)]
pub(super) struct SpillSets {
    /// The values that may have a slot, in order of their starts.
    pub spilled: Buffer<Value>,
    pub extents: Table<SpillSet, Extent>,
    needs: Table<Value, Need>,
    members: Table<Value, Member>,
    /// Each copy, at both of its ends.
    affinities: LinkedLists<Value, Affinity>,
    /// The values that copies connect. Each root is the earliest of its values.
    components: UnionFind<Value>,
    /// The sets that the current value might join.
    candidates: Buffer<SpillSet>,
    /// For each value, the latest step before `walked` at which it dies, in the blocks that were asked about.
    kills: Table<Value, Step>,
    walked: Step,
}

/// Numbers the entry, the steps and the exit of every block in scan order.
fn position(block: Block, step: Step) -> u32 {
    (step.index() + 2 * block.index() + 1) as u32
}

impl SpillSets {
    /// Unless it `coalesces`, each value gets a set of its own.
    pub fn build(&mut self, input: Analysed<'_>, coloring: &Coloring, coalesces: bool) {
        let count = input.code.value_count();
        self.find_spilled(input, coloring);
        self.extents.clear();
        if self.spilled.is_empty() {
            return;
        }
        self.members.reset(count, Member { set: SpillSet::NONE, previous: Value::NONE, end: 0 });
        self.kills.reset(count, Step::NONE);
        self.walked = Step::new(0);
        self.affinities.reset(count);
        self.affinities.reserve(2 * coloring.memory_phis.len());
        self.components.reset(count);
        for phi in coloring.memory_phis.iter().filter(|_| coalesces) {
            self.add_affinity(input, phi);
        }
        let begin_together = |&first: &Value, &second: &Value| {
            input.code.parameters(input.code.block_of(first)).contains(second)
        };
        // Among the parameters of one join, those with most to lose choose first.
        for parameters in self.spilled.chunk_by_mut(begin_together) {
            let cost = |value| self.affinities.iter(value).fold(0.0, |sum, it| sum + it.cost);
            parameters.sort_unstable_by_key(|&value| (rank(cost(value)), value));
        }
        for index in 0..self.spilled.len() {
            self.place(input, coloring, self.spilled[index]);
        }
    }

    /// The set of a spilled `value`.
    #[inline]
    pub fn set_of(&self, value: Value) -> SpillSet {
        self.members[value].set
    }

    fn find_spilled(&mut self, input: Analysed<'_>, coloring: &Coloring) {
        self.needs.reset(input.code.value_count(), Need::None);
        for phi in &coloring.memory_phis {
            self.needs[phi.argument] = Need::Passed;
        }
        for spill in &coloring.spills {
            self.needs[spill.value] = Need::Spilled;
        }
        self.spilled.clear();
        for (value, defined) in coloring.definitions.indices().zip(coloring.definitions.iter()) {
            let is_in_memory = matches!(defined, Defined::Stored | Defined::Slot);
            let need = &mut self.needs[value];
            *need = select(
                is_in_memory & !input.pressure.is_dead_parameter(value),
                Need::Spilled,
                *need,
            );
            self.spilled.push_if(*need != Need::None, value);
        }
    }

    fn add_affinity(&mut self, input: Analysed<'_>, phi: &MemoryPhi) {
        let &MemoryPhi { block, argument, parameter, register, .. } = phi;
        if input.may_share_slot(argument, parameter) {
            let roots = (self.components.find(argument), self.components.find(parameter));
            self.components.unite(roots.0, roots.1);
            let instructions = cost::STORE + f32::from(register.is_none()) * cost::LOAD;
            let cost = instructions * cost::edit_weight(&input.cfg[block]);
            self.affinities.push(argument, Affinity { other: parameter, cost });
            self.affinities.push(parameter, Affinity { other: argument, cost });
        }
    }

    /// Lists the sets that would save `value` a copy, the most gainful first.
    fn find_candidates(&mut self, value: Value) {
        let first_set = self.members[self.components.find(value)].set;
        self.candidates.clear();
        for Affinity { other, cost } in self.affinities.iter(value) {
            let set = self.members[other].set;
            let (set, cost) = select(set == SpillSet::NONE, (first_set, 0.0), (set, cost));
            if let Some(Extent { gain, .. }) = self.extents.get_mut(set) {
                self.candidates.push_if(gain.0 != value, set);
                *gain = (value, select(gain.0 == value, gain.1, 0.0) + cost);
            }
        }
        self.candidates.sort_unstable_by_key(|&set| (!self.extents[set].gain.1.to_bits(), set));
    }

    fn place(&mut self, input: Analysed<'_>, coloring: &Coloring, value: Value) {
        let (start, end) = span(input, value);
        self.find_candidates(value);
        let best = (0..self.candidates.len())
            .find(|&rank| self.accepts(input, coloring, self.candidates[rank], value, start));
        let empty =
            Extent { start, end, is_needed: false, latest: Value::NONE, gain: (value, 0.0) };
        let set = best.map_or_else(|| self.extents.push(empty), |rank| self.candidates[rank]);

        let extent = &mut self.extents[set];
        extent.end = extent.end.max(end);
        extent.is_needed |= self.needs[value] == Need::Spilled;
        self.members[value] =
            Member { set, previous: core::mem::replace(&mut extent.latest, value), end };
        for affinity in self.affinities.iter(value) {
            let offered = &mut self.members[affinity.other].set;
            *offered = select(*offered == SpillSet::NONE, set, *offered);
        }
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
        let (mut member, mut later) = (self.extents[set].latest, Value::NONE);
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
                (seen, later) = (seen + 1, member);
            }
            member = previous;
        }
        true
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
        let (step, defined) = (code.step_of(value), coloring.definitions[value]);
        if code.is_parameter(value) {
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
        let before = Span::new(first, if defined == Defined::Slot { step } else { step.next() });
        !before.contains(self.kills[member])
    }
}

/// The first and the last position at which `value` may be live.
fn span(Analysed { code, liveness, pressure, .. }: Analysed<'_>, value: Value) -> (u32, u32) {
    let block = code.block_of(value);
    let start = if code.is_parameter(value) {
        position(block, code.steps(block).start) - 1
    } else {
        position(block, code.step_of(value))
    };
    let last = if liveness.reach(value) == Block::NONE { block } else { liveness.reach(value) };
    let (steps, death) = (code.steps(last), pressure.last_death(value));
    (start, position(last, if steps.contains(death) { death } else { steps.end }))
}
