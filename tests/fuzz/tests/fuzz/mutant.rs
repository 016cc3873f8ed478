//! Correct allocations, and tools to damage them.

use std::sync::LazyLock;

use fastrand::Rng;
use strata_capture::{Capture, Listing};
use strata_fuzz::{Case, Source, oracle};
use strata_verify::{ErrorKind, verify};
use upstream::{
    Allocation, Edit, Inst, Operand, OperandConstraint, OperandKind, OperandPos, Output, PRegSet,
    ProgPoint, RegClass, SpillSlot,
};

/// Functions without unreachable blocks, and correct allocations of them.
pub static SAMPLES: LazyLock<Vec<(Capture, Output)>> = LazyLock::new(|| {
    let allocate = |seed: u64| {
        let source = [Source::Cranelift, Source::Exotic][seed as usize % 2];
        let function = Some(Case::new(source, seed).function);
        let function = function.filter(|f| f.insts.len() < 100 && f.checker_applies())?;
        let output = oracle::backtracking(&function)?;
        let is_correct = verify(&function, function.env(), &output).is_ok();
        is_correct.then_some((function, output))
    };
    (0..1500).filter_map(allocate).collect()
});

/// An operand, and where its allocation is.
#[derive(Clone, Copy)]
pub struct Site {
    pub inst: Inst,
    index: usize,
    pub operand: Operand,
    pub allocation: Allocation,
}

impl Site {
    pub fn is(self, kind: OperandKind, position: OperandPos) -> bool {
        (self.operand.kind(), self.operand.pos()) == (kind, position)
    }

    pub fn is_plain(self, kind: OperandKind) -> bool {
        self.operand.kind() == kind && self.operand.constraint() == OperandConstraint::Reg
    }

    pub fn is_reuse(self) -> bool {
        matches!(self.operand.constraint(), OperandConstraint::Reuse(_))
    }
}

pub struct Mutant<'a> {
    pub function: &'a Capture,
    pub output: Output,
    pub rng: Rng,
}

impl Mutant<'_> {
    pub fn pick<T>(&mut self, items: impl IntoIterator<Item = T>) -> Option<T> {
        self.rng.choice(items.into_iter().collect::<Vec<_>>())
    }

    pub fn sites(&self) -> Vec<Site> {
        let operands = (self.function.insts.iter().enumerate())
            .flat_map(|(inst, data)| data.operands.iter().map(move |&operand| (inst, operand)));
        let sites = operands.enumerate().map(|(index, (inst, operand))| Site {
            inst: Inst::new(inst),
            index,
            operand,
            allocation: self.output.allocs[index],
        });
        let names_value = |site: &Site| site.operand.as_fixed_nonallocatable().is_none();
        sites.filter(names_value).collect()
    }

    pub fn site(&mut self, wanted: impl Fn(Site) -> bool) -> Option<Site> {
        self.pick(self.sites().into_iter().filter(|&site| wanted(site)))
    }

    pub fn register(&mut self, class: RegClass) -> Option<Allocation> {
        let all = PRegSet::from(self.function.env()).into_iter();
        self.pick(all.filter(|register| register.class() == class).map(Allocation::reg))
    }

    /// A well-aligned slot that nothing has written.
    pub fn new_slot(&mut self, class: RegClass) -> Allocation {
        let size = self.function.slot_sizes[class as usize];
        let start = self.output.num_spillslots.next_multiple_of(size);
        self.output.num_spillslots = start + size;
        self.slot(start, class)
    }

    pub fn slot(&self, start: usize, class: RegClass) -> Allocation {
        let last = self.function.slot_sizes[class as usize] - 1;
        let offset = if self.function.slots_named_by_last { last } else { 0 };
        Allocation::stack(SpillSlot::new(start + offset))
    }

    pub fn put(&mut self, site: Site, allocation: Allocation) -> Option<()> {
        self.output.allocs[site.index] = allocation;
        (allocation != site.allocation).then_some(())
    }

    /// Moves one operand into the register of another of the same instruction.
    pub fn collide(&mut self, wanted: impl Fn(Site, Site) -> bool) -> Option<()> {
        let sites = self.sites();
        let insts = sites.chunk_by(|a, b| a.inst == b.inst);
        let pairs =
            insts.flat_map(|all| all.iter().flat_map(|&a| all.iter().map(move |&b| (a, b))));
        let allocatable = PRegSet::from(self.function.env());
        let (moved, victim) = self.pick(pairs.filter(|&(a, b)| {
            let is_register = b.allocation.as_reg().is_some_and(|b| allocatable.contains(b));
            is_register && a.operand.class() == b.operand.class() && wanted(a, b)
        }))?;
        self.put(moved, victim.allocation)
    }

    /// Adds a move after those at `point`.
    pub fn insert(&mut self, point: ProgPoint, from: Allocation, to: Allocation) -> Option<()> {
        let index = self.output.edits.partition_point(|edit| edit.0 <= point);
        self.output.edits.insert(index, (point, Edit::Move { from, to }));
        Some(())
    }

    /// Adds a store to a new slot, which is harmless where an edit may be.
    pub fn insert_store(&mut self, point: ProgPoint) -> Option<()> {
        let class = self.site(|_| true)?.operand.class();
        let (from, to) = (self.register(class)?, self.new_slot(class));
        self.insert(point, from, to)
    }

    pub fn use_in_register(&mut self) -> Option<Site> {
        self.site(|site| site.is_plain(OperandKind::Use))
    }

    /// A debug location that covers an instruction other than a terminator.
    pub fn debug_location(&mut self) -> Option<usize> {
        let entries = self.output.debug_locations.clone().into_iter().enumerate();
        let insts = &self.function.insts;
        let covering = entries.filter(|(_, (_, from, to, _))| {
            let covered = &insts[from.next().inst().index()..to.next().inst().index()];
            covered.iter().any(|inst| !inst.is_branch)
        });
        self.pick(covering.map(|(index, _)| index))
    }
}

/// `mutate` returns nothing when the function offers it no place.
#[track_caller]
pub fn rejects(kinds: &[ErrorKind], mutate: impl Fn(&mut Mutant<'_>) -> Option<()>) {
    let mut tried = 0;
    for (seed, (function, output)) in (0..).zip(&*SAMPLES) {
        let mut mutant = Mutant { function, output: output.clone(), rng: Rng::with_seed(seed) };
        if mutate(&mut mutant).is_some() {
            let verdict = verify(function, function.env(), &mutant.output);
            let is_expected = verdict.as_ref().is_err_and(|error| kinds.contains(&error.kind()));
            assert!(is_expected, "{verdict:?}\n{}", Listing::new(function, &mutant.output));
            tried += 1;
        }
    }
    assert!(tried >= 5, "only {tried} functions could be mutated");
}
