//! The control-flow graph, numbered as the client numbers it.

use crate::collections::{Lists, Span, Table, index};

index!(
    /// A block in the client's numbering.
    pub Node, "block"
);
index!(
    /// An instruction in the client's numbering.
    pub Instruction, "inst"
);

/// How a block ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    /// It has successors.
    #[default]
    Branch,
    /// It leaves the function with results or arguments.
    Return,
    /// It leaves the function with no operand: a trap, or a return of nothing.
    Silent,
}

/// What is known of a block before its operands are read.
#[derive(Clone, Copy, Debug, Default)]
pub struct NodeData {
    /// Its instructions. There is at least one, and the last is the terminator.
    pub instructions: Span<Instruction>,
    /// How it ends.
    pub ending: Ending,
    /// Whether it makes a call.
    pub calls: bool,
    /// Whether the client says that it rarely runs.
    pub cold: bool,
}

/// A control-flow graph with no critical edge.
#[derive(Debug, Default)]
pub struct Graph {
    /// Where the function starts.
    pub entry: Node,
    /// The blocks.
    pub nodes: Table<Node, NodeData>,
    /// Each block's successors.
    pub successors: Lists<Node, Node>,
}
