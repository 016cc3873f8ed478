//! The allocator's input.
//!
//! A function is one control-flow [`Graph`] and, for each register class, the
//! [`Code`] that touches that class. Classes never compete for registers, so
//! every later phase sees one class only.

mod code;
mod graph;
mod operand;
mod registers;

pub use code::{Block, Code, OperandIndex, Step, StepData, Value};
pub use graph::{Ending, Graph, Instruction, Node, NodeData};
pub use operand::{Constraint, Operand, Role, StepKind};
pub use registers::{Register, RegisterFile, RegisterSet};
