//! The control-flow analysis, against its definitions.

use strata_core::cfg::Cfg;
use strata_core::collections::{Index, Span};
use strata_core::ir::{Block, Ending, Graph, Instruction, Node, NodeData};

/// Analyses the graph with these successors, after giving each edge a block of its own.
/// The nodes keep their numbers, and those in `calling` make a call.
fn analyse(successors: &[Vec<usize>], calling: &[usize]) -> Cfg {
    analyse_with(successors, |index, node| node.calls = calling.contains(&index))
}

/// The same, with each node as `adjust` leaves it.
fn analyse_with(successors: &[Vec<usize>], adjust: impl Fn(usize, &mut NodeData)) -> Cfg {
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
            ..NodeData::default()
        });
        adjust(index, &mut graph.nodes[node]);
        graph.successors.extend(list.iter().map(|&next| Node::new(next)));
        graph.successors.finish(node);
    }
    let mut cfg = Cfg::default();
    cfg.compute(&graph, true);
    cfg
}

fn random_flows() -> impl Iterator<Item = Cfg> {
    (0..2000).map(|seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let count = random.usize(1..14);
        let mut list = |_| (0..random.usize(0..4)).map(|_| random.usize(0..count)).collect();
        analyse(&(0..count).map(&mut list).collect::<Vec<_>>(), &[])
    })
}

fn reaches_without(cfg: &Cfg, target: Block, avoided: Block) -> bool {
    let (mut seen, mut pending) = (vec![false; cfg.block_count()], vec![Block::new(0)]);
    while let Some(block) = pending.pop() {
        if block != avoided && !std::mem::replace(&mut seen[block.index()], true) {
            pending.extend(cfg.successors(block));
        }
    }
    seen[target.index()]
}

fn frequency(cfg: &Cfg, node: usize) -> f32 {
    cfg[cfg.block_of(Node::new(node))].frequency
}

#[test]
fn a_dominator_is_on_every_path() {
    for cfg in random_flows() {
        let reachable = || cfg.blocks().filter(|&block| cfg.is_reachable(block));
        for (first, second) in
            reachable().flat_map(|first| reachable().map(move |second| (first, second)))
        {
            assert_eq!(
                cfg.dominates(first, second),
                !reaches_without(&cfg, second, first),
                "{cfg:#?}"
            );
        }
    }
}

#[test]
fn a_block_follows_its_dominator_and_a_predecessor() {
    for cfg in random_flows() {
        for block in cfg.blocks().skip(1).filter(|&block| cfg.is_reachable(block)) {
            assert!(cfg[block].dominator < block, "{cfg:#?}");
            assert!(!cfg.earlier_predecessors(block).is_empty(), "{cfg:#?}");
            assert!(cfg[block].frequency.is_finite() && cfg[block].frequency > 0.0, "{cfg:#?}");
        }
    }
}

#[test]
fn a_loop_runs_often_and_is_left_once() {
    // 1 heads the outer loop and 2 the inner, which can also break out of both.
    let cfg = analyse(&[vec![1], vec![2], vec![2, 3, 4], vec![1, 4], vec![]], &[]);
    let block = |node: usize| cfg.block_of(Node::new(node));
    assert_eq!(
        [0, 1, 2, 3, 4].map(|node| cfg[block(node)].header),
        [Block::NONE, block(1), block(2), block(1), Block::NONE]
    );
    assert!(frequency(&cfg, 2) > frequency(&cfg, 1) && frequency(&cfg, 1) > 1.0);
    assert!((frequency(&cfg, 4) - 1.0).abs() < 1e-4);
}

#[test]
fn an_arm_that_leads_to_a_call_is_the_rarer() {
    let cfg = analyse(&[vec![1, 2], vec![3], vec![3], vec![]], &[1]);
    assert!(frequency(&cfg, 1) < frequency(&cfg, 2));
    assert!((frequency(&cfg, 3) - 1.0).abs() < 1e-4);
}

#[test]
fn an_arm_that_calls_is_no_rarer_if_its_branch_calls_too() {
    // 4 is the first arm itself.
    let cfg = analyse(&[vec![1, 2], vec![3], vec![3], vec![]], &[0, 4]);
    assert_eq!(frequency(&cfg, 1), frequency(&cfg, 2));
}

/// The frequency after a chain of `checks`, each with a trap of its own, and then this `ending`.
fn after_checks(checks: usize, ending: Ending) -> f32 {
    let tests = (0..checks).map(|node| vec![node + 1, checks + 1 + node]);
    let successors: Vec<_> = tests.chain(vec![vec![]; checks + 1]).collect();
    let cfg = analyse_with(&successors, |index, node| {
        if node.ending == Ending::Return {
            node.ending = if index == checks { ending } else { Ending::Silent };
        }
    });
    frequency(&cfg, checks - 1)
}

#[test]
fn what_follows_a_chain_of_checks_is_not_cold() {
    for checks in [2, 10, 40] {
        assert!(after_checks(checks, Ending::Return) > 0.99f32.powi(checks as i32), "{checks}");
        // With no results, any of the traps could be the return.
        assert!((0.35..0.7).contains(&after_checks(checks, Ending::Silent)), "{checks}");
    }
}

#[test]
fn tests_that_skip_to_one_join_share_the_odds_of_one_branch() {
    for guards in 1..=4 {
        let tests = (0..guards).map(|node| vec![node + 1, guards + 1]);
        let cfg = analyse(&tests.chain([vec![guards + 1], vec![]]).collect::<Vec<_>>(), &[]);
        assert!((0.4..=0.5).contains(&frequency(&cfg, guards)), "{guards}");
    }
}

#[test]
fn a_loop_behind_many_branches_runs_as_often_as_the_entry() {
    let guards = (0..10).map(|node| vec![node + 1, 11]);
    let cfg = analyse(&guards.chain([vec![10, 11], vec![]]).collect::<Vec<_>>(), &[]);
    assert_eq!(frequency(&cfg, 10), 1.0);
    assert!((frequency(&cfg, 11) - 1.0).abs() < 1e-4);
}

#[test]
fn deep_nests_keep_finite_frequencies() {
    let depth = 50_000;
    let headers = (0..depth).map(|node| vec![node + 1]);
    let latches = (0..depth).map(|level| vec![depth - 1 - level, depth + level + 1]);
    let cfg = analyse(&headers.chain(latches).chain([vec![]]).collect::<Vec<_>>(), &[]);
    assert!(cfg.blocks().all(|block| cfg[block].frequency.is_finite()));
}

/// Ten loops of a nest multiply: the innermost.
#[test]
fn the_innermost_loop_is_the_hottest_however_deep_the_nest() {
    for depth in [9, 10, 11, 30] {
        let headers = (0..depth).map(|node| vec![node + 1]);
        let latches = (0..depth).map(|level| vec![depth - 1 - level, depth + level + 1]);
        let cfg = analyse(&headers.chain(latches).chain([vec![]]).collect::<Vec<_>>(), &[]);
        assert_eq!(frequency(&cfg, depth - 1), 4.0 * frequency(&cfg, depth - 2));
    }
}
