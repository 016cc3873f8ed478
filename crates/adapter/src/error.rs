//! Why a function was refused.

use core::fmt;

use upstream::{Block, Inst, PReg, RegAllocError, RegClass, VReg};

/// Why a function was refused. It prints as a message that names the place.
#[derive(Clone, Debug)]
pub struct Error(Fault);

/// Where a virtual register is referenced.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Site {
    Instruction(Inst),
    Parameter(Block),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    TooLarge { what: &'static str, limit: usize },
    BadRegister(PReg, &'static str),
    Misnamed(Inst, PReg, &'static str),
    NoRegisters(RegClass),
    BadBlock(Block, &'static str),
    CriticalEdge(Block, Block),
    ArgumentCount { branch: Inst, target: Block },
    JumpWithOperands(Inst),
    BadValue(VReg, Site, &'static str),
    BadTie(Inst, &'static str),
    TooManyOperands(Inst),
    Unsatisfiable(Inst, RegClass),
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self(fault)
    }
}

impl Error {
    /// The nearest of regalloc2's errors.
    pub fn kind(&self) -> RegAllocError {
        match self.0 {
            Fault::BadBlock(block, _) => RegAllocError::BB(block),
            Fault::CriticalEdge(from, to) => RegAllocError::CritEdge(from, to),
            Fault::ArgumentCount { branch, .. } => RegAllocError::Branch(branch),
            Fault::JumpWithOperands(jump) => RegAllocError::DisallowedBranchArg(jump),
            Fault::BadValue(vreg, Site::Instruction(inst), _) => RegAllocError::SSA(vreg, inst),
            Fault::BadValue(vreg, Site::Parameter(_), _) => {
                RegAllocError::SSA(vreg, Inst::invalid())
            }
            Fault::TooManyOperands(_) | Fault::TooLarge { .. } => RegAllocError::TooManyOperands,
            Fault::BadRegister(..)
            | Fault::Misnamed(..)
            | Fault::NoRegisters(_)
            | Fault::BadTie(..)
            | Fault::Unsatisfiable(..) => RegAllocError::TooManyLiveRegs,
        }
    }
}

impl From<Error> for RegAllocError {
    fn from(error: Error) -> Self {
        error.kind()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Fault::TooLarge { what, limit } => {
                write!(f, "the function has more {what} than the limit of {limit}")
            }
            Fault::BadRegister(register, cause) => write!(f, "register {register} {cause}"),
            Fault::Misnamed(inst, register, cause) => {
                write!(f, "register {register} at inst{} {cause}", inst.index())
            }
            Fault::NoRegisters(class) => {
                write!(f, "the function has {class:?} values, but no such register is allocatable")
            }
            Fault::BadBlock(block, cause) => write!(f, "block{} {cause}", block.raw_u32()),
            Fault::CriticalEdge(from, to) => {
                write!(
                    f,
                    "the edge from block{} to block{} is critical and must be split",
                    from.raw_u32(),
                    to.raw_u32()
                )
            }
            Fault::ArgumentCount { branch, target } => write!(
                f,
                "the arguments of inst{} do not match the parameters of block{}",
                branch.raw_u32(),
                target.raw_u32()
            ),
            Fault::JumpWithOperands(jump) => {
                write!(
                    f,
                    "inst{} has operands but jumps to a block with several predecessors",
                    jump.raw_u32()
                )
            }
            Fault::BadValue(vreg, Site::Instruction(inst), cause) => {
                write!(f, "{vreg} at inst{} {cause}", inst.raw_u32())
            }
            Fault::BadValue(vreg, Site::Parameter(block), cause) => {
                write!(f, "{vreg}, a parameter of block{}, {cause}", block.raw_u32())
            }
            Fault::BadTie(inst, cause) => {
                write!(f, "a reuse constraint of inst{} {cause}", inst.raw_u32())
            }
            Fault::TooManyOperands(inst) => write!(
                f,
                "inst{} has more operands than the limit of {}",
                inst.raw_u32(),
                crate::limits::OPERANDS_PER_INSTRUCTION
            ),
            Fault::Unsatisfiable(inst, class) => write!(
                f,
                "the {class:?} operands of inst{} conflict, or need more registers than there are",
                inst.raw_u32()
            ),
        }
    }
}

impl core::error::Error for Error {}
