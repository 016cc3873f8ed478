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
    Block, Code, Constraint, OperandIndex, Register, RegisterFile, RegisterSet, Role, Step,
    StepKind, Value,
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
    pub fn reset(&mut self, code: &Code) {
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
        self.file = code.file;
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
        (self.end, self.usable) = (steps.end, plan.usable);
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
                        affinities.crossing(argument)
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

        let mut calls = 0;
        for step in steps.iter().rev() {
            let kind = code.step(step).kind;
            let own_call = u32::from(kind == StepKind::Call);
            let mut tied = Hint {
                wish: Wish::Anywhere,
                until: step,
            };
            for (index, operand) in code.indexed_operands(step).rev() {
                let is_definition = operand.role.is_definition();
                let pending = &mut self.pending[operand.value];
                let mut hint = Hint {
                    wish: Wish::Anywhere,
                    until: step,
                };
                match plan.fates[index] {
                    Fate::Stays => {
                        if pending.block != block {
                            *pending = at_exit(affinities.wish(
                                input,
                                operand.value,
                                block,
                                affinities.crossing(operand.value),
                            ));
                        }
                        let crosses_call =
                            pending.calls != calls + if is_definition { 0 } else { own_call };
                        hint = pending.hint;
                        hint.wish = match hint.wish {
                            Wish::In(register)
                                if crosses_call && self.file.preserved.contains(register) =>
                            {
                                hint.wish
                            }
                            _ if crosses_call => Wish::Preserved,
                            Wish::In(register)
                                if (step.next()..pending.step)
                                    .contains(&self.named_at[register.number()]) =>
                            {
                                Wish::Anywhere
                            }
                            wish => wish,
                        };
                    }
                    Fate::Repeats => hint = pending.hint,
                    Fate::Leaves if pending.block == block => {
                        // The value is reloaded for its next mention, and needs its wish free by then.
                        if let (Wish::In(register), Some(claims)) = (
                            pending.hint.wish,
                            pending
                                .step
                                .index()
                                .checked_sub(1)
                                .filter(|&before| before > step.index()),
                        ) {
                            self.claims[Step::new(claims)].insert(register);
                        }
                    }
                    Fate::Dies | Fate::Leaves => {}
                }
                self.operands[index] = hint;
                match (operand.constraint, hint.wish) {
                    (Constraint::Tied(_), _) => tied = hint,
                    (_, Wish::In(register))
                        if is_definition
                            || occupancy.register_of(operand.value).is_none()
                                && operand.value < code.values(block).start =>
                    {
                        claims.insert(register)
                    }
                    _ => {}
                }
                if let Constraint::Fixed(register) = operand.constraint
                    && (hint.until == step || (hint.wish == Wish::Anywhere && own_call == 0))
                {
                    hint.wish = Wish::In(register);
                }
                *pending = Pending {
                    hint,
                    step,
                    calls: calls + own_call,
                    block,
                };
            }
            let mut read = RegisterSet::EMPTY;
            if kind != StepKind::Plain || tied.until != step {
                for operand in code.operands(step) {
                    let hint = &mut self.pending[operand.value].hint;
                    if let Constraint::Fixed(register) = operand.constraint {
                        self.named_at[register.number()] = step;
                        claims.insert(register);
                        if operand.role != Role::Definition {
                            read.insert(register);
                        }
                    } else if operand.role == Role::TiedUse && hint.until == step {
                        *hint = tied;
                    }
                }
            }
            self.claims[step] = core::mem::replace(&mut claims, read);
            calls += own_call;
        }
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
