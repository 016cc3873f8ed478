//! Flat containers addressed by typed indices. All of them keep their
//! allocation when cleared.

mod bits;
mod branchless;
mod buffer;
mod linked_lists;
mod lists;
mod ranking;
mod table;
mod union_find;

pub(crate) use bits::{Bit, BitMatrix, PaddedRow, for_each_word, ones, ones_of};
pub use branchless::select;
pub(crate) use branchless::{LINE, fold_few, lanes_where};
pub use buffer::Buffer;
pub(crate) use linked_lists::LinkedLists;
pub use lists::Lists;
pub(crate) use ranking::{rank, sort_by_cost};
pub(crate) use table::checked;
pub use table::{Index, Span, Table};
pub use union_find::UnionFind;

pub use crate::index;
