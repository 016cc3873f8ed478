//! The allocator's input.
//!
//! A function is one control-flow [`Graph`] and, for each register class, the
//! [`Code`] that touches that class. Classes never compete for registers, so
//! every later phase sees one class only.

mod code;
mod graph;
mod indices;
mod location;
mod operand;
mod registers;

pub use code::{Code, StepData};
pub use graph::{Ending, Graph, Instruction, Node, NodeData};
pub use indices::{Block, OperandIndex, Step, Value};
pub use location::{Location, Phase, Point, Slot};
pub use operand::{Constraint, Operand, Role, StepKind};
pub use registers::{Register, RegisterFile, RegisterSet};
