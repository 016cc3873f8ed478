//! Preferences within one block, from a backward walk just before it is coloured.
//!
//! Each value carries a wish back from where it is next constrained: a fixed
//! operand, a two-address step whose result has a wish, a call that it must cross,
//! or the block's exit. Each step also notes the registers that are *claimed* there,
//! so that a value with no wish can keep out of the way of those that have one.

use super::affinity::{Affinities, Wish};
use super::occupancy::Occupancy;
use crate::analysis::Fate;
use crate::collections::{Index, Table};

use crate::model::{
    Block, Code, Constraint, Operand, OperandIndex, Register, RegisterFile, RegisterSet, Role,
    Step, StepKind, Value,
};
use crate::spill::{Analysed, Plan};

/// How many steps ahead a value looks for claims.
const HORIZON: usize = 48;

/// How to choose a register for a value at some step.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Hint {
    pub wish: Wish,
    /// The step at which the register is given up, or the end of the block.
    pub until: Step,
}

#[derive(Clone, Copy, Default)]
struct Pending {
    hint: Hint,
    /// The step that has the wish.
    step: Step,
    /// How many calls the walk had passed by then.
    calls: u32,
    block: Block,
}

/// The walk up one block.
struct Walk<'a> {
    input: Analysed<'a>,
    plan: &'a Plan,
    affinities: &'a Affinities,
    /// As the block begins.
    occupancy: &'a Occupancy,
    block: Block,
    /// Whether the block spills nothing and makes no call.
    is_calm: bool,
    /// How many calls it has passed.
    calls: u32,
    /// The claims of the current step.
    claims: RegisterSet,
}

impl Walk<'_> {
    /// Whether the value of `operand` may be given a new register at its step.
    #[inline]
    fn takes_register(&self, operand: Operand) -> bool {
        if operand.role.is_definition() {
            return !matches!(operand.constraint, Constraint::Tied(_));
        }
        self.occupancy.register_of(operand.value).is_none()
            && operand.value < self.input.code.values(self.block).start
    }
}

pub(super) struct Hints {
    /// For a definition, its hint. For a use, the hint for its value after the step.
    operands: Table<OperandIndex, Hint>,
    /// The registers that someone needs just after each step.
    claims: Table<Step, RegisterSet>,
    pending: Table<Value, Pending>,
    /// The earliest step walked so far that names each register.
    named_at: [Step; Register::COUNT],
    end: Step,
    file: RegisterFile,
    usable: RegisterSet,
    /// The registers that the enclosing loop's header expects values in.
    pub reserved: RegisterSet,
}

impl Default for Hints {
    fn default() -> Self {
        Self {
            operands: Table::default(),
            claims: Table::default(),
            pending: Table::default(),
            named_at: [Step::NONE; Register::COUNT],
            end: Step::NONE,
            file: RegisterFile::default(),
            usable: RegisterSet::EMPTY,
            reserved: RegisterSet::EMPTY,
        }
    }
}

impl Hints {
    pub fn reset(&mut self, code: &Code, plan: &Plan) {
        self.operands.reset(code.operand_count(), Hint::default());
        self.claims.reset(code.step_count(), RegisterSet::EMPTY);
        self.pending.reset(
            code.value_count(),
            Pending {
                block: Block::NONE,
                ..Pending::default()
            },
        );
        self.named_at.fill(Step::NONE);
        (self.file, self.usable, self.end) = (code.file, plan.usable, Step::default());
        self.reserved = RegisterSet::EMPTY;
    }

    pub fn compute(
        &mut self,
        input: Analysed<'_>,
        plan: &Plan,
        block: Block,
        affinities: &Affinities,
        occupancy: &Occupancy,
    ) {
        let Analysed {
            flow,
            code,
            liveness,
            ..
        } = input;
        let steps = code.steps(block);
        self.end = steps.end;
        let at_exit = |wish: Wish| Pending {
            hint: Hint {
                wish,
                until: steps.end,
            },
            step: steps.end,
            calls: 0,
            block,
        };
        let mut claims = RegisterSet::EMPTY;
        if let Some(join) = flow.join_after(block) {
            for (&argument, parameter) in code
                .arguments(block)
                .iter()
                .zip(code.parameters(join).iter())
            {
                let wish = affinities.wish(
                    input,
                    parameter,
                    join,
                    if join <= block {
                        0.0
                    } else {
                        affinities.crossing(input, argument)
                    },
                );
                if let Wish::In(register) = wish {
                    claims.insert(register);
                }
                if !liveness.bit(argument).is_in(liveness.live_in(join)) {
                    self.pending[argument] = at_exit(wish);
                }
            }
        }

        let mut walk = Walk {
            input,
            plan,
            affinities,
            occupancy,
            block,
            is_calm: !plan.crowded[block],
            calls: 0,
            claims,
        };
        for step in steps.iter().rev() {
            let read = if code.step(step).kind.is_plain() {
                self.walk_plain(&mut walk, step)
            } else {
                self.walk_constrained(&mut walk, step)
            };
            self.claims[step] = core::mem::replace(&mut walk.claims, read);
        }
    }

    #[inline]
    fn walk_plain(&mut self, walk: &mut Walk<'_>, step: Step) -> RegisterSet {
        let mut tied = Hint {
            wish: Wish::Anywhere,
            until: step,
        };
        let (is_calm, mut input) = (walk.is_calm, None);
        for (index, operand) in walk.input.code.indexed_operands(step).rev() {
            if is_calm
                && operand.role == Role::Use
                && walk.occupancy.register_of(operand.value).is_some()
            {
                // It is in a register already, and nothing will move it.
                continue;
            }
            let hint = self.walk_operand(walk, step, index, operand);
            match (operand.role, operand.constraint) {
                (Role::TiedUse, _) if hint.until == step => input = Some(operand.value),
                (_, Constraint::Tied(_)) => tied = hint,
                _ => {}
            }
        }
        if let Some(input) = input {
            self.pending[input].hint = tied;
        }
        RegisterSet::EMPTY
    }

