//! Generated functions with fixed and two-address operands, calls, joins and loops.

use fastrand::Rng;
use strata_capture::{BlockData, Capture, InstData};
use strata_lab::whole::Prices;
use upstream::{
    Block, Operand, OperandConstraint, OperandKind, OperandPos, PReg, PRegSet, RegClass, VReg,
};

/// The most of everything in a function.
#[derive(Clone, Copy)]
pub struct Size {
    pub registers: usize,
    /// Instructions in a run, besides the terminator.
    pub run: usize,
    /// Loops and diamonds.
    pub regions: usize,
    pub parameters: usize,
    pub weight: u64,
}

/// A function, and weights that need not add up at its branches.
pub fn generate(seed: u64, size: Size) -> (Capture, Prices) {
    let mut random = Rng::with_seed(seed);
    let count = random.usize(2..=size.registers);
    let registers: Vec<PReg> = (0..count).map(|number| PReg::new(number, RegClass::Int)).collect();
    let volatile = random.usize(2..=count);
    let callee_saved: PRegSet = registers[volatile..].iter().copied().collect();
    let mut capture = Capture::default();
    capture.env.preferred_regs_by_class[0] = registers[..volatile].iter().copied().collect();
    capture.env.non_preferred_regs_by_class[0] = callee_saved;

    let regions = random.usize(..=size.regions);
    let mut writer = Writer {
        random,
        size,
        registers,
        volatile,
        capture,
        regions,
        scope: Vec::new(),
        blocks: Vec::new(),
    };
    let entry = writer.block(0);
    let arguments = (0..2).map(|number| (writer.define(), writer.registers[number]));
    let arguments = arguments.map(|(value, register)| Operand::reg_fixed_def(value, register));
    let operands = arguments.collect();
    writer.blocks[entry].1.push(InstData { operands, ..InstData::default() });
    let last = writer.sequence(entry);
    let operands = vec![Operand::reg_fixed_use(writer.value(), writer.register())];
    writer.blocks[last].1.push(InstData { operands, is_ret: true, ..InstData::default() });

    let Writer { mut random, mut capture, blocks, .. } = writer;
    let weights = blocks.iter().map(|_| random.u64(1..=size.weight)).collect();
    blocks.into_iter().for_each(|(block, insts)| capture.push_block(block, insts));
    capture.derive_preds();
    (capture, Prices { weights, callee_saved })
}

struct Writer {
    random: Rng,
    size: Size,
    /// The volatile ones come first.
    registers: Vec<PReg>,
    volatile: usize,
    capture: Capture,
    /// How many more loops and diamonds to write.
    regions: usize,
    /// The values whose definitions dominate the point at hand.
    scope: Vec<VReg>,
    blocks: Vec<(BlockData, Vec<InstData>)>,
}

impl Writer {
    /// Writes code from the open `block` on, and returns the block that is then open.
    fn sequence(&mut self, mut block: usize) -> usize {
        loop {
            for _ in 0..self.random.usize(..=self.size.run) {
                let inst = self.inst();
                self.blocks[block].1.push(inst);
            }
            if self.regions == 0 || (block > 0 && self.random.bool()) {
                return block;
            }
            self.regions -= 1;
            let parameters = self.random.usize(..=self.size.parameters);
            block = if self.random.bool() {
                self.diamond(block, parameters)
            } else {
                self.cycle(block, parameters)
            };
        }
    }

    fn diamond(&mut self, block: usize, parameters: usize) -> usize {
        let outer = self.scope.len();
        let ends = self.branch(block).map(|arm| {
            let end = (self.sequence(arm), self.values(parameters));
            self.scope.truncate(outer);
            end
        });
        let join = self.block(parameters);
        ends.into_iter().for_each(|(end, arguments)| self.jump(end, join, arguments));
        join
    }

    fn cycle(&mut self, block: usize, parameters: usize) -> usize {
        let (arguments, header) = (self.values(parameters), self.block(parameters));
        self.jump(block, header, arguments);
        let end = self.sequence(header);
        let ([latch, exit], arguments) = (self.branch(end), self.values(parameters));
        self.jump(latch, header, arguments);
        exit
    }

    fn block(&mut self, parameters: usize) -> usize {
        let params = (0..parameters).map(|_| self.define()).collect();
        self.blocks.push((BlockData { params, ..BlockData::default() }, Vec::new()));
        self.blocks.len() - 1
    }

    fn jump(&mut self, from: usize, to: usize, arguments: Vec<VReg>) {
        let (block, insts) = &mut self.blocks[from];
        (block.succs, block.args) = (vec![Block::new(to)], vec![arguments]);
        insts.push(InstData { is_branch: true, ..InstData::default() });
    }

    /// Ends `from` in any instruction at all, with two successors.
    fn branch(&mut self, from: usize) -> [usize; 2] {
        let inst = if self.random.u8(..4) == 0 { self.inst() } else { InstData::default() };
        let arms = [self.block(0), self.block(0)];
        let (block, insts) = &mut self.blocks[from];
        (block.succs, block.args) = (arms.map(Block::new).to_vec(), vec![Vec::new(); 2]);
        insts.push(InstData { is_branch: true, ..inst });
        arms
    }

    fn inst(&mut self) -> InstData {
        let (one, other, fixed) = (self.value(), self.value(), self.register());
        let (first, second) = (self.registers[0], self.registers[1]);
        let mut clobbers = PRegSet::empty();
        let operands = match self.random.u8(..12) {
            0 => vec![Operand::reg_use(one), Operand::reg_use(other)],
            1 => vec![Operand::reg_def(self.define())],
            2 | 3 => vec![
                Operand::reg_use(one),
                Operand::reg_use(other),
                Operand::reg_def(self.define()),
            ],
            4 | 5 => vec![
                Operand::reg_use(one),
                Operand::reg_use(other),
                Operand::reg_reuse_def(self.define(), 0),
            ],
            6 => vec![Operand::reg_fixed_use(one, fixed), Operand::reg_use(other)],
            7 => vec![Operand::reg_use(one), Operand::reg_def_at_start(self.define())],
            8 => vec![Operand::reg_use_at_end(one), Operand::reg_fixed_def(self.define(), fixed)],
            call => {
                let destroyed = if call == 9 { self.registers.len() } else { self.volatile };
                clobbers = self.registers[1..destroyed].iter().copied().collect();
                let mut operands = vec![Operand::reg_fixed_use(one, second)];
                operands.push(match self.random.u8(..4) {
                    0 => Operand::new(
                        other,
                        OperandConstraint::Any,
                        OperandKind::Use,
                        OperandPos::Late,
                    ),
                    1 => Operand::any_def(self.define()),
                    _ => Operand::reg_fixed_use(other, first),
                });
                operands.push(Operand::reg_fixed_def(self.define(), first));
                operands
            }
        };
        InstData { operands, clobbers, ..InstData::default() }
    }

    fn define(&mut self) -> VReg {
        *self.scope.push_mut(self.capture.new_value(RegClass::Int))
    }

    /// A value in scope, more often a recent one.
    fn value(&mut self) -> VReg {
        let oldest = self.random.usize(..self.scope.len()) * usize::from(self.random.bool());
        self.scope[self.random.usize(oldest..self.scope.len())]
    }

    fn values(&mut self, count: usize) -> Vec<VReg> {
        (0..count).map(|_| self.value()).collect()
    }

    fn register(&mut self) -> PReg {
        self.registers[self.random.usize(..self.registers.len())]
    }
}
