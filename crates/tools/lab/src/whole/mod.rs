//! The whole problem: the machine's registers, every constraint, and splitting anywhere.
//!
//! ```text
//! function, cost -> relaxation -> bound
//!                -> allocators -> rewrite -> Output
//! ```
//!
//! [`Prices`] says what any allocator's output costs, and [`Bound`] what none can go
//! below. Each of the lab's [`Allocator`]s only decides where values should be, and
//! `rewrite` makes an allocation of that. Register classes share nothing, so each is a
//! problem of its own.

mod allocators;
mod bound;
mod comparison;
mod cost;
mod dual;
mod function;
mod program;
mod relaxation;
mod rewrite;
mod webs;

pub use allocators::Allocator;
pub use bound::Bound;
pub use comparison::{Comparison, Outcome};
pub use cost::{Cost, Prices};
pub use function::Refusal;
