//! Disjoint sets of indices, with path halving.

use super::{Index, Table};

/// A partition of the indices `I`. Each set is named by one of its members, its root.
#[derive(Debug, Default)]
pub struct UnionFind<I> {
    parents: Table<I, I>,
}

impl<I: Index> UnionFind<I> {
    /// Puts each of `len` indices in a set of its own.
    pub fn reset(&mut self, len: usize) {
        self.parents.refill((0..len).map(I::new));
    }

    /// Whether `index` is one of those that were put in sets.
    #[inline]
    pub fn contains(&self, index: I) -> bool {
        index < self.parents.end()
    }

    /// Makes `index` a root again. The rest of its set must follow.
    #[inline]
    pub fn isolate(&mut self, index: I) {
        self.parents[index] = index;
    }

    /// Whether `index` names its set.
    #[inline]
    pub fn is_root(&self, index: I) -> bool {
        self.parents[index] == index
    }

    /// The root of the set of `index`, without shortening the path to it.
    #[inline]
    pub fn root(&self, mut index: I) -> I {
        while !self.is_root(index) {
            index = self.parents[index];
        }
        index
    }

    /// The root of the set of `index`.
    #[inline]
    pub fn find(&mut self, mut index: I) -> I {
        // Most paths are this short, and take no branch.
        index = self.parents[self.parents[index]];
        while self.parents[index] != index {
            let further = self.parents[self.parents[index]];
            self.parents[index] = further;
            index = further;
        }
        index
    }

    /// Merges the sets of two roots. Returns the lower, which stays a root, and the other.
    #[inline]
    pub fn unite(&mut self, first: I, second: I) -> (I, I) {
        let (root, child) = (first.min(second), first.max(second));
        self.attach(child, root);
        (root, child)
    }

    /// Merges the set of `child` into that of `root`, which stays its root.
    #[inline]
    pub fn attach(&mut self, child: I, root: I) {
        self.parents[child] = root;
    }
}
