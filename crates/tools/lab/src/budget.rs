//! Limits on the exact algorithms. They count steps, never time, so an input
//! gets the same answer on every machine.

/// Why an exact algorithm gave no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unsolved {
    /// The chads of some point need more registers than there are.
    Infeasible,
    /// The optimum was not proved within the budget.
    OverBudget,
}

/// The steps that an algorithm may still take.
#[derive(Clone, Copy, Debug)]
pub struct Budget(pub u64);

impl Budget {
    /// No limit.
    pub const UNLIMITED: Self = Self(u64::MAX);

    pub(crate) fn spend(&mut self, steps: usize) -> Result<(), Unsolved> {
        self.0 = self.0.checked_sub(steps as u64).ok_or(Unsolved::OverBudget)?;
        Ok(())
    }
}
