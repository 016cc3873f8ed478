//! Allocator inputs as owned data and as text.
