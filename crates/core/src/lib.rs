//! A layered SSA register allocator.
