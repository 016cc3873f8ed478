//! Strata for embedders of Cranelift and Wasmtime.
//!
//! Cranelift has no plug-in point, so Strata steps in through a facade that
//! takes regalloc2's name. Add these lines to `Cargo.toml`, with the address of
//! Strata's repository for `URL`, and run `cargo update`:
//!
//! ```toml
//! [dependencies]
//! strata-cranelift = { git = "URL" }
//! regalloc2 = { git = "URL" }
//!
//! [patch.crates-io]
//! regalloc2 = { git = "URL" }
//! ```
//!
//! Then choose the allocator before compiling anything. Until then Cranelift
//! behaves exactly as stock.
//!
//! ```
//! strata_cranelift::select(strata_cranelift::Allocator::Layered);
//! ```
//!
//! [`configure`] also sets the [`Effort`], the verifier and the capture of
//! inputs. [`with_allocator`] and [`with_options`] do the same for one thread,
//! and [`counters`] shows that Strata ran.

#![deny(unsafe_code)]

mod allocator;
#[doc(hidden)]
pub mod always_on;
mod capture;
mod clock;
mod counters;
mod current;
mod environment;
mod observer;
mod options;
mod plugin;
mod report;
mod selection;

pub use allocator::{Allocator, ParseAllocatorError};
pub use counters::{Counters, counters};
pub use options::Options;
#[doc(hidden)]
pub use selection::with_observer;
pub use selection::{configure, select, with_allocator, with_options};
pub use strata_adapter::Effort;

#[cfg(feature = "strata-patch-check")]
strata_patch_check::check!();
