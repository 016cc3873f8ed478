//! Turns one register class of a real function into a [`Problem`].
//!
//! A block has a point at each end and two for each step, one for each phase. A
//! variable is an SSA value, and weighs the frequencies of its definition and its
//! uses. Registers are all alike, as in the papers: fixed operands and clobbers
//! are ignored.

use std::cmp::Reverse;

use strata_core::collections::Index;
use strata_core::ir::{Block, Operand, Role, Step, Value};
use strata_core::liveness::Analysed;

use crate::{Budget, Jump, Move, Point, Problem, Set, Unsolved, Variable};

/// The weight of one access in a block that runs once for each call.
const ACCESS: f32 = 64.0;
/// No access weighs more, so that a floating-point solver can tell all costs apart.
const HEAVIEST_ACCESS: f32 = (1 << 22) as f32;

impl Problem {
    /// The problem of `class`. `budget` limits the total size of its live sets.
    pub fn extract(class: Analysed<'_>, budget: Budget) -> Result<Self, Unsolved> {
        let mut extractor = Extractor {
            class,
            budget,
            problem: Self { weights: vec![0; class.code.value_count()], ..Self::default() },
            live_in: vec![Set::EMPTY; class.cfg.block_count()],
            ends: Vec::new(),
        };
        let blocks = || class.cfg.blocks().filter(|&block| class.cfg.is_reachable(block));
        extractor.find_live_in()?;
        blocks().try_for_each(|block| extractor.add_block(block))?;
        blocks().for_each(|block| extractor.add_jump(block));
        Ok(extractor.problem)
    }
}

struct Extractor<'a> {
    class: Analysed<'a>,
    budget: Budget,
    problem: Problem,
    live_in: Vec<Set>,
    /// Each block's first and last point.
    ends: Vec<(usize, usize)>,
}

impl Extractor<'_> {
    /// Walks back from each use to its definition. The core's own liveness gives up
    /// on the values of a great crowd, and an optimum needs them all.
    fn find_live_in(&mut self) -> Result<(), Unsolved> {
        let Analysed { cfg, code, .. } = self.class;
        let mut pending = code.exposed_uses().to_vec();
        // Taken by rising value, which fills each set at its end.
        pending.sort_by_key(|&(_, value)| Reverse(value));
        while let Some((block, value)) = pending.pop() {
            if block != code.block_of(value) && self.live_in[block.index()].insert(variable(value))
            {
                self.budget.spend(2)?;
                pending.extend(cfg.predecessors(block).iter().map(|&earlier| (earlier, value)));
            }
        }
        Ok(())
    }

    fn add_block(&mut self, block: Block) -> Result<(), Unsolved> {
        let Analysed { cfg, code, .. } = self.class;
        let arguments = code.arguments(block).iter().copied().map(variable);
        let parameters = code.parameters(block).iter().map(variable);
        let needed =
            (cfg.successors(block).iter()).flat_map(|next| self.live_in[next.index()].iter());
        let mut live: Set = needed.chain(arguments.clone()).collect();

        let mut points = vec![Point { live: live.clone(), ..Point::default() }];
        for step in code.steps(block).iter().rev() {
            live = self.step_back(step, &live, &mut points);
            self.budget.spend(2 * live.len() + 2)?;
        }
        live = live.iter().chain(parameters.clone()).collect();
        points.push(Point { live, ..Point::default() });

        let first = self.problem.points.len();
        let mut parent = self.ends.get(cfg[block].dominator.index()).map(|&(_, last)| last);
        for point in points.into_iter().rev() {
            let parent = parent.replace(self.problem.points.len());
            self.problem.points.push(Point { parent, ..point });
        }
        self.ends.push((first, self.problem.points.len() - 1));

        let operands = code.steps(block).iter().flat_map(|step| code.operands(step));
        let access = access_weight(cfg[block].frequency);
        for accessed in operands.map(|it| variable(it.value)).chain(parameters).chain(arguments) {
            let weight = &mut self.problem.weights[accessed];
            *weight = weight.saturating_add(access);
        }
        Ok(())
    }

    /// Appends the points of `step`, last first, and returns what is live before it.
    fn step_back(&self, step: Step, after: &Set, points: &mut Vec<Point>) -> Set {
        let operands = self.class.code.operands(step);
        let select = |test: &dyn Fn(&Operand) -> bool| -> Set {
            operands.iter().filter(|it| test(it)).map(|it| variable(it.value)).collect()
        };
        let defined = select(&|operand| operand.role.is_definition());
        let across: Set = after.difference(&defined).collect();
        let mut add_phase = |is_present: fn(Role) -> bool| {
            let present = select(&|operand| is_present(operand.role));
            points.push(Point {
                parent: None,
                live: across.iter().chain(present.iter()).collect(),
                chads: select(&|it| is_present(it.role) && it.constraint.needs_register()),
            });
        };
        add_phase(|role| !matches!(role, Role::Use | Role::TiedUse));
        add_phase(|role| role != Role::Definition);

        let used = select(&|operand| !operand.role.is_definition());
        let before: Set = across.iter().chain(used.iter()).collect();
        if operands.iter().any(|operand| operand.role == Role::EarlyDefinition) {
            // The early point is fuller than the gap before it, where moves can go.
            points.push(Point { live: before.clone(), ..Point::default() });
        }
        before
    }

    fn add_jump(&mut self, block: Block) {
        let Analysed { cfg, code, .. } = self.class;
        let Some(join) = cfg.join_after(block) else {
            return;
        };
        let weight = access_weight(cfg[block].frequency);
        let pairs = code.arguments(block).iter().zip(code.parameters(join).iter());
        let moves = pairs.map(|(&argument, parameter)| Move {
            source: variable(argument),
            destination: variable(parameter),
            weight,
        });
        self.problem.jumps.push(Jump {
            from: self.ends[block.index()].1,
            to: self.ends[join.index()].0,
            moves: moves.collect(),
        });
    }
}

/// The weight of one access in a block of this estimated `frequency`.
pub(crate) fn access_weight(frequency: f32) -> u32 {
    (frequency * ACCESS).round().clamp(1.0, HEAVIEST_ACCESS) as u32
}

fn variable(value: Value) -> Variable {
    Variable(value.index() as u32)
}
