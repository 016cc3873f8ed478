//! Typed indices of 32 bits.

/// Declares a type that indexes a `Vec`.
macro_rules! index_type {
    ($(#[$documentation:meta])* $name:ident) => {
        $(#[$documentation])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) struct $name(u32);

        impl $name {
            pub const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl<T> core::ops::Index<$name> for alloc::vec::Vec<T> {
            type Output = T;

            fn index(&self, index: $name) -> &T {
                &self[index.index()]
            }
        }

        impl<T> core::ops::IndexMut<$name> for alloc::vec::Vec<T> {
            fn index_mut(&mut self, index: $name) -> &mut T {
                &mut self[index.index()]
            }
        }
    };
}

pub(crate) use index_type;
