//! Variables, sets of them, and the answer to a spilling problem.

use crate::index::index_type;

index_type! {
    /// Whatever is kept or spilled as a whole: an SSA value, a coalesced web, or an interval.
    pub Variable
}

impl Variable {
    /// The first `count` variables.
    pub fn all(count: usize) -> impl DoubleEndedIterator<Item = Self> + Clone {
        (0..count).map(Self::new)
    }
}

/// Variables in increasing order, each once.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Set(Vec<Variable>);

impl Set {
    /// The set of no variable.
    pub const EMPTY: Self = Self(Vec::new());

    /// Whether `variable` is a member.
    pub fn contains(&self, variable: Variable) -> bool {
        self.0.binary_search(&variable).is_ok()
    }

    /// Adds `variable`, and tells whether it is new.
    pub(crate) fn insert(&mut self, variable: Variable) -> bool {
        let absent = self.0.binary_search(&variable).err();
        absent.map(|place| self.0.insert(place, variable)).is_some()
    }

    /// The members in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Variable> + Clone {
        self.0.iter().copied()
    }

    /// The members that pass `test`.
    pub(crate) fn filter(&self, mut test: impl FnMut(Variable) -> bool) -> Self {
        Self(self.iter().filter(|&member| test(member)).collect())
    }

    /// The members that `other` has too.
    pub fn intersection(&self, other: &Self) -> Self {
        self.filter(|member| other.contains(member))
    }

    /// The members that `other` lacks.
    pub fn difference<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = Variable> + 'a {
        let mut others = other.iter().peekable();
        self.iter().filter(move |&member| {
            while others.next_if(|&other| other < member).is_some() {}
            others.peek() != Some(&member)
        })
    }
}

impl std::ops::Deref for Set {
    type Target = [Variable];

    fn deref(&self) -> &[Variable] {
        &self.0
    }
}

impl FromIterator<Variable> for Set {
    fn from_iter<I: IntoIterator<Item = Variable>>(members: I) -> Self {
        let mut members: Vec<Variable> = members.into_iter().collect();
        // A stable sort merges runs, and most sets are made of a few sorted ones.
        members.sort();
        members.dedup();
        Self(members)
    }
}

/// For each variable, whether it is spilled.
pub type Spills = Vec<bool>;

/// The total weight of the spilled variables.
pub fn cost(weights: &[u32], spills: &[bool]) -> u64 {
    assert_eq!(weights.len(), spills.len());
    let spilled = weights.iter().zip(spills).filter(|&(_, &spilled)| spilled);
    spilled.map(|(&weight, _)| u64::from(weight)).sum()
}
