//! A strict verifier for any allocator's regalloc2 Output.
