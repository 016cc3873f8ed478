//! The control-flow analysis, against its definitions.

use strata_core::Techniques;
use strata_core::analysis::Flow;
use strata_core::collections::{Index, Span};
use strata_core::model::{Block, Ending, Graph, Instruction, Node, NodeData};

/// Analyses the graph with these successors, after giving each edge a block of its own.
/// The nodes keep their numbers, and those in `calling` make a call.
fn analyse(successors: &[Vec<usize>], calling: &[usize]) -> Flow {
    let mut lists = successors.to_vec();
    for node in 0..successors.len() {
        for position in 0..successors[node].len() {
            lists[node][position] = lists.len();
            lists.push(vec![successors[node][position]]);
        }
    }
    let mut graph = Graph::default();
    graph.successors.reset(lists.len());
    for (index, list) in lists.iter().enumerate() {
        let node = graph.nodes.push(NodeData {
            instructions: Span::new(Instruction::new(index), Instruction::new(index + 1)),
            ending: if list.is_empty() { Ending::Return } else { Ending::Branch },
            calls: calling.contains(&index),
            cold: false,
        });
        graph.successors.extend(list.iter().map(|&next| Node::new(next)));
        graph.successors.finish(node);
    }
    let mut flow = Flow::default();
    flow.compute(&graph, &Techniques::default());
    flow
}

fn random_flows() -> impl Iterator<Item = Flow> {
    (0..2000).map(|seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let count = random.usize(1..14);
        let mut list = |_| (0..random.usize(0..4)).map(|_| random.usize(0..count)).collect();
        analyse(&(0..count).map(&mut list).collect::<Vec<_>>(), &[])
    })
}

fn reaches_without(flow: &Flow, target: Block, avoided: Block) -> bool {
    let (mut seen, mut pending) = (vec![false; flow.block_count()], vec![Block::new(0)]);
    while let Some(block) = pending.pop() {
        if block != avoided && !std::mem::replace(&mut seen[block.index()], true) {
            pending.extend(flow.successors(block));
        }
    }
    seen[target.index()]
}

fn frequency(flow: &Flow, node: usize) -> f32 {
    flow[flow.block_of(Node::new(node))].frequency
}

#[test]
fn a_dominator_is_on_every_path() {
    for flow in random_flows() {
        let reachable = || flow.blocks().filter(|&block| flow.is_reachable(block));
        for (first, second) in
            reachable().flat_map(|first| reachable().map(move |second| (first, second)))
        {
            assert_eq!(
                flow.dominates(first, second),
                !reaches_without(&flow, second, first),
                "{flow:#?}"
            );
        }
    }
}

#[test]
fn a_block_follows_its_dominator_and_a_predecessor() {
    for flow in random_flows() {
        for block in flow.blocks().skip(1).filter(|&block| flow.is_reachable(block)) {
            assert!(flow[block].dominator < block, "{flow:#?}");
            assert!(!flow.earlier_predecessors(block).is_empty(), "{flow:#?}");
            assert!(flow[block].frequency.is_finite() && flow[block].frequency > 0.0, "{flow:#?}");
        }
    }
}

#[test]
fn a_loop_runs_often_and_is_left_once() {
    // 1 heads the outer loop and 2 the inner, which can also break out of both.
    let flow = analyse(&[vec![1], vec![2], vec![2, 3, 4], vec![1, 4], vec![]], &[]);
    let block = |node: usize| flow.block_of(Node::new(node));
    assert_eq!(
        [0, 1, 2, 3, 4].map(|node| flow[block(node)].header),
        [Block::NONE, block(1), block(2), block(1), Block::NONE]
    );
    assert!(frequency(&flow, 2) > frequency(&flow, 1) && frequency(&flow, 1) > 1.0);
    assert!((frequency(&flow, 4) - 1.0).abs() < 1e-4);
}

#[test]
fn an_arm_that_leads_to_a_call_is_the_rarer() {
    let flow = analyse(&[vec![1, 2], vec![3], vec![3], vec![]], &[1]);
    assert!(frequency(&flow, 1) < frequency(&flow, 2));
    assert!((frequency(&flow, 3) - 1.0).abs() < 1e-4);
}

#[test]
fn deep_nests_keep_finite_frequencies() {
    let depth = 50_000;
    let headers = (0..depth).map(|node| vec![node + 1]);
    let latches = (0..depth).map(|level| vec![depth - 1 - level, depth + level + 1]);
    let flow = analyse(&headers.chain(latches).chain([vec![]]).collect::<Vec<_>>(), &[]);
    assert!(flow.blocks().all(|block| flow[block].frequency.is_finite()));
}
