//! Mutators of edges, blocks and block parameters.

use std::mem;

use strata_capture::{CLASSES, InstData, class_of_value};
use upstream::{Block, Operand};

use crate::draft::{Draft, DraftBlock, DraftInst, Edge, defs};
use crate::selection::Selection;

/// Also removes the blocks that can then no longer be reached.
pub(crate) fn remove_edges(draft: &mut Draft, selection: &mut Selection) {
    let before = reachable(draft);
    for block in &mut draft.blocks {
        retain_edges(block, |_| !selection.takes());
    }
    let after = reachable(draft);
    remove_blocks(draft, |block| before[block] && !after[block]);
}

pub(crate) fn remove_unreachable_blocks(draft: &mut Draft, selection: &mut Selection) {
    let reachable = reachable(draft);
    remove_blocks(draft, |block| !reachable[block] && selection.takes());
}

/// Joins a block to its only successor, if it is that successor's only predecessor.
pub(crate) fn merge_blocks(draft: &mut Draft, selection: &mut Selection) {
    let mut pred_counts = vec![0; draft.blocks.len()];
    let edges = draft.blocks.iter().flat_map(|block| &block.edges);
    for target in edges.map(|edge| edge.target).chain([draft.entry()]) {
        if let Some(count) = pred_counts.get_mut(target) {
            *count += 1;
        }
    }
    let mut absorbed = vec![false; draft.blocks.len()];
    let mut substitutions = Vec::new();
    for index in 0..draft.blocks.len() {
        while let [Edge { target, .. }] = draft.blocks[index].edges[..]
            && target != index
            && pred_counts.get(target) == Some(&1)
            && selection.takes()
        {
            absorbed[target] = true;
            let tail = mem::take(&mut draft.blocks[target]);
            let head = &mut draft.blocks[index];
            let edge = mem::replace(&mut head.edges, tail.edges).remove(0);
            substitutions.extend(tail.params.into_iter().zip(edge.args));
            if let Some(branch) = head.insts.last_mut() {
                branch.data.is_branch = false;
            }
            head.insts.extend(tail.insts);
        }
    }
    draft.substitute(substitutions);
    remove_blocks(draft, |block| absorbed[block]);
}

pub(crate) fn remove_params(draft: &mut Draft, selection: &mut Selection) {
    let params = draft.blocks.iter().flat_map(|block| &block.params);
    let chosen = params.copied().filter(|_| selection.takes()).collect();
    draft.remove_values(chosen);
}

/// Turns a parameter into the result of a new instruction, which frees its arguments to go.
pub(crate) fn define_params_locally(draft: &mut Draft, selection: &mut Selection) {
    let mut kept: Vec<Vec<bool>> = Vec::new();
    for block in &mut draft.blocks {
        let origin = block.insts.first().map_or(0, |inst| inst.origin);
        let mut flags = Vec::new();
        block.params.retain(|&param| {
            // No operand can have the fourth class.
            let keep = class_of_value(param) == CLASSES.len() || !selection.takes();
            if !keep {
                let data =
                    InstData { operands: vec![Operand::reg_def(param)], ..InstData::default() };
                block.insts.insert(0, DraftInst { origin, data });
            }
            flags.push(keep);
            keep
        });
        kept.push(flags);
    }
    for edge in draft.blocks.iter_mut().flat_map(|block| &mut block.edges) {
        let mut flags = kept.get(edge.target).into_iter().flatten();
        edge.args.retain(|_| flags.next() != Some(&false));
    }
}

/// A block that loses its last edge returns.
fn retain_edges(block: &mut DraftBlock, keep: impl FnMut(&Edge) -> bool) {
    let had_edges = !block.edges.is_empty();
    block.edges.retain(keep);
    if let Some(last) = block.insts.last_mut()
        && had_edges
        && block.edges.is_empty()
    {
        (last.data.is_branch, last.data.is_ret) = (false, true);
    }
}

fn remove_blocks(draft: &mut Draft, doomed: impl FnMut(usize) -> bool) {
    let doomed: Vec<bool> = (0..draft.blocks.len()).map(doomed).collect();
    let mut new_indices = Vec::new();
    let mut orphans = Vec::new();
    for (block, &doomed) in mem::take(&mut draft.blocks).into_iter().zip(&doomed) {
        new_indices.push(draft.blocks.len());
        if doomed {
            orphans.extend(block.params);
            orphans.extend(block.insts.iter().flat_map(|inst| defs(&inst.data)));
        } else {
            draft.blocks.push(block);
        }
    }
    let renumber = |old: usize| new_indices.get(old).copied().unwrap_or(old);
    for block in &mut draft.blocks {
        retain_edges(block, |edge| doomed.get(edge.target) != Some(&true));
        (block.edges.iter_mut()).for_each(|edge| edge.target = renumber(edge.target));
    }
    draft.settings.entry = Block::new(renumber(draft.entry()));
    draft.remove_values(orphans);
}

fn reachable(draft: &Draft) -> Vec<bool> {
    let mut reached = vec![false; draft.blocks.len()];
    let mut stack = vec![draft.entry()];
    while let Some(block) = stack.pop() {
        if let Some(reached @ false) = reached.get_mut(block) {
            *reached = true;
            stack.extend(draft.blocks[block].edges.iter().map(|edge| edge.target));
        }
    }
    reached
}
