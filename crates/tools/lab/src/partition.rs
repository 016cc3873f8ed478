//! Disjoint sets of variables.

use crate::Variable;

pub(crate) struct Partition {
    parents: Vec<Variable>,
}

impl Partition {
    /// Each of `count` variables alone.
    pub fn new(count: usize) -> Self {
        Self { parents: Variable::all(count).collect() }
    }

    /// The variable that stands for the set of `member`.
    pub fn leader(&mut self, mut member: Variable) -> Variable {
        while self.parents[member] != member {
            self.parents[member] = self.parents[self.parents[member]];
            member = self.parents[member];
        }
        member
    }

    /// Puts the set of `other` under the leader of `one`.
    pub fn merge(&mut self, one: Variable, other: Variable) {
        let (one, other) = (self.leader(one), self.leader(other));
        self.parents[other] = one;
    }
}
