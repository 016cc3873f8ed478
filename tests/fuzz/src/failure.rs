//! What the checks report.

use std::fmt;

use strata_adapter::Effort;

/// A property that does not hold.
#[derive(Clone, Debug)]
pub struct Failure {
    /// The same for failures that probably have one cause.
    pub signature: String,
    detail: String,
}

impl Failure {
    pub(crate) fn new(signature: impl Into<String>, detail: impl fmt::Display) -> Failure {
        Failure { signature: signature.into(), detail: detail.to_string() }
    }

    pub(crate) fn at(mut self, effort: Effort) -> Failure {
        self.detail = format!("at effort {effort:?}, {}", self.detail);
        self
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}: {}", self.signature, self.detail.replace('\n', " "))
    }
}
