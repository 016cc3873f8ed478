//! Flat containers addressed by typed indices. All of them keep their
//! allocation when cleared.

mod bits;
mod branchless;
mod growth;
mod lists;
mod table;
mod union_find;

pub(crate) use bits::{Bit, BitMatrix, ones, ones_of};
pub(crate) use branchless::fold_few;
pub use branchless::{push_if, select};
pub(crate) use growth::push;
pub use lists::Lists;
pub(crate) use table::index;
pub use table::{Index, Span, Table};
pub(crate) use union_find::UnionFind;
