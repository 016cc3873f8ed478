//! Walks the blocks in order with the contents of the registers, following a [`Plan`].
//!
//! Operands come first, and may displace a value: to another register, or failing that
//! to its slot. A value in its slot is loaded only for a use or a join. A copy stays
//! good until its register is needed, even if the plan has given it up.

use std::cmp::Reverse;

use strata_core::ir::{Register, RegisterSet};

use super::operands;
use super::plan::{Home, Plan, register_costs};
use crate::whole::function::{Block, BlockId, Function, InstId, Operand, SegmentId, early, late};
use crate::whole::webs::Webs;

pub(super) struct Scan {
    /// For each instruction, the registers of its operands; none for a slot.
    pub operands: Vec<Vec<Option<Register>>>,
    /// Before an instruction, a segment goes from a register or its slot to a register.
    pub copies: Vec<(InstId, SegmentId, Option<Register>, Register)>,
    /// For each instruction, the registers that hold something once its copies are made.
    pub busy: Vec<RegisterSet>,
    /// For each segment, a register that it starts in, and those that it ends in.
    pub first: Vec<Option<Register>>,
    pub last: Vec<RegisterSet>,
    /// For each segment, whether it ever relies on its slot.
    pub needs_slot: Vec<bool>,
}

impl Scan {
    pub fn new(function: &Function, webs: &Webs, plan: Plan<'_>) -> Result<Self, InstId> {
        let (insts, segments) = (function.insts.len(), function.segments.len());
        let is_flexible = |segment, point| (plan.home)(segment, point) == Home::AnyRegister;
        let mut scanner = Scanner {
            function,
            webs,
            plan,
            costs: webs.ids().map(|web| register_costs(function, webs, web, is_flexible)).collect(),
            latest: vec![None; webs.members.len()],
            contents: [None; Register::COUNT],
            scan: Self {
                operands: vec![Vec::new(); insts],
                copies: Vec::new(),
                busy: vec![RegisterSet::EMPTY; insts],
                first: vec![None; segments],
                last: vec![RegisterSet::EMPTY; segments],
                needs_slot: vec![false; segments],
            },
        };
        for &block in &function.order {
            scanner.enter(block);
            let Block { insts, jumps_to_join, .. } = &function.blocks[block];
            // The edits before a jump to a join are the edge's.
            let mut insts = insts.start..insts.end - usize::from(*jumps_to_join);
            insts.try_for_each(|inst| scanner.step(inst))?;
        }
        Ok(scanner.scan)
    }
}

/// A segment for each register.
type Contents = [Option<SegmentId>; Register::COUNT];

/// Keeps `scan.last` as the inverse of `contents`.
struct Scanner<'a> {
    function: &'a Function,
    webs: &'a Webs,
    plan: Plan<'a>,
    /// For each web, what each register would cost it, and the one that it was last given.
    costs: Vec<Vec<u64>>,
    latest: Vec<Option<Register>>,
    contents: Contents,
    scan: Scan,
}