    /// Returns the registers that must be clear before the step.
    fn walk_constrained(&mut self, walk: &mut Walk<'_>, step: Step) -> RegisterSet {
        let code = walk.input.code;
        let operands = code.indexed_operands(step).rev();
        for (index, operand) in operands
            .clone()
            .filter(|(_, operand)| operand.role.is_definition())
        {
            self.walk_operand(walk, step, index, operand);
        }
        let is_call = code.step(step).kind == StepKind::Call;
        walk.calls += u32::from(is_call);
        for (index, operand) in operands.filter(|(_, operand)| !operand.role.is_definition()) {
            let hint = self.walk_operand(walk, step, index, operand);
            if let Constraint::Fixed(register) = operand.constraint
                && (hint.until == step || (hint.wish == Wish::Anywhere && !is_call))
            {
                self.pending[operand.value].hint.wish = Wish::In(register);
            }
        }
        let mut read = RegisterSet::EMPTY;
        for operand in code.operands(step) {
            match operand.constraint {
                Constraint::Fixed(register) => {
                    self.named_at[register.number()] = step;
                    walk.claims.insert(register);
                    if operand.role != Role::Definition {
                        read.insert(register);
                    }
                }
                Constraint::Tied(offset) => {
                    let (result, input) = (
                        self.pending[operand.value],
                        code.operands(step)[usize::from(offset)].value,
                    );
                    if self.pending[input].hint.until == step {
                        self.pending[input].hint = result.hint;
                    }
                }
                _ => {}
            }
        }
        read
    }

    /// Works out the hint for the value of `operand` after `step`, and leaves it pending.
    #[inline(always)]
    fn walk_operand(
        &mut self,
        walk: &mut Walk<'_>,
        step: Step,
        index: OperandIndex,
        operand: Operand,
    ) -> Hint {
        let (value, block) = (operand.value, walk.block);
        let pending = &mut self.pending[value];
        let mut hint = Hint {
            wish: Wish::Anywhere,
            until: step,
        };
        match walk.plan.fates[index] {
            Fate::Dies => {}
            Fate::Repeats => hint = pending.hint,
            Fate::Leaves => {
                // The value is reloaded for its next mention, and needs its wish free by then.
                if let Wish::In(register) = pending.hint.wish
                    && pending.block == block
                    && pending.step > step.next()
                {
                    self.claims[Step::new(pending.step.index() - 1)].insert(register);
                }
            }
            Fate::Stays => {
                if pending.block != block {
                    let wish = walk.affinities.wish(
                        walk.input,
                        value,
                        block,
                        walk.affinities.crossing(walk.input, value),
                    );
                    *pending = Pending {
                        hint: Hint {
                            wish,
                            until: self.end,
                        },
                        step: self.end,
                        calls: 0,
                        block,
                    };
                }
                let crosses_call = pending.calls != walk.calls;
                hint = pending.hint;
                match hint.wish {
                    Wish::In(register)
                        if crosses_call && self.file.preserved.contains(register) => {}
                    _ if crosses_call => hint.wish = Wish::Preserved,
                    Wish::In(register)
                        if (step.next()..pending.step)
                            .contains(&self.named_at[register.number()]) =>
                    {
                        hint.wish = Wish::Anywhere
                    }
                    _ => {}
                }
                if let Wish::In(register) = hint.wish
                    && walk.takes_register(operand)
                {
                    walk.claims.insert(register);
                }
            }
        }
        self.operands[index] = hint;
        *pending = Pending {
            hint,
            step,
            calls: walk.calls,
            block,
        };
        hint
    }

    /// The hint for the value of `operand` after its step.
    #[inline]
    pub fn after(&self, operand: OperandIndex) -> Hint {
        self.operands[operand]
    }

    /// A hint for a value that holds its register to the end of the block, as far as is known.
    #[inline]
    pub fn lasting(&self, wish: Wish) -> Hint {
        Hint {
            wish,
            until: self.end,
        }
    }

    #[inline]
    pub fn is_lasting(&self, hint: Hint) -> bool {
        hint.until == self.end
    }

    /// What `value` wishes where the block first mentions it or passes it on, if it does.
    #[inline]
    pub fn first_wish(&self, value: Value, block: Block) -> Option<Wish> {
        let pending = self.pending[value];
        (pending.block == block).then_some(pending.hint.wish)
    }

    /// The best of the `free` registers for a value that takes it at `step`.
    #[inline]
    pub fn choose(&self, free: RegisterSet, hint: Hint, step: Step) -> Option<Register> {
        let usable = free.favouring(self.usable);
        let mut best = match hint.wish {
            Wish::In(register) if usable.contains(register) => return Some(register),
            Wish::In(register) if self.file.preserved.contains(register) => {
                usable.favouring(self.file.preserved)
            }
            Wish::Preserved => usable.favouring(self.file.preserved),
            _ => usable.favouring(!self.file.preserved),
        };
        let horizon = hint
            .until
            .index()
            .min(step.index() + HORIZON)
            .max(step.index());
        for &claims in &(*self.claims)[step.index()..horizon] {
            best = best.favouring(!claims);
        }
        if hint.until == self.end {
            best = best.favouring(!self.reserved);
        }
        best.favouring(self.file.preferred).first()
    }
}
