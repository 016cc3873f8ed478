//! Random control-flow graphs, reducible or not.
//!
//! Every block is reached by a path of increasing numbers, so its dominators come
//! before it. A block's first successor is a later block: taking first successors
//! always leads to an exit.

use fastrand::Rng;

pub struct Graph {
    pub successors: Vec<Vec<usize>>,
    /// The immediate dominator of each block; 0 for the entry.
    pub dominator: Vec<usize>,
}

impl Graph {
    /// A graph of `count` blocks, from 1 to 64.
    pub fn random(rng: &mut Rng, count: usize) -> Self {
        let mut successors = vec![Vec::new(); count];
        for block in 1..count {
            successors[block.saturating_sub(rng.usize(1..=2))].push(block);
        }
        for (block, targets) in successors[..count - 1].iter_mut().enumerate() {
            if targets.is_empty() {
                if rng.u8(..6) == 0 {
                    continue;
                }
                targets.push(rng.usize(block + 1..count));
            }
            for _ in 0..[0, 0, 1, 1, 1, 4][rng.usize(..6)] {
                let backwards = block > 0 && rng.u8(..3) > 0;
                targets.push(rng.usize(1..if backwards { block + 1 } else { count }));
            }
        }
        let dominator = immediate_dominators(&successors);
        Self { successors, dominator }
    }
}

fn immediate_dominators(successors: &[Vec<usize>]) -> Vec<usize> {
    // Sets of strict dominators, narrowed to a fixed point.
    let mut sets = vec![u64::MAX; successors.len()];
    sets[0] = 0;
    loop {
        let before = sets.clone();
        for (block, targets) in successors.iter().enumerate() {
            for &target in targets {
                sets[target] &= sets[block] | 1 << block;
            }
        }
        if sets == before {
            return sets.iter().map(|set| (set | 1).ilog2() as usize).collect();
        }
    }
}
