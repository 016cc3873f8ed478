//! What an embedder can set.

use std::path::PathBuf;

use regalloc2::Algorithm;
use strata_adapter::Effort;

use crate::allocator::Allocator;
use crate::capture::CaptureFolder;

/// How functions are allocated. Takes effect through [`configure`](crate::configure)
/// or [`with_options`](crate::with_options).
///
/// ```
/// use strata_cranelift::{Effort, Options};
///
/// strata_cranelift::configure(
///     Options::new()
///         .effort(Effort::Best)
///         .verify(true)
///         .capture_failures("strata-failures"),
/// );
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "options take effect through `configure` or `with_options`"]
pub struct Options {
    pub(crate) allocator: Allocator,
    pub(crate) effort: Effort,
    /// What serves in their place where Cranelift is set to `single_pass`.
    pub(crate) quick: Option<(Allocator, Effort)>,
    pub(crate) verify: bool,
    pub(crate) capture: Option<CaptureFolder>,
    pub(crate) on_failure: Option<fn(&str)>,
}

impl Options {
    /// Strata at its default effort, with no verifier and no capture.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the allocator, whatever Cranelift's own `regalloc_algorithm` says.
    pub fn allocator(mut self, allocator: Allocator) -> Self {
        self.allocator = allocator;
        self.quick = None;
        self
    }

    /// Sets how hard Strata works. regalloc2's allocators ignore it.
    pub fn effort(mut self, effort: Effort) -> Self {
        self.effort = effort;
        self
    }

    /// Checks every result, of any allocator, with Strata's verifier.
    ///
    /// A wrong result is a panic that names the instruction, value and
    /// location, so no code is made from it. Strata's own debug locations are
    /// held to a stricter rule than regalloc2's: they must last through calls.
    pub fn verify(mut self, verify: bool) -> Self {
        self.verify = verify;
        self
    }

    /// Writes the allocator's input for every function to a file in `folder`,
    /// in place of any earlier choice of capture.
    ///
    /// The folder is created if need be. A file is named after a hash of its
    /// text, so equal functions share one. The `strata` command reads them.
    pub fn capture_all(self, folder: impl Into<PathBuf>) -> Self {
        self.capture(folder.into(), true)
    }

    /// Like [`capture_all`](Self::capture_all), but only for a function that
    /// the allocator refuses or panics on, or whose result the verifier rejects.
    pub fn capture_failures(self, folder: impl Into<PathBuf>) -> Self {
        self.capture(folder.into(), false)
    }

    fn capture(mut self, path: PathBuf, everything: bool) -> Self {
        self.capture = Some(CaptureFolder { path, everything });
        self
    }

    /// For Strata's own tools: hands the message of a refusal or rejection to
    /// `handler`, which may unwind, instead of reporting it.
    #[doc(hidden)]
    pub fn on_failure(mut self, handler: fn(&str)) -> Self {
        self.on_failure = Some(handler);
        self
    }

    /// For Strata's own tools: whether the allocator is Strata.
    #[doc(hidden)]
    pub fn is_layered(&self) -> bool {
        self.allocator == Allocator::Layered
    }

    /// What allocates a function for which Cranelift asks for `algorithm`.
    pub(crate) fn choice(&self, algorithm: Algorithm) -> (Allocator, Effort) {
        let quick = self.quick.filter(|_| matches!(algorithm, Algorithm::Fastalloc));
        quick.unwrap_or((self.allocator, self.effort))
    }
}
