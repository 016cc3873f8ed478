//! The indices of one class's [`Code`](super::Code).

use crate::collections::index;

index!(
    /// A block in scan order.
    pub Block, "b"
);
index!(
    /// An instruction that has an operand or a clobber of the class.
    pub Step, "s"
);
index!(
    /// An operand of some step.
    pub OperandIndex, "o"
);
index!(
    /// An SSA value.
    pub Value, "v"
);
