//! The two kinds of generated function.

/// How much of regalloc2's interface a function may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// The kinds of operand and control flow that Cranelift emits, on any number of registers.
    Cranelift,
    /// Everything.
    Exotic,
}
