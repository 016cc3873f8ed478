//! Random damage to valid functions and register files. The result may still be valid.

use strata_capture::{CLASSES, Capture};
use upstream::{Block, Inst, Operand, OperandConstraint, OperandKind, OperandPos, PReg, VReg};

use crate::dice::Dice;
use crate::generate::{Dialect, generate};

pub(crate) fn function(seed: u64) -> Capture {
    let mut dice = Dice::new(!seed);
    let function = generate(dice.pick(&[Dialect::Cranelift, Dialect::Exotic]), seed);
    let mut vandal = Vandal { dice, function };
    for _ in 0..vandal.dice.pick(&[1, 1, 1, 2, 4]) {
        match vandal.dice.below(8) {
            0..=2 => vandal.damage_inst(),
            3..=5 => vandal.damage_block(),
            6 => vandal.damage_machine(),
            _ => vandal.damage_settings(),
        }
    }
    vandal.function
}

struct Vandal {
    dice: Dice,
    function: Capture,
}

impl Vandal {
    /// Mostly below `bound`, sometimes just past it, and sometimes `largest`.
    fn index(&mut self, bound: usize, largest: usize) -> usize {
        match self.dice.below(10) {
            0 => largest - self.dice.below(2),
            1 => bound,
            _ => self.dice.below(bound.max(1)),
        }
    }

    fn block(&mut self) -> Block {
        Block::new(self.index(self.function.blocks.len(), u32::MAX as usize))
    }

    fn inst(&mut self) -> Inst {
        Inst::new(self.index(self.function.insts.len(), u32::MAX as usize - 1))
    }

    fn value(&mut self) -> VReg {
        let mentioned = self.dice.choose(self.function.mentions());
        mentioned.filter(|_| self.dice.percent(70)).unwrap_or_else(|| {
            let index = self.index(self.function.value_count, VReg::MAX);
            VReg::new(index, self.dice.pick(&CLASSES))
        })
    }

    fn register(&mut self) -> PReg {
        let number = self.dice.size(PReg::MAX + 1) - 1;
        PReg::new(number, self.dice.pick(&CLASSES))
    }

    fn operand(&mut self, old: Option<Operand>) -> Operand {
        let other = self.value();
        let old = old.unwrap_or(Operand::reg_use(other));
        let (mut value, mut constraint) = (old.vreg(), old.constraint());
        let (mut kind, mut position) = (old.kind(), old.pos());
        match self.dice.below(9) {
            0 | 1 => value = other,
            2 => kind = [OperandKind::Use, OperandKind::Def][kind as usize],
            3 => position = [OperandPos::Late, OperandPos::Early][position as usize],
            4 => constraint = OperandConstraint::Reuse(self.dice.size(32) - 1),
            5 => constraint = OperandConstraint::Limit(1 << self.dice.below(4)),
            6 => constraint = self.dice.pick(&[OperandConstraint::Reg, OperandConstraint::Stack]),
            _ => constraint = OperandConstraint::FixedReg(self.register()),
        }
        if let OperandConstraint::FixedReg(register) = &mut constraint {
            *register = PReg::new(register.hw_enc(), value.class());
        }
        Operand::new(value, constraint, kind, position)
    }

    fn damage_inst(&mut self) {
        let index = self.dice.below(self.function.insts.len());
        let mut inst = self.function.insts[index].clone();
        let position = self.dice.below(inst.operands.len().max(1));
        match self.dice.below(10) {
            0 => inst.is_branch ^= true,
            1 => inst.is_ret ^= true,
            2 => inst.clobbers.add(self.register()),
            3 => inst.clobbers = inst.clobbers.invert(),
            4 => edit_list(&mut self.dice, &mut inst.operands, None),
            5 => inst.operands.push(self.operand(None)),
            _ => {
                if let Some(operand) = inst.operands.get_mut(position) {
                    *operand = self.operand(Some(*operand));
                }
            }
        }
        self.function.insts[index] = inst;
    }

    fn damage_block(&mut self) {
        let (value, other, inst) = (self.value(), self.block(), self.inst().index());
        let (dice, function) = (&mut self.dice, &mut self.function);
        let index = dice.below(function.blocks.len());
        let block = &mut function.blocks[index];
        match dice.below(8) {
            0 => edit_list(dice, &mut block.params, Some(value)),
            1 => edit_list(dice, &mut block.preds, Some(other)),
            2 | 3 => {
                edit_list(dice, &mut block.succs, Some(other));
                if dice.percent(70) {
                    function.derive_preds();
                }
            }
            4 => block.insts.start = inst.min(block.insts.end),
            5 => block.insts.end = inst.max(block.insts.start),
            _ => {
                if let Some(args) = dice.choose(&mut block.args) {
                    edit_list(dice, args, Some(value));
                }
            }
        }
    }

    fn damage_machine(&mut self) {
        let (register, class) = (self.register(), self.dice.below(3));
        let env = &mut self.function.env;
        match self.dice.below(7) {
            0 => env.preferred_regs_by_class[class].add(register),
            1 => env.non_preferred_regs_by_class[class].add(register),
            2 => env.scratch_by_class[class] = Some(register),
            3 => env.fixed_stack_slots.push(register),
            4 => env.preferred_regs_by_class[class].add(PReg::from_index(PReg::NUM_INDEX - 1)),
            _ => {
                let left = env.preferred_regs_by_class[class].into_iter();
                env.preferred_regs_by_class[class] = left.take(self.dice.below(2)).collect();
                env.non_preferred_regs_by_class[class] = Default::default();
            }
        }
    }

    fn damage_settings(&mut self) {
        let label = (self.value(), self.inst(), self.inst(), 0);
        match self.dice.below(6) {
            0 => self.function.entry = self.block(),
            1 => self.function.value_count /= 2,
            2 => {
                let size = self.dice.pick(&[0, 3, 6, 1 << 20, 1 << 24, usize::MAX]);
                self.function.slot_sizes[self.dice.below(3)] = size;
            }
            3 => self.function.insts.push(Default::default()),
            4 => {
                // The blocks are sound, but their instructions are out of order.
                let last = self.function.blocks.len() - 1;
                let index = self.dice.within(0..=last);
                swap_blocks(&mut self.function, index, last);
            }
            _ => edit_list(&mut self.dice, &mut self.function.labels, Some(label)),
        }
    }
}

/// Removes, repeats or replaces one item, or adds `new`.
fn edit_list<T: Copy>(dice: &mut Dice, list: &mut Vec<T>, new: Option<T>) {
    let position = dice.below(list.len().max(1));
    match (dice.below(4), list.get(position).copied()) {
        (0, Some(_)) => drop(list.remove(position)),
        (1, Some(old)) => list.push(old),
        (2, Some(old)) => list[position] = new.unwrap_or(old),
        _ => list.extend(new),
    }
}

fn swap_blocks(function: &mut Capture, a: usize, b: usize) {
    function.blocks.swap(a, b);
    let blocks = function.blocks.iter_mut();
    let mentions = blocks.flat_map(|block| block.preds.iter_mut().chain(&mut block.succs));
    for mention in mentions.chain([&mut function.entry]) {
        if [a, b].contains(&(mention.0 as usize)) {
            *mention = Block::new(a + b - mention.0 as usize);
        }
    }
}
