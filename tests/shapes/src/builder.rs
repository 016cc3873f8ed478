//! Writes allocator inputs that look like Cranelift's for x86-64 integer code.

use std::mem;

use strata_capture::{BlockData, Capture, InstData};
use upstream::{Block, Operand, PReg, PRegSet, RegClass, VReg};

const CALLER_SAVED: [usize; 9] = [0, 1, 2, 6, 7, 8, 9, 10, 11];
const CALLEE_SAVED: [usize; 5] = [3, 12, 13, 14, 15];
const ARGUMENTS: [PReg; 3] = [register(7), register(6), register(2)];
const RESULT: PReg = register(0);

const fn register(number: usize) -> PReg {
    PReg::new(number, RegClass::Int)
}

fn registers(numbers: &[usize]) -> PRegSet {
    numbers.iter().copied().map(register).collect()
}

/// A block that may be branched to before it is written.
#[derive(Clone, Copy)]
pub struct Label(usize);

/// Appends instructions to the open block. A terminator closes it, and `open` starts the next.
pub struct Builder {
    capture: Capture,
    /// The block of each label. Until `finish`, successors hold labels.
    placed: Vec<Block>,
    params: Vec<VReg>,
    insts: Vec<InstData>,
    /// The function's argument. Every load and call uses it, as they do Wasmtime's context.
    context: VReg,
}

impl Builder {
    pub fn new() -> Self {
        let mut capture = Capture::default();
        capture.env.preferred_regs_by_class[0] = registers(&CALLER_SAVED);
        capture.env.non_preferred_regs_by_class[0] = registers(&CALLEE_SAVED);
        let context = capture.new_value(RegClass::Int);
        let mut builder =
            Builder { capture, placed: Vec::new(), params: Vec::new(), insts: Vec::new(), context };
        builder.push(vec![Operand::reg_fixed_def(context, ARGUMENTS[0])]);
        builder
    }

    pub fn label(&mut self) -> Label {
        self.placed.push(Block::invalid());
        Label(self.placed.len() - 1)
    }

    pub fn labels(&mut self, count: usize) -> Vec<Label> {
        (0..count).map(|_| self.label()).collect()
    }

    /// Starts the block of `label`, and returns its parameters.
    pub fn open(&mut self, label: Label, params: usize) -> Vec<VReg> {
        self.placed[label.0] = Block::new(self.capture.blocks.len());
        self.params = (0..params).map(|_| self.value()).collect();
        self.params.clone()
    }

    pub fn load(&mut self) -> VReg {
        let result = self.value();
        self.push(vec![Operand::reg_def(result), Operand::reg_use(self.context)]);
        result
    }

    pub fn loads(&mut self, count: usize) -> Vec<VReg> {
        (0..count).map(|_| self.load()).collect()
    }

    /// A two-address instruction.
    pub fn combine(&mut self, left: VReg, right: VReg) -> VReg {
        let result = self.value();
        let (left, right) = (Operand::reg_use(left), Operand::reg_use(right));
        self.push(vec![left, right, Operand::reg_reuse_def(result, 0)]);
        result
    }

    pub fn call(&mut self, first: VReg, second: VReg) {
        let arguments = [self.context, first, second].into_iter().zip(ARGUMENTS);
        let operands = arguments.map(|(value, register)| Operand::reg_fixed_use(value, register));
        self.push(operands.collect()).clobbers = registers(&CALLER_SAVED);
    }

    pub fn jump(&mut self, target: Label, args: &[VReg]) {
        self.push(Vec::new()).is_branch = true;
        self.close(&[target], vec![args.to_vec()]);
    }

    /// Chooses among `targets`, which must have no other predecessor.
    pub fn branch(&mut self, selector: VReg, targets: &[Label]) {
        self.push(vec![Operand::reg_use(selector)]).is_branch = true;
        self.close(targets, vec![Vec::new(); targets.len()]);
    }

    /// Writes a side path that `arm` must close, and carries on along the other.
    pub fn side_exit(&mut self, condition: VReg, arm: impl FnOnce(&mut Self)) {
        let (taken, next) = (self.label(), self.label());
        self.branch(condition, &[taken, next]);
        self.open(taken, 0);
        arm(self);
        self.open(next, 0);
    }

    pub fn jump_if(&mut self, condition: VReg, target: Label, args: &[VReg]) {
        self.side_exit(condition, |builder| builder.jump(target, args));
    }

    /// Makes a call on a side path that rejoins.
    pub fn call_if(&mut self, condition: VReg) {
        let join = self.label();
        self.side_exit(condition, |builder| {
            builder.call(condition, condition);
            builder.jump(join, &[]);
        });
        self.jump(join, &[]);
        self.open(join, 0);
    }

    /// Starts a loop that carries `values`. Returns its header and their names inside it.
    pub fn enter_loop(&mut self, values: &[VReg]) -> (Label, Vec<VReg>) {
        let header = self.label();
        self.jump(header, values);
        (header, self.open(header, values.len()))
    }

    /// Returns the combination of `values`, which keeps them all live until here.
    pub fn leave(&mut self, values: &[VReg]) {
        let first = self.load();
        let result = values.iter().fold(first, |sum, &value| self.combine(sum, value));
        self.push(vec![Operand::reg_fixed_use(result, RESULT)]).is_ret = true;
        self.close(&[], Vec::new());
    }

    pub fn finish(mut self) -> Capture {
        for successor in self.capture.blocks.iter_mut().flat_map(|block| &mut block.succs) {
            *successor = self.placed[successor.index()];
        }
        self.capture.derive_preds();
        self.capture
    }

    fn value(&mut self) -> VReg {
        self.capture.new_value(RegClass::Int)
    }

    fn push(&mut self, operands: Vec<Operand>) -> &mut InstData {
        self.insts.push_mut(InstData { operands, ..InstData::default() })
    }

    fn close(&mut self, targets: &[Label], args: Vec<Vec<VReg>>) {
        let block = BlockData {
            params: mem::take(&mut self.params),
            succs: targets.iter().map(|label| Block::new(label.0)).collect(),
            args,
            ..BlockData::default()
        };
        self.capture.push_block(block, self.insts.drain(..));
    }
}
