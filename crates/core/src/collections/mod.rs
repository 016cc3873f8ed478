//! Flat containers addressed by typed indices. All of them keep their
//! allocation when cleared.

mod bits;
mod branchless;
mod growth;
mod lists;
mod ranking;
mod table;
mod union_find;

pub(crate) use bits::{Bit, BitMatrix, PaddedRow, ones, ones_of};
pub(crate) use branchless::{LINE, fold_few, lanes_where, retain};
pub use branchless::{push_if, select};
pub(crate) use growth::push;
pub use lists::Lists;
pub(crate) use ranking::{rank, sort_by_cost};
pub use table::{Index, Span, Table};
pub(crate) use table::{checked, index};
pub(crate) use union_find::UnionFind;
