//! The largest functions that are accepted. Real programs stay far below.

/// Instructions in a function, and so blocks too.
pub const INSTRUCTIONS: usize = 1 << 25;

/// Virtual registers in a function, used or not.
pub const VREGS: usize = 1 << 27;

/// Operands of one instruction.
pub const OPERANDS_PER_INSTRUCTION: usize = (1 << 16) - 1;

/// Operands and branch arguments in a function, together; and also its edges.
pub const OPERANDS: usize = 1 << 27;

/// Spill slot units in a frame: as many as regalloc2's `SpillSlot` can name.
pub const SPILL_SLOTS: usize = (1 << 24) - 1;
