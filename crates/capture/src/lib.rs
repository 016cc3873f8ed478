//! Allocator inputs as owned data and as text.
//!
//! A [`Capture`] holds all that an allocator can learn from a
//! [`Function`](upstream::Function) and a [`MachineEnv`](upstream::MachineEnv), whether or not the function
//! is valid. It prints and parses as the text that docs/capture.md describes. A
//! [`Listing`] prints a function together with its allocation.
//!
//! The text format is stable. The Rust interface is internal to Strata.
//!
//! ```
//! use strata_capture::Capture;
//!
//! let text = r#"
//!     strata-capture 1
//!     function "identity"
//!       values 1
//!       class int preferred p0i-p3i
//!     block0
//!       op def v0i fixed(p1i)
//!       return use v0i fixed(p0i)
//!     end
//! "#;
//! let capture: Capture = text.parse()?;
//! assert_eq!(capture.name(), "identity");
//! assert_eq!(capture.insts.len(), 2);
//! # Ok::<(), strata_capture::ParseError>(())
//! ```

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod capture;
mod class;
mod edit;
mod function;
mod listing;
mod parse;
mod print;
mod scan;

pub use capture::{BlockData, Capture, InstData};
pub use class::{CLASS_NAMES, CLASSES, class_of_value};
pub use listing::{Line, Listing};
pub use parse::{ParseError, is_capture, parse_all};