impl Scanner<'_> {
    /// A join starts as planned, as like its hottest earlier predecessor as it can.
    fn enter(&mut self, block: BlockId) {
        let (function, data) = (self.function, &self.function.blocks[block]);
        self.contents = [None; Register::COUNT];
        let (mut free, mut homeless) = (self.plan.usable, Vec::new());
        for &segment in function.entering(block) {
            let earlier = function.segments[segment].sources.iter().filter(|&&it| it < segment);
            let hottest = earlier.max_by_key(|&&source| function.weight(source));
            let inherited = hottest.map_or(RegisterSet::EMPTY, |&source| self.scan.last[source]);
            if !data.is_join {
                inherited.iter().for_each(|register| self.put(segment, register));
                continue;
            }
            let home = (self.plan.home)(segment, early(data.insts.start));
            match self.wanted(segment, home, inherited & free).filter(|&it| free.contains(it)) {
                Some(register) => {
                    self.put(segment, register);
                    free.remove(register);
                }
                None => homeless.extend((home != Home::Slot).then_some(segment)),
            }
        }
        homeless.sort_by_key(|&segment| function.segments[segment].uses.is_empty());
        for segment in homeless {
            if let Some(register) = self.favourite(segment, free) {
                self.put(segment, register);
                free.remove(register);
            }
        }
        function.entering(block).iter().for_each(|&segment| self.begin(segment));
    }

    fn step(&mut self, index: InstId) -> Result<(), InstId> {
        let (function, inst) = (self.function, &self.function.insts[index]);
        let mut crossing: Vec<SegmentId> = function.crossing(index).collect();
        let mut reserved: Contents = [None; Register::COUNT];
        for &segment in &crossing {
            let home = (self.plan.home)(segment, late(index));
            let safe = self.scan.last[segment] - inst.destroys(segment);
            if let Some(register) = self.wanted(segment, home, safe) {
                reserved[register.number()] = Some(segment);
            }
        }
        let placed = operands::place(
            inst,
            |operand, register| self.rank(index, operand, register, &reserved),
            |operand, register| self.suits(index, operand, register, &reserved),
        );
        self.scan.operands[index] = placed.ok_or(index)?;
        crossing.retain(|&segment| (self.plan.home)(segment, late(index)) != Home::Slot);
        let needed = self.arrange(index, crossing, &reserved);
        self.execute(index, &needed);
        Ok(())
    }

    /// What the registers must hold before the instruction: its inputs, and all of `kept` that fit.
    fn arrange(&self, index: InstId, mut kept: Vec<SegmentId>, reserved: &Contents) -> Contents {
        let (function, inst) = (self.function, &self.function.insts[index]);
        let mut needed: Contents = [None; Register::COUNT];
        let (mut free, mut written) = (self.plan.usable - inst.clobbers, inst.clobbers);
        for (operand, &register) in inst.operands.iter().zip(&self.scan.operands[index]) {
            let Some(register) = register else { continue };
            free.remove(register);
            match operand.is_def {
                true => written.insert(register),
                false => needed[register.number()] = Some(operand.segment),
            }
        }
        let holding = |contents: &Contents, segment, among: RegisterSet| -> RegisterSet {
            among.iter().filter(|it| contents[it.number()] == Some(segment)).collect()
        };
        let spared_inputs = self.plan.usable - free - written;
        kept.retain(|&segment| {
            let (home, inputs) =
                (holding(reserved, segment, free), holding(&needed, segment, spared_inputs));
            let is_loaded = !self.scan.last[segment].is_empty();
            if let Some(register) = home.first().filter(|_| is_loaded) {
                needed[register.number()] = Some(segment);
                free.remove(register);
            }
            is_loaded && home.is_empty() && inputs.is_empty()
        });
        kept.sort_by_key(|&segment| function.segments[segment].next_use(index));
        for segment in kept {
            if let Some(register) = self.favourite(segment, free.favouring(self.scan.last[segment]))
            {
                needed[register.number()] = Some(segment);
                free.remove(register);
            }
        }
        needed
    }

    fn execute(&mut self, index: InstId, needed: &Contents) {
        let (function, inst) = (self.function, &self.function.insts[index]);
        let done = self.scan.copies.len();
        for register in function.registers.iter() {
            let (old, new) = (self.contents[register.number()], needed[register.number()]);
            if let Some(segment) = new.filter(|_| new != old) {
                self.scan.copies.push((index, segment, self.scan.last[segment].first(), register));
            }
            self.scan.busy[index] |= RegisterSet::of(register).only_if(old.or(new).is_some());
        }
        for position in done..self.scan.copies.len() {
            let (_, segment, _, register) = self.scan.copies[position];
            self.put(segment, register);
        }
        for register in function.registers.iter() {
            let is_dead = |it: SegmentId| !function.segments[it].outlives(index);
            if inst.clobbers.contains(register)
                || self.contents[register.number()].is_some_and(is_dead)
            {
                self.vacate(register);
            }
        }
        for (position, operand) in inst.operands.iter().enumerate() {
            match self.scan.operands[index][position] {
                Some(register) if operand.is_def => {
                    self.put(operand.segment, register);
                    self.begin(operand.segment);
                    if !function.segments[operand.segment].outlives(index) {
                        self.vacate(register);
                    }
                }
                Some(_) => {}
                None => self.scan.needs_slot[operand.segment] = true,
            }
        }
        for segment in function.crossing(index) {
            self.scan.needs_slot[segment] |= self.scan.last[segment].is_empty();
        }
    }

    /// Orders the registers for an operand: by the plan, by what they displace, and by the edits needed.
    fn rank(
        &self,
        index: InstId,
        operand: &Operand,
        register: Register,
        reserved: &Contents,
    ) -> impl Ord + use<> {
        let inst = &self.function.insts[index];
        let owner = operand.tie.map_or(operand.segment, |output| inst.operands[output].segment);
        let writes = operand.is_def || operand.tie.is_some();
        let is_planned = writes && (self.plan.home)(owner, late(index)) == Home::Register(register);
        let (tenant, content) = (reserved[register.number()], self.contents[register.number()]);
        let displaced = tenant.filter(|&it| writes || it != operand.segment);
        let is_there = content == Some(operand.segment);
        let is_input = inst.uses().any(|it| content == Some(it.segment));
        (
            !self.plan.usable.contains(register),
            !is_planned,
            displaced.map(|it| Reverse(self.function.segments[it].next_use(index))),
            !is_there,
            operand.is_early && is_input,
            tenant != Some(operand.segment),
            self.preference(owner, register),
        )
    }

    /// Whether an operand that could be in its slot is better off in `register`.
    fn suits(
        &self,
        index: InstId,
        operand: &Operand,
        register: Register,
        reserved: &Contents,
    ) -> bool {
        let is_wanted = match operand.is_def {
            true => (self.plan.home)(operand.segment, late(index)) != Home::Slot,
            false => self.scan.last[operand.segment].contains(register),
        };
        let is_free = reserved[register.number()].is_none_or(|it| it == operand.segment);
        is_wanted && is_free && self.plan.usable.contains(register)
    }

    /// The register that `home` asks for, given those that the segment is in.
    fn wanted(&self, segment: SegmentId, home: Home, current: RegisterSet) -> Option<Register> {
        match home {
            Home::Slot => None,
            Home::AnyRegister => self.favourite(segment, current & self.plan.usable),
            Home::Register(register) => Some(register),
        }
    }

    fn favourite(&self, segment: SegmentId, registers: RegisterSet) -> Option<Register> {
        registers.iter().min_by_key(|&register| self.preference(segment, register))
    }

    fn preference(&self, segment: SegmentId, register: Register) -> impl Ord + use<> {
        let web = self.webs.of[segment];
        (
            self.latest[web] != Some(register),
            self.costs[web][register.number()],
            self.function.optional.contains(register),
            self.contents[register.number()].is_some(),
        )
    }

    /// Notes where a new segment is.
    fn begin(&mut self, segment: SegmentId) {
        let first = self.favourite(segment, self.scan.last[segment]);
        (self.scan.first[segment], self.scan.needs_slot[segment]) = (first, first.is_none());
        let latest = &mut self.latest[self.webs.of[segment]];
        *latest = first.or(*latest);
    }

    fn put(&mut self, segment: SegmentId, register: Register) {
        self.vacate(register);
        self.contents[register.number()] = Some(segment);
        self.scan.last[segment].insert(register);
    }

    fn vacate(&mut self, register: Register) {
        if let Some(segment) = self.contents[register.number()].take() {
            self.scan.last[segment].remove(register);
        }
    }
}
