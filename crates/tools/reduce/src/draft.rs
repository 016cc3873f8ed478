//! A function in a form that is easy to cut, and the repairs that cutting needs.

use std::collections::{HashMap, HashSet};

use strata_capture::{BlockData, Capture, InstData, class_of_value};
use upstream::{Block, Inst, Operand, OperandConstraint, OperandKind, VReg};

#[derive(Clone)]
pub(crate) struct Draft {
    /// Everything but the blocks and instructions. Labels keep their original positions.
    pub settings: Capture,
    pub blocks: Vec<DraftBlock>,
}

#[derive(Clone, Default)]
pub(crate) struct DraftBlock {
    pub params: Vec<VReg>,
    pub insts: Vec<DraftInst>,
    pub edges: Vec<Edge>,
    pub cold: bool,
}

#[derive(Clone)]
pub(crate) struct DraftInst {
    /// Its index in the original function.
    pub origin: usize,
    pub data: InstData,
}

#[derive(Clone)]
pub(crate) struct Edge {
    pub target: usize,
    pub args: Vec<VReg>,
}

impl Draft {
    pub fn new(capture: &Capture) -> Draft {
        let inst = |origin: usize| {
            let data = capture.insts.get(origin)?.clone();
            Some(DraftInst { origin, data })
        };
        let block = |block: &BlockData| DraftBlock {
            params: block.params.clone(),
            insts: block.insts.clone().map_while(inst).collect(),
            edges: (block.succs.iter().enumerate())
                .map(|(position, succ)| Edge {
                    target: succ.0 as usize,
                    args: block.args_for(position).to_vec(),
                })
                .collect(),
            cold: block.cold,
        };
        Draft {
            settings: Capture { blocks: Vec::new(), insts: Vec::new(), ..capture.clone() },
            blocks: capture.blocks.iter().map(block).collect(),
        }
    }

    pub fn to_capture(&self) -> Capture {
        let mut capture = self.settings.clone();
        for block in &self.blocks {
            let edges = block.edges.iter();
            let data = BlockData {
                params: block.params.clone(),
                succs: edges.clone().map(|edge| Block::new(edge.target)).collect(),
                args: edges.map(|edge| edge.args.clone()).collect(),
                cold: block.cold,
                ..BlockData::default()
            };
            capture.push_block(data, block.insts.iter().map(|inst| inst.data.clone()));
        }
        capture.derive_preds();

        let insts = self.blocks.iter().flat_map(|block| &block.insts);
        let mut origins: Vec<usize> = insts.map(|inst| inst.origin).collect();
        origins.sort_unstable();
        let moved = |old: Inst| Inst::new(origins.partition_point(|&each| each < old.0 as usize));
        for (_, from, to, _) in &mut capture.labels {
            (*from, *to) = (moved(*from), moved(*to));
        }
        capture
    }

    pub fn entry(&self) -> usize {
        self.settings.entry.0 as usize
    }

    pub fn insts_mut(&mut self) -> impl Iterator<Item = &mut InstData> {
        let insts = self.blocks.iter_mut().flat_map(|block| &mut block.insts);
        insts.map(|inst| &mut inst.data)
    }

    /// Removes every mention of `values`, and of the parameters that they are passed to.
    pub fn remove_values(&mut self, mut values: Vec<VReg>) {
        if values.is_empty() {
            return;
        }
        let params: Vec<_> = self.blocks.iter().map(|each| each.params.clone()).collect();
        let params_of = |edge: &Edge| params.get(edge.target).into_iter().flatten();
        let mut feeds: HashMap<VReg, Vec<VReg>> = HashMap::new();
        for edge in self.blocks.iter().flat_map(|block| &block.edges) {
            for (&arg, &param) in edge.args.iter().zip(params_of(edge)) {
                feeds.entry(arg).or_default().push(param);
            }
        }
        let mut gone = HashSet::new();
        while let Some(value) = values.pop() {
            gone.insert(value);
            values.extend(feeds.remove(&value).unwrap_or_default());
        }

        for block in &mut self.blocks {
            block.params.retain(|param| !gone.contains(param));
            for edge in &mut block.edges {
                let mut params = params_of(edge);
                (edge.args).retain(|_| params.next().is_none_or(|param| !gone.contains(param)));
            }
        }
        for inst in self.insts_mut() {
            retain_operands(inst, |operand| !gone.contains(&operand.vreg()));
        }
    }

    /// Replaces every mention of each value with what `rename` gives.
    pub fn rename_values(&mut self, mut rename: impl FnMut(VReg) -> VReg) {
        for block in &mut self.blocks {
            (block.params.iter_mut()).for_each(|param| *param = rename(*param));
            for operand in block.insts.iter_mut().flat_map(|inst| &mut inst.data.operands) {
                if operand.as_fixed_nonallocatable().is_none() {
                    let value = rename(operand.vreg());
                    *operand =
                        Operand::new(value, operand.constraint(), operand.kind(), operand.pos());
                }
            }
            let args = block.edges.iter_mut().flat_map(|edge| &mut edge.args);
            args.for_each(|arg| *arg = rename(*arg));
        }
        let labels = &mut self.settings.labels;
        labels.iter_mut().for_each(|label| label.0 = rename(label.0));
        labels.sort_by_key(|label| label.0);
    }

    /// Replaces values with others of their class, following chains of replacements.
    pub fn substitute(&mut self, pairs: impl IntoIterator<Item = (VReg, VReg)>) {
        let mut replacements: HashMap<VReg, VReg> = HashMap::new();
        let resolve = |replacements: &HashMap<VReg, VReg>, mut value: VReg| {
            while let Some(&next) = replacements.get(&value) {
                value = next;
            }
            value
        };
        for (old, new) in pairs {
            let new = resolve(&replacements, new);
            if old != new && class_of_value(old) == class_of_value(new) {
                replacements.entry(old).or_insert(new);
            }
        }
        self.rename_values(|value| resolve(&replacements, value));
    }
}

pub(crate) fn defs(inst: &InstData) -> impl Iterator<Item = VReg> {
    let is_def = |operand: &&Operand| operand.kind() == OperandKind::Def;
    (inst.operands.iter().filter(is_def)).map(|operand| operand.vreg())
}

/// Removes operands, and keeps each `Reuse` pointing at its input while that remains.
pub(crate) fn retain_operands(inst: &mut InstData, keep: impl FnMut(&Operand) -> bool) {
    let kept: Vec<bool> = inst.operands.iter().map(keep).collect();
    if !kept.contains(&false) {
        return;
    }
    let mut flags = kept.iter();
    inst.operands.retain(|_| flags.next() == Some(&true));
    for operand in &mut inst.operands {
        if let OperandConstraint::Reuse(input) = operand.constraint() {
            let constraint = match kept.get(input) {
                Some(true) => OperandConstraint::Reuse(
                    kept[..input].iter().filter(|&&is_kept| is_kept).count(),
                ),
                Some(false) => OperandConstraint::Reg,
                None => continue,
            };
            *operand = Operand::new(operand.vreg(), constraint, operand.kind(), operand.pos());
        }
    }
}
