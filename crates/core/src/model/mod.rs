//! The allocator's input.
//!
//! A function is one control-flow [`Graph`] and, for each register class, the
//! [`Code`] that touches that class. Classes never compete for registers, so
//! every later phase sees one class only.

mod code;
mod graph;
mod registers;

pub use code::{
    Block, Code, Constraint, Operand, OperandIndex, Role, Step, StepData, StepKind, Value,
};
pub use graph::{Ending, Graph, Instruction, Node, NodeData};
pub use registers::{Register, RegisterFile, RegisterSet};
